package verify

import (
	"math"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// exempts reports whether a row shows that it is exempt from the error spec: some bound is NULL, or
// would let the value be further from the truth than the spec allows.
func (r Result) exempts(row []rowset.Value) bool {
	if !r.exemptsRows {
		return false
	}
	for i, column := range r.Columns {
		if column.Role != rowset.Estimate {
			continue
		}
		value, allowed := column.Type.Number(row[i]), r.own.Of(i, r.error)
		for _, bound := range row[i+1 : i+3] {
			end := column.Type.Number(bound)
			if bound.Null || math.IsInf(end, 0) && end != value || math.Abs(value-end) > allowed.Within+(allowed.Error+rounding)*math.Abs(end) {
				return true
			}
		}
	}
	return false
}

// compareExempt holds a row to the bounds that it states. A NULL bound states nothing.
func compareExempt(columns []rowset.Column, exact, approximate []rowset.Value) fit {
	missed := 0
	for i, column := range columns {
		if column.Role != rowset.Estimate {
			continue
		}
		number, lower, upper := column.Type.Number, approximate[i+1], approximate[i+2]
		truth := number(exact[i])
		if math.IsNaN(truth) && math.IsNaN(number(approximate[i])) && exact[i].Null == approximate[i].Null {
			continue
		}
		slack := slackAround(truth)
		if covered := (lower.Null || number(lower)-slack <= truth) && (upper.Null || truth <= number(upper)+slack); !covered {
			missed++
		}
	}
	return fit{boundsMissed: missed, exemptMissed: missed}
}
