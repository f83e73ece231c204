package settled

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// method says what each slice stores, and how the aggregates come from that.
type method struct {
	// keys are the leaf's own, and then the arguments of any DISTINCT aggregates.
	keys   []*sqltree.Expr
	totals []total
	// values has the SQL of each of the leaf's calls, over the stored columns.
	values []string
	// centres are further columns, over the stored ones, that values and totals need.
	centres []string
	// closed is set if the totals do not merge, so that each group must lie within one slice.
	closed bool
	types  []contract.Storable
}

// total is a stored aggregate of a slice's rows, and the SQL that gives it for several slices.
type total struct {
	*sqltree.Expr
	merged string
}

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

// over builds an expression from a format in which %[1]s is a call's argument, and %[2]s its FILTER condition.
func over(e *sqltree.Expr, format string) *sqltree.Expr {
	return (&sqltree.Expr{Args: e.Args}).SetText(strings.NewReplacer("%[1]s", sqltree.Hole(0), "%[2]s", sqltree.Hole(1)).Replace(format))
}

// add stores an aggregate of a call's argument under the call's FILTER, and returns its column. merged may have that as %[1]s.
func (m *method) add(of *sqltree.Expr, aggregate, merged string) string {
	if of.Filter() != nil {
		aggregate += " FILTER (WHERE %[2]s)"
	}
	return m.store(over(of, aggregate), merged)
}

func (m *method) store(e *sqltree.Expr, merged string) string {
	name := totalName(len(m.totals))
	m.totals = append(m.totals, total{e, strings.ReplaceAll(merged, "%[1]s", name)})
	return name
}

const summed = "sum(%[1]s)"

// describe returns the types of the leaf's keys, followed by those of some aggregates.
func (l *leaf) describe(ctx context.Context, keys, aggregates []*sqltree.Expr) ([]contract.Storable, error) {
	sql, err := l.selectSQL(l.table.rowsSQL("false"), slices.Concat(keys, aggregates), len(keys))
	if err != nil {
		return nil, err
	}
	return l.history.Types(ctx, sql, l.reads.all)
}

// resultTypes returns the type of each call, and that of each argument whose mean or spread is taken.
func (l *leaf) resultTypes(ctx context.Context) (results, arguments []contract.Storable, err error) {
	var own, least []*sqltree.Expr
	for _, c := range l.calls {
		argument := raw("count(*)")
		if _, isSpread := spreads[nameOf(c.Expr)]; (isSpread || isMean(c.Expr)) && c.Arity == 1 {
			argument = over(c.Expr, "min(%[1]s)")
		}
		own, least = append(own, c.Expr), append(least, argument)
	}
	if own == nil {
		return nil, nil, nil
	}
	types, err := l.describe(ctx, nil, slices.Concat(own, least))
	if err != nil {
		return nil, nil, err
	}
	return types[:len(own)], types[len(own):], nil
}

// merging returns the method by which slices add up, or else the call that does not merge.
func (l *leaf) merging(results, arguments []contract.Storable) (m *method, unmerged *sqltree.Expr) {
	m = &method{keys: slices.Clone(l.keys)}
	for i, c := range l.calls {
		value := ""
		if isSimple(c.Expr) {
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
		return name + "(DISTINCT " + m.pair(e) + ")"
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
	// Adding 0 makes PostgreSQL sum a real as a double.
	sum := "CAST(sum(" + m.add(e, "sum(%[1]s + 0)", summed) + ") AS " + result.Name + ")"
	count := "CAST(nullif(sum(" + m.add(e, "count(%[1]s)", summed) + "), 0) AS " + result.Name + ")"
	if result.Kind == rowset.Float && argument.Kind == rowset.Decimal && 0 < argument.Scale && argument.Scale < floatDigits {
		return fmt.Sprintf("round(%s * 1e%[3]d) / (%[2]s * 1e%[3]d)", sum, count, argument.Scale)
	}
	return sum + " / " + count
}

// pair stores a DISTINCT aggregate's argument as a key, and returns its column.
func (m *method) pair(e *sqltree.Expr) string {
	key := e.Args[0]
	if e.Filter() != nil {
		key = over(e, "CASE WHEN %[2]s THEN %[1]s END")
	}
	m.keys = append(m.keys, key)
	return keyName(len(m.keys) - 1)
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
	centre, partition := mean+"_centre", ""
	if l.keys != nil {
		partition = "PARTITION BY " + list(l.printer().exprs(l.above.GroupBy))
	}
	m.centres = append(m.centres, "min("+mean+") OVER ("+partition+") AS "+centre)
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

// closing returns the method that stores each aggregate's own value. A group then has one stored row, which MIN passes on.
func (l *leaf) closing(results []contract.Storable) *method {
	m := &method{keys: l.keys, closed: true}
	for i, c := range l.calls {
		only := "min(%[1]s)"
		if results[i].Kind == rowset.Bool {
			only = "bool_and(%[1]s)"
		}
		m.store(c.Expr, only)
		m.values = append(m.values, "CAST("+m.totals[i].merged+" AS "+results[i].Name+")")
	}
	return m
}

func (m *method) stored() []*sqltree.Expr {
	exprs := slices.Clone(m.keys)
	for _, t := range m.totals {
		exprs = append(exprs, t.Expr)
	}
	return exprs
}

// findTypes refuses a method whose columns would not come back the same from the store.
func (l *leaf) findTypes(ctx context.Context, m *method) (err error) {
	stored := m.stored()
	if m.types, err = l.describe(ctx, m.keys, stored[len(m.keys):]); err != nil {
		return err
	}
	for i, t := range m.types {
		if t.Obstacle != "" {
			return refuse(brief(stored[i]), " is ", t.Obstacle, ", which cannot be stored")
		}
	}
	return nil
}

// holdSQL gives stored rows to the session, and prints a source that reads them.
func (l *leaf) holdSQL(ctx context.Context, m *method, rows batch) (string, error) {
	columns := make([]contract.Held, len(m.types))
	for i, t := range m.types {
		name := keyName(i)
		if i >= len(m.keys) {
			name = totalName(i - len(m.keys))
		}
		columns[i] = contract.Held{Name: name, Type: t, Values: rows.Columns[i]}
	}
	sql, err := l.history.Hold(ctx, rows.Rows, columns)
	if m.centres != nil {
		sql = "SELECT *, " + list(m.centres) + " FROM (" + sql + ") AS " + prefix + "rows"
	}
	return "(" + sql + ") AS " + prefix + "totals", err
}

// mergeSQL prints the stored rows of the slices in a source, taken as one, for [keeping.readBatches].
func (m *method) mergeSQL(source string) string {
	var items []string
	for i := range m.keys {
		items = append(items, keyName(i))
	}
	for _, t := range m.totals {
		items = append(items, t.merged)
	}
	sql := "SELECT 0, " + list(items) + " FROM " + source
	if len(m.keys) == 0 {
		return sql
	}
	return sql + " GROUP BY " + list(items[:len(m.keys)])
}
