package compose

import (
	"cmp"
	"maps"
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// view is a relation whose columns hold some expressions of one SELECT.
type view struct {
	*relation
	canonical func(*sqltree.Expr) string
	// at has the column of each expression, by its canonical text.
	at map[string]int
}

func newView(rel *relation, s sound.Select, exprs []*sqltree.Expr) *view {
	v := &view{rel, s.Canonical, map[string]int{}}
	for i, e := range exprs {
		if !isLiteral(e) {
			v.at[s.Canonical(e)] = i
		}
	}
	return v
}

// isLiteral reports whether e is a constant with no operands, which may have no type until it is used.
func isLiteral(e *sqltree.Expr) bool {
	return len(e.Args) == 0 && (e.Op == sqltree.Other || e.Op == sqltree.Number)
}

// lift restates expressions over a view's slots. Those that are nil stay so.
func (p *planning) lift(v *view, exprs ...*sqltree.Expr) (lifted []*sqltree.Expr, err error) {
	for _, root := range exprs {
		lifted = append(lifted, root.Replace(func(e *sqltree.Expr) *sqltree.Expr {
			if i, found := v.at[v.canonical(e)]; found {
				return slot(i)
			}
			switch {
			case e.Op == sqltree.Subquery && len(p.binding.Correlations(e.Query)) > 0:
				err = cmp.Or(err, refuse("a correlated subquery stands beside the estimates; join it in FROM"))
			case e.Op == sqltree.Column && !e.MayBeConstant, e.Op == sqltree.Star:
				err = cmp.Or(err, refuse(e.Name.String(), " is not in the GROUP BY or the select list as written; add it there"))
			}
			return nil
		}))
	}
	return lifted, err
}

// filtered keeps the rows of a view for which all the conditions hold.
func (p *planning) filtered(v *view, conditions ...*sqltree.Expr) (*view, error) {
	lifted, err := p.lift(v, conditions...)
	condition := sqltree.AllOf(lifted...)
	if err != nil || condition == nil {
		return v, err
	}
	rel, err := p.step(v.relation, clauses{items: v.slots(), filter: condition, limit: -1})
	return &view{rel, v.canonical, v.at}, err
}

// scalarSubqueries lists the subqueries in e whose one value is an operand of arithmetic or of a
// comparison, outside any aggregate. Those of EXISTS and ANY stand under the kind Other.
func scalarSubqueries(b *bind.Binding, e *sqltree.Expr) (found []*sqltree.Expr) {
	switch {
	case e == nil || e.Op == sqltree.Other || b.IsAggregate(e):
		return nil
	case e.Op == sqltree.Subquery:
		return []*sqltree.Expr{e}
	}
	for _, arg := range e.Args {
		found = append(found, scalarSubqueries(b, arg)...)
	}
	return found
}

func hasScalarAggregate(b *bind.Binding, q *sqltree.Query, except map[*sqltree.Query]bool) bool {
	return slices.ContainsFunc(q.Items, func(item sqltree.Item) bool {
		return slices.ContainsFunc(scalarSubqueries(b, item.Expr), func(e *sqltree.Expr) bool {
			columns := b.Outputs(e.Query).Columns
			return len(columns) == 1 && columns[0].Aggregated && len(b.Correlations(e.Query)) == 0 && !except[e.Query]
		})
	})
}

// HasScalarAggregate reports whether a query selects an aggregate from a scalar subquery that is not a grand
// total. Sampled as one aggregation, it would still read that subquery's tables in full.
func HasScalarAggregate(b *bind.Binding) bool {
	return hasScalarAggregate(b, b.Root, nil) && hasScalarAggregate(b, b.Root, sound.GrandTotals(b))
}

// estimatedScalars lists the scalar subqueries in some expressions that have a sample under them.
func (p *planning) estimatedScalars(exprs ...*sqltree.Expr) (found []*sqltree.Expr, err error) {
	for _, root := range exprs {
		for _, e := range scalarSubqueries(p.binding, root) {
			rel, err := p.nested(e.Query)
			if err != nil {
				return nil, err
			}
			if rel != nil && len(rel.columns) == 1 {
				found = append(found, e)
			}
		}
	}
	return found, nil
}

// withScalars adds a column to a view for each of some scalar subqueries.
func (p *planning) withScalars(v *view, scalars []*sqltree.Expr) (*view, error) {
	at, inputs, columns := maps.Clone(v.at), []*relation{v.relation}, slices.Clone(v.columns)
	items := []string{"*"}
	for _, e := range scalars {
		if _, found := at[v.canonical(e)]; !found {
			rel := p.relations[e.Query]
			at[v.canonical(e)] = len(columns)
			inputs = append(inputs, rel)
			columns = append(columns, rel.columns[0])
			items = append(items, "("+rel.template+")")
		}
	}
	if len(inputs) == 1 {
		return v, nil
	}
	rel, err := p.relation("SELECT "+list(items)+" FROM "+v.typed(sqltree.Numbered("s", 0)), columns, inputs...)
	if err != nil {
		return nil, err
	}
	rel.compute = func(r *run) (*table, error) { return attach(r, inputs) }
	return &view{rel, v.canonical, at}, nil
}

// attach appends to each row of the first relation the one value of each of the others.
func attach(r *run, inputs []*relation) (*table, error) {
	tables, err := r.tablesOf(inputs)
	if err != nil {
		return nil, err
	}
	var values []entry
	for _, t := range tables[1:] {
		if err := r.needAll(t.gaps, "a scalar subquery"); err != nil {
			return nil, err
		}
		switch len(t.rows) {
		case 0:
			values = append(values, null)
		case 1:
			values = append(values, t.rows[0][0])
		default:
			return nil, refuse("a scalar subquery has several rows")
		}
	}
	out := &table{gaps: tables[0].gaps}
	for _, row := range tables[0].rows {
		out.rows = append(out.rows, slices.Concat(row, values))
	}
	return out, nil
}
