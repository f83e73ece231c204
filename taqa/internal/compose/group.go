package compose

import (
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// foldable are the aggregates whose bounds follow from those of their values.
var foldable = []string{"sum", "avg", "count", "min", "max"}

// fold aggregates estimates. The zero fold has seen none.
type fold struct {
	count                float64
	sum, least, greatest formula.Result
	// unsure is set once it has seen a value that may be NULL.
	unsure bool
}

func (f fold) with(v formula.Result) fold {
	switch {
	case v.Null == formula.Null:
		return f
	case v.Null == formula.MaybeNull:
		f.unsure = true
	case f.count == 0:
		f.sum, f.least, f.greatest = v, v, v
	default:
		f.sum = formula.Result{Value: f.sum.Value + v.Value, Bounds: f.sum.Bounds.Plus(v.Bounds), Flaw: max(f.sum.Flaw, v.Flaw)}
		f.least = formula.Extremum(formula.Least, []formula.Result{f.least, v})
		f.greatest = formula.Extremum(formula.Greatest, []formula.Result{f.greatest, v})
	}
	f.count++
	return f
}

func (f fold) result(function string) formula.Result {
	switch {
	case f.unsure:
		return unbounded()
	case function == "count":
		return point(f.count)
	case f.count == 0:
		return null.Result
	case function == "min":
		return f.least
	case function == "max":
		return f.greatest
	case function == "avg":
		return formula.Result{Value: f.sum.Value / f.count, Bounds: f.sum.Bounds.Over(bsap.Around(f.count, 0)), Flaw: f.sum.Flaw}
	}
	return f.sum
}

// filteredArgument is the first argument of an aggregate or a window, and NULL where its FILTER does not hold.
func filteredArgument(e *sqltree.Expr) *sqltree.Expr {
	argument := (&sqltree.Expr{Op: sqltree.Number, Value: 1}).SetText("1")
	if e.Arity > 0 {
		argument = e.Args[0]
	}
	if e.Filter() == nil {
		return argument
	}
	choice := &sqltree.Expr{Op: sqltree.Case, Args: []*sqltree.Expr{e.Filter(), argument}}
	return choice.SetText("CASE WHEN " + sqltree.Hole(0) + " THEN " + sqltree.Hole(1) + " END")
}

// grouping is an aggregation over rows that hold estimates.
type grouping struct {
	*planning
	in *relation
	// exprs are its keys and aggregates, over in's slots. argument has, for each one that is estimated, the
	// column of in that it folds.
	exprs    []*sqltree.Expr
	argument map[int]int
	keys     []*sqltree.Expr
	sets     [][]int
}

// overAggregations returns the groups of a SELECT that aggregates other aggregations' rows, or nil if
// there is no sample under them.
func (p *planning) overAggregations(q *sqltree.Query, s sound.Select) (*view, error) {
	exprs := slices.Concat(groupKeys(s), p.aggregatesOf(s))
	v, err := p.joined(q, s, exprs)
	if v == nil || err != nil {
		return nil, err
	}
	g := &grouping{planning: p, argument: map[int]int{}, sets: s.Sets}
	if g.exprs, err = p.lift(v, exprs...); err != nil {
		return nil, err
	}
	g.keys = g.exprs[:len(s.Keys)]
	items := v.slots()
	for i, e := range g.exprs {
		switch {
		case !v.isEstimated(e):
		case !p.binding.IsAggregate(e):
			return nil, refuse("the query groups by ", p.names.Brief(exprs[i]), ", which is an estimate")
		case e.Modifier != "" || e.Arity > 1 || !slices.Contains(foldable, p.builtin(e)):
			return nil, refuse("no bounds are known for ", p.names.Brief(exprs[i]), " over estimates; only plain SUM, COUNT, AVG, MIN and MAX have them")
		default:
			g.argument[i] = len(items)
			items = append(items, filteredArgument(e))
		}
	}
	if g.in, err = p.step(v.relation, clauses{items: items, limit: -1}); err != nil {
		return nil, err
	}
	columns := make([]column, len(exprs))
	for i, argument := range g.argument {
		columns[i] = g.in.columns[argument]
	}
	template, err := g.statement(g.exprs, "", g.in.typed(sqltree.Numbered("s", 0)))
	if err != nil {
		return nil, err
	}
	rel, err := p.relation(template, columns, g.in)
	if err != nil {
		return nil, err
	}
	g.in.needsAll()
	rel.compute = func(r *run) (*table, error) { return g.compute(r, rel) }
	return newView(rel, s, exprs), nil
}

func (g *grouping) statement(exprs []*sqltree.Expr, last, source string) (string, error) {
	t := g.text()
	items := t.exprs(exprs)
	if last != "" {
		items = append(items, last)
	}
	return t.exactStatement(t.selection(sqltree.Select{Items: items, MoreFrom: []string{source}, Keys: t.exprs(g.keys), Sets: g.sets}, nil))
}

// compute has the engine make the groups and list the rows of each.
func (g *grouping) compute(r *run, rel *relation) (*table, error) {
	in, err := r.table(g.in)
	if err == nil {
		err = r.needAll(in.gaps, "an aggregate over the groups")
	}
	if err != nil {
		return nil, err
	}
	values, err := r.values(g.in, in)
	if err != nil {
		return nil, err
	}
	exact := rel.exactColumns()
	var exprs []*sqltree.Expr
	for _, i := range exact {
		exprs = append(exprs, g.exprs[i])
	}
	sql, err := g.statement(exprs, g.binding.Syntax.Spaced(rowID), values+" AS "+sqltree.Numbered("s", 0))
	if err != nil {
		return nil, err
	}
	rows, described, err := r.query(sql)
	for j := 0; j < len(exact) && err == nil; j++ {
		err = sameKind(described[j], rel.columns[exact[j]].Type)
	}
	if err != nil {
		return nil, err
	}
	out := &table{}
	for _, row := range rows {
		entries := make([]entry, len(rel.columns))
		for j, i := range exact {
			entries[i].value = row[j]
		}
		for i, argument := range g.argument {
			var f fold
			for member := range strings.FieldsSeq(row[len(exact)].Text) {
				id, err := strconv.Atoi(member)
				if err != nil {
					return nil, err
				}
				f = f.with(in.rows[id][argument].Result)
			}
			entries[i].Result = f.result(g.builtin(g.exprs[i]))
		}
		out.rows = append(out.rows, entries)
	}
	return out, nil
}
