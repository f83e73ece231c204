package settled

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// selfMerging are the aggregates that give the whole's value from those of its parts.
var selfMerging = []string{"min", "max", "bool_and", "bool_or", "every", "bit_and", "bit_or", "bit_xor"}

// spreads has the variances and the standard deviations, with what each takes from the count before it divides.
var spreads = map[string]int{"var_pop": 0, "stddev_pop": 0, "var_samp": 1, "variance": 1, "stddev_samp": 1, "stddev": 1}

func nameOf(e *sqltree.Expr) string { return strings.ToLower(e.Name.Last()) }

// isSimple reports whether a call has at most one argument and a FILTER.
func isSimple(e *sqltree.Expr) bool {
	others := len(e.Args) - e.Arity
	return e.Arity <= 1 && (others == 0 || others == 1 && e.Filter() != nil)
}

// merging returns the method by which slices add up, or else the call that does not merge.
func (l *leaf) merging(results, arguments []contract.Storable) (m *method, unmerged *sqltree.Expr) {
	m = &method{keys: slices.Clone(l.keys)}
	for i, c := range l.calls {
		value := ""
		if values, fraction := l.percentileOf(c.Expr); values != nil {
			value = l.percentile(m, values, fraction, results[i], arguments[i])
		} else if isSimple(c.Expr) {
			value = l.mergedValue(m, c.Expr, results[i], arguments[i])
		}
		if value == "" {
			return nil, c.Expr
		}
		m.values = append(m.values, value)
	}
	return m, nil
}

func (l *leaf) mergedValue(m *method, e *sqltree.Expr, result, argument contract.Storable) string {
	name := nameOf(e)
	cast := func(sql string) string { return "CAST(" + sql + " AS " + result.Name + ")" }
	less, isSpread := spreads[name]
	isFloat := result.Kind == rowset.Float
	switch {
	case isFloat && result.Bits < 64 && !slices.Contains(selfMerging, name):
		return "" // the order of the rows would show in the result
	case e.Modifier == "DISTINCT" && e.Sort == nil && slices.Contains([]string{"count", "sum", "avg"}, name):
		return name + "(DISTINCT " + l.pair(m, e) + ")"
	case e.Modifier != "":
		return ""
	case name == "count":
		return cast("coalesce(sum(" + m.store(e, summed) + "), 0)")
	case name == "sum" || name == "count_if" || name == "countif":
		return cast("sum(" + m.store(e, summed) + ")")
	case slices.Contains(selfMerging, name):
		return name + "(" + m.store(e, name+"(%[1]s)") + ")"
	case !result.Numeric():
		return ""
	case isMean(e):
		return m.mean(e, result, argument)
	case isSpread && !isFloat:
		return m.exactSpread(e, argument, less)
	case isSpread && l.query.Sets == nil:
		return l.floatSpread(m, e, less)
	}
	return ""
}

func isMean(e *sqltree.Expr) bool { return nameOf(e) == "avg" || nameOf(e) == "mean" }

// mean divides as the engine's own average does. Where that makes a float of decimals, it divides their smallest units.
func (m *method) mean(e *sqltree.Expr, result, argument contract.Storable) string {
	const floatDigits = 15
	total := "sum(%[1]s)"
	if argument.Kind != rowset.Int && argument.Kind != rowset.Decimal {
		total = "sum(%[1]s + 0)" // which makes PostgreSQL sum a real as a double
	}
	sum := "CAST(sum(" + m.add(e, total, summed) + ") AS " + result.Name + ")"
	count := "CAST(nullif(sum(" + m.add(e, "count(%[1]s)", summed) + "), 0) AS " + result.Name + ")"
	if result.Kind == rowset.Float && argument.Kind == rowset.Decimal && 0 < argument.Scale && argument.Scale < floatDigits {
		return fmt.Sprintf("round(%s * 1e%[3]d) / (%[2]s * 1e%[3]d)", sum, count, argument.Scale)
	}
	return sum + " / " + count
}

// pair stores a call's argument as a key, unless it is one already, and returns its column.
func (l *leaf) pair(m *method, e *sqltree.Expr) string {
	key := e.Args[0]
	if e.Filter() != nil {
		key = over(e, "CASE WHEN %[2]s THEN %[1]s END")
	}
	text := l.canonical(key)
	pairs := m.keys[len(l.keys):]
	if at := slices.IndexFunc(pairs, func(other *sqltree.Expr) bool { return l.canonical(other) == text }); at >= 0 {
		return keyName(len(l.keys) + at)
	}
	m.keys = append(m.keys, key)
	return keyName(len(m.keys) - 1)
}

// byGroup prints the start of a window over the stored rows of each of the leaf's groups.
func (l *leaf) byGroup() string {
	if l.keys == nil {
		return ""
	}
	return "PARTITION BY " + list(l.printer().exprs(l.above.GroupBy))
}

func isDeviation(e *sqltree.Expr) bool { return strings.HasPrefix(nameOf(e), "stddev") }

// exactSpread repeats the steps of PostgreSQL, the one engine whose variance can be a decimal, and so gives its digits.
func (m *method) exactSpread(e *sqltree.Expr, argument contract.Storable, less int) string {
	wide := "numeric"
	if argument.Kind == rowset.Int && argument.Bits <= 32 {
		wide = "bigint"
	}
	n := "sum(" + m.add(e, "count(%[1]s)", summed) + ")"
	sum := "CAST(sum(" + m.add(e, "sum(%[1]s)", summed) + ") AS numeric)"
	squares := "sum(" + m.store(squaresOf(e, wide), summed) + ")"
	numerator := fmt.Sprintf("(%s * %s - %[3]s * %[3]s)", n, squares, sum)
	value := fmt.Sprintf("(%s / (%[2]s * (%[2]s - %d)))", numerator, n, less)
	if isDeviation(e) {
		value = fmt.Sprintf("round(sqrt(round(%[1]s, %[2]s + 20)), %[2]s)", value, "coalesce(scale("+value+"), 0)")
	}
	return fmt.Sprintf("CASE WHEN coalesce(%s, 0) <= %d THEN NULL WHEN %s <= 0 THEN 0 ELSE %s END", n, less, numerator, value)
}

// squaresOf is the sum of the squares of a call's argument, in a type that holds them.
func squaresOf(e *sqltree.Expr, wide string) *sqltree.Expr {
	twice := &sqltree.Expr{Args: []*sqltree.Expr{e.Args[0], e.Args[0]}}
	text := "sum(CAST(" + sqltree.Hole(0) + " AS " + wide + ") * " + sqltree.Hole(1) + ")"
	if e.Filter() != nil {
		twice.Args = append(twice.Args, e.Filter())
		text += " FILTER (WHERE " + sqltree.Hole(2) + ")"
	}
	return twice.SetText(text)
}

// floatSpread stores each slice's count, mean and variance. They merge about the least of the means, since sums of
// squares about zero would cancel. It also stores the least value: the means of equal values can differ by their
// rounding, which must not show as a spread.
func (l *leaf) floatSpread(m *method, e *sqltree.Expr, less int) string {
	first := len(m.totals)
	count, mean, variance, least := totalName(first), totalName(first+1), totalName(first+2), totalName(first+3)
	centre := mean + "_centre"
	m.windows = append(m.windows, "min("+mean+") OVER ("+l.byGroup()+") AS "+centre)
	n := "CAST(nullif(sum(" + count + "), 0) AS " + l.Syntax.Double + ")"
	shift := fmt.Sprintf("sum(%s * (%s - %s))", count, mean, centre)
	squares := fmt.Sprintf("(sum(%[1]s * %[2]s) + greatest(sum(%[1]s * (%[3]s - %[4]s) * (%[3]s - %[4]s)) - %[5]s * %[5]s / %[6]s, 0))",
		count, variance, mean, centre, shift, n)
	squares = fmt.Sprintf("(CASE WHEN max(%s) = 0 AND min(%[2]s) = max(%[2]s) THEN 0 ELSE %s END)", variance, least, squares)
	m.add(e, "count(%[1]s)", summed)
	m.add(e, "avg(%[1]s)", "min("+centre+") + "+shift+" / "+n)
	m.add(e, "var_pop(%[1]s)", squares+" / "+n)
	m.add(e, "min(%[1]s)", "min(%[1]s)")
	value := fmt.Sprintf("%s / nullif(%s - %d, 0)", squares, n, less)
	if isDeviation(e) {
		return "sqrt(" + value + ")"
	}
	return value
}
