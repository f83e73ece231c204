package settled

import (
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// interpolating are the percentiles that lie between two neighbouring values. The others jump from one value to the next,
// at a rank that each engine rounds in its own way.
var interpolating = []string{"median", "percentile_cont", "quantile_cont"}

// percentileOf takes apart a percentile of a form that can be merged, or returns nil. values is like a call with one
// argument, and has the percentile's FILTER.
func (l *leaf) percentileOf(e *sqltree.Expr) (values, fraction *sqltree.Expr) {
	if !slices.Contains(interpolating, nameOf(e)) || !l.Function(e).Builtin || e.Modifier != "" && e.Modifier != "ORDER BY" {
		return nil, nil
	}
	value, fraction, descending := e.PercentileOperands()
	// A DuckDB fraction below 0 counts from the top.
	if value == nil || descending || fraction.Op != sqltree.Number || fraction.Value < 0 || fraction.Value > 1 {
		return nil, nil
	}
	values = &sqltree.Expr{Args: []*sqltree.Expr{value}}
	if e.Filter() != nil {
		values.Args = append(values.Args, e.Filter())
		values.SetFilter()
	}
	return values, fraction
}

// percentile stores how often each value occurs. Running sums of those counts then show the two values on either side of
// the rank. It returns "" for floats, which are seldom few, and where DuckDB would round the result to a decimal.
func (l *leaf) percentile(m *method, values, fraction *sqltree.Expr, result, argument contract.Storable) string {
	if result.Kind != rowset.Float || result.Bits != 64 || !argument.Numeric() || argument.Kind == rowset.Float || l.query.Sets != nil {
		return ""
	}
	double := func(sql string) string { return "CAST(" + sql + " AS " + l.Syntax.Double + ")" }
	key := l.pair(m, values)
	upTo, all := key+"_up_to", key+"_all"
	if !slices.Contains(m.counted, key) {
		count := m.add(values, "count(%[1]s)", summed)
		m.counted = append(m.counted, key)
		m.windows = append(m.windows,
			double(fmt.Sprintf("sum(%s) OVER (%s ORDER BY %s)", count, l.byGroup(), key))+" AS "+upTo,
			double(fmt.Sprintf("sum(%s) OVER (%s)", count, l.byGroup()))+" AS "+all)
	}
	rank := double(fraction.SQL(l.Syntax.Quote)) + " * (" + all + " - 1)"
	below := double(fmt.Sprintf("min(%s) FILTER (WHERE %s > floor(%s))", key, upTo, rank))
	above := double(fmt.Sprintf("min(%s) FILTER (WHERE %s > ceil(%s))", key, upTo, rank))
	part := fmt.Sprintf("min(%[1]s - floor(%[1]s))", rank)
	return fmt.Sprintf("CASE WHEN %s = 0 THEN %s ELSE %s END", part, below, l.history.Interpolated(below, above, part))
}
