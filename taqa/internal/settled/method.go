package settled

import (
	"context"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// method says what each slice stores, and how the aggregates come from that.
type method struct {
	// keys are the leaf's own, and then the arguments of any DISTINCT aggregates and percentiles.
	keys   []*sqltree.Expr
	totals []total
	// values has the SQL of each of the leaf's calls, over the stored columns.
	values []string
	// windows are further columns, over the stored ones, that values and totals need.
	windows []string
	// counted has the keys whose values are counted for percentiles.
	counted []string
	// closed is set if the totals do not merge, so that each group must lie within one slice.
	closed bool
	types  []contract.Storable
}

// total is a stored aggregate of a slice's rows, and the SQL that gives it for several slices.
type total struct {
	*sqltree.Expr
	merged string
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

// resultTypes returns the type of each call, and that of each argument whose mean, spread or percentile is taken.
func (l *leaf) resultTypes(ctx context.Context) (results, arguments []contract.Storable, err error) {
	var own, least []*sqltree.Expr
	for _, c := range l.calls {
		argument := raw("count(*)")
		if _, isSpread := spreads[nameOf(c.Expr)]; (isSpread || isMean(c.Expr)) && c.Arity == 1 {
			argument = over(c.Expr, "min(%[1]s)")
		} else if values, _ := l.percentileOf(c.Expr); values != nil {
			argument = over(values, "min(%[1]s)")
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
	if m.windows != nil {
		sql = "SELECT *, " + list(m.windows) + " FROM (" + sql + ") AS " + prefix + "rows"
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
