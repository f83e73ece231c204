package outlier

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// DaySeconds is the length of a day in a [contract.Range], which knows no leap seconds.
const DaySeconds = 24 * 60 * 60

// Type is a column's type, as far as conditions on it go.
type Type struct {
	Kind contract.Kind
	// Limits hold the finite values for which Literal works.
	Limits contract.Range
	// Literal prints a constant that the column is compared with as it is, so that indexes and zone maps apply.
	// The value is whole unless the kind is Real, and a whole day for a Day. A temporal one may be infinite.
	Literal func(value float64) string
}

// Temporal reports whether it is a date or a timestamp.
func (t Type) Temporal() bool { return t.Kind == contract.Day || t.Kind == contract.Instant }

// Digits prints a finite number without an exponent.
func Digits(value float64) string { return strconv.FormatFloat(value+0, 'f', -1, 64) }

// rounded returns the value next to x that a literal can have, in the direction of round.
func (t Type) rounded(x float64, round func(float64) float64) float64 {
	switch t.Kind {
	case contract.Real:
		return x
	case contract.Day:
		return round(x/DaySeconds) * DaySeconds
	}
	return round(x)
}

// Below is the condition that a column is less than the usual values.
func (t Type) Below(column string, usual contract.Range) string {
	return column + " < " + t.Literal(t.rounded(Within(usual, t.Limits).Min, math.Floor))
}

// Above is the condition that a column is greater than the usual values, or NaN.
func (t Type) Above(column string, usual contract.Range) string {
	return column + " > " + t.Literal(t.rounded(Within(usual, t.Limits).Max, math.Ceil))
}

// InRanges is the condition that a temporal column lies in any of the closed ranges.
func (t Type) InRanges(column string, ranges []contract.Range) string {
	if len(ranges) == 0 {
		return "false"
	}
	conditions := make([]string, len(ranges))
	for i, r := range ranges {
		conditions[i] = fmt.Sprintf("(%[1]s %[2]s AND %[1]s %[3]s)", column, t.from(r.Min), t.upTo(r.Max))
	}
	return "(" + strings.Join(conditions, " OR ") + ")"
}

// from and upTo allow for a finite end that the type cannot hold, beyond which there is only its infinity.
func (t Type) from(start float64) string {
	switch {
	case math.IsInf(start, 0):
	case start < t.Limits.Min:
		return "> " + t.Literal(math.Inf(-1))
	case start > t.Limits.Max:
		start = math.Inf(1)
	}
	return ">= " + t.Literal(t.rounded(start, math.Ceil))
}

func (t Type) upTo(end float64) string {
	switch {
	case math.IsInf(end, 0):
	case end > t.Limits.Max:
		return "< " + t.Literal(math.Inf(1))
	case end < t.Limits.Min:
		end = math.Inf(-1)
	}
	return "<= " + t.Literal(t.rounded(end, math.Floor))
}

// Infinity spells an infinite date or timestamp as a string constant.
func Infinity(value float64) string {
	if value < 0 {
		return "'-infinity'"
	}
	return "'infinity'"
}

// FanOutSQL is a scalar subquery for the [contract.FanOut] of a key, given as quoted columns of a relation.
func FanOutSQL(relation string, key []string) string {
	if len(key) == 0 {
		return "(SELECT count(*) FROM " + relation + ")"
	}
	return fmt.Sprintf("(SELECT coalesce(max(n), 0) FROM (SELECT count(*) FROM %s WHERE %s IS NOT NULL GROUP BY %s) AS counts(n))",
		relation, strings.Join(key, " IS NOT NULL AND "), strings.Join(key, ", "))
}
