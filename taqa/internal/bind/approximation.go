package bind

import (
	"maps"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Approximations is what the engine itself approximates in a result.
type Approximations struct {
	// Names has, in order, the constructs that may affect the result's values, its rows or their order.
	Names []string
	// Affected marks each column that is not proved to be independent of them.
	Affected []bool
}

// Approximations traces the engine's approximations to a result that has so many columns.
func (b *Binding) Approximations(columns int) Approximations {
	found := Approximations{Affected: make([]bool, columns)}
	if !b.approximates {
		return found
	}
	names := map[string]bool{}
	for i := range found.Affected {
		t := tracer{b, map[step]bool{}, map[string]bool{}}
		t.rows(b.Root)
		t.column(b.Root, i, columns)
		found.Affected[i] = len(t.names) > 0
		maps.Copy(names, t.names)
	}
	tracer{b, map[step]bool{}, names}.order(b.Root)
	found.Names = slices.Sorted(maps.Keys(names))
	return found
}

// tracer collects the approximations that something depends on. Where it cannot tell what is read, it takes all
// that could be.
type tracer struct {
	*Binding
	seen  map[step]bool
	names map[string]bool
}

// step is a part of a query: a column by its index, or one of the parts below.
type step struct {
	query *sqltree.Query
	part  int
}

const (
	rowsPart = -1 - iota
	wholePart
)

// enter reports whether a step has yet to be traced.
func (t tracer) enter(q *sqltree.Query, part int) bool {
	seen := t.seen[step{q, part}]
	t.seen[step{q, part}] = true
	return !seen
}

func (t tracer) add(names []string) {
	for _, name := range names {
		t.names[name] = true
	}
}

// whole traces everything in a query.
func (t tracer) whole(q *sqltree.Query) {
	if !t.enter(q, wholePart) {
		return
	}
	t.rows(q)
	for _, e := range q.Exprs() {
		t.expr(q, e)
	}
	for _, branch := range q.Branches {
		t.whole(branch)
	}
	q.EachSource(t.wholeSource)
}

func (t tracer) wholeSource(s *sqltree.Source) {
	if target := t.targets[s]; target != nil && target.Query != nil {
		t.whole(target.Query)
	}
}

// rows traces what decides which rows a query has, and which rows its aggregates get.
func (t tracer) rows(q *sqltree.Query) {
	if !t.enter(q, rowsPart) {
		return
	}
	t.add(q.Approximations)
	if q.Obstacle != "" { // such as DISTINCT or EXCEPT, which compare every column
		t.whole(q)
	}
	for _, branch := range q.Branches {
		t.rows(branch)
	}
	q.EachSource(func(s *sqltree.Source) { t.sourceRows(q, s) })
	for _, e := range []*sqltree.Expr{q.Where, q.Limit, q.Offset} {
		t.expr(q, e)
	}
	for _, e := range slices.Concat(q.GroupBy, q.Extra, []*sqltree.Expr{q.Having}) {
		t.key(q, e)
	}
	// An outer query may read the rows in their order.
	if q != t.Root || q.Limit != nil || q.Offset != nil {
		t.order(q)
	}
	for _, item := range q.Items {
		isKey := q.GroupAll && item.Expr.Find(t.IsAggregate) == nil
		if isKey || item.Expr.Find(t.mayReturnRows) != nil {
			t.expr(q, item.Expr)
		}
	}
}

func (t tracer) mayReturnRows(e *sqltree.Expr) bool {
	return e.Op == sqltree.Call && !t.IsAggregate(e) && t.Function(e).Class != contract.Scalar
}

func (t tracer) sourceRows(q *sqltree.Query, s *sqltree.Source) {
	t.add(s.Approximations)
	t.expr(q, s.Other)
	for _, cte := range t.readable[s] {
		t.whole(cte.Query)
	}
	if target := t.targets[s]; target != nil && target.Query != nil {
		t.rows(target.Query)
	}
	if s.Obstacle != "" { // such as NATURAL JOIN
		s.Walk(t.wholeSource)
	}
	if s.Join == nil {
		return
	}
	t.expr(q, s.Join.On)
	for _, name := range s.Join.Using {
		s.Walk(func(side *sqltree.Source) {
			columns := t.Source(side)
			if at := t.index(columns.Columns, name); at >= 0 {
				t.sourceColumn(side, at)
			} else if columns.Unnamed {
				t.wholeSource(side)
			}
		})
	}
}

func (t tracer) order(q *sqltree.Query) {
	for _, order := range q.OrderBy {
		t.key(q, order.Expr)
	}
}

// key traces an expression of a clause in which a number or a name may stand for one of q's own columns.
func (t tracer) key(q *sqltree.Query, key *sqltree.Expr) {
	if key == nil {
		return
	}
	t.expr(q, key)
	key.Walk(func(e *sqltree.Expr) {
		if e.Op == sqltree.Column {
			t.alias(q, e.Name)
		}
	})
	// A collation or a sign may stand around an ordinal.
	for len(key.Args) == 1 && (key.Op == sqltree.Other || key.Op == sqltree.Negate) {
		key = key.Args[0]
	}
	if key.Op == sqltree.Number {
		t.column(q, int(key.Value)-1, len(t.Outputs(q).Columns))
	}
}

// column traces the value of one column of a query, whose reader sees count columns.
func (t tracer) column(q *sqltree.Query, i, count int) {
	outputs := t.Outputs(q)
	if outputs.Partial || q.ByName || count != len(outputs.Columns) || i < 0 || i >= count {
		t.whole(q)
		return
	}
	if !t.enter(q, i) {
		return
	}
	switch column := outputs.Columns[i]; {
	case len(q.Branches) > 0:
		for _, branch := range q.Branches {
			t.column(branch, i, count)
		}
	case column.Expr != nil:
		t.expr(q, column.Expr)
	default:
		t.sourceColumn(column.Source, column.Index)
	}
}

func (t tracer) sourceColumn(s *sqltree.Source, i int) {
	if target := t.targets[s]; target != nil && target.Query != nil {
		t.column(target.Query, i, len(t.Source(s).Columns))
	}
}

func (t tracer) expr(q *sqltree.Query, root *sqltree.Expr) {
	if root == nil {
		return
	}
	root.Walk(func(e *sqltree.Expr) {
		t.add(e.Approximations)
		if e.Op == sqltree.Star || e.Obstacle != "" {
			t.whole(q)
		}
		switch e.Op {
		case sqltree.Subquery:
			t.whole(e.Query)
		case sqltree.Column:
			t.name(q, e.Name)
		case sqltree.Call, sqltree.Window:
			if len(e.Name) > 1 && t.Function(e).Class == contract.Unknown { // its qualifier may be a column, as in n.abs()
				t.name(q, e.Name[:len(e.Name)-1])
			}
		}
	})
}

func (t tracer) name(q *sqltree.Query, name sqltree.Name) {
	ref := t.Resolve(q, name)
	if ref.Meaning == OfSource && !ref.Merged && ref.Query == q {
		t.sourceColumn(ref.Source, ref.Index)
		return
	}
	for scope, sources := range t.scopes(q) {
		t.alias(scope, name[:1])
		for _, s := range sources {
			t.wholeSource(s)
		}
	}
}

func (t tracer) alias(q *sqltree.Query, name sqltree.Name) {
	switch ref := t.InSelect(q, name); {
	case ref.Merged:
		t.whole(q)
	case ref.Meaning == OfSelect:
		t.column(q, ref.Index, len(t.Outputs(q).Columns))
	}
}
