package guard

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// tie says that a column of a source has one value, once a row is chosen from each of some other sources.
type tie struct {
	scope.SourceColumn
	needs []*sqltree.Source
	// constant is set if the value is the same throughout the query, so that the tie filters rather than joins.
	constant bool
}

// ties lists what a query's equalities say, and that each of fixed has one value. Constant ties come last.
func (l *lineage) ties(q *sqltree.Query, fixed []*sqltree.Expr) []tie {
	var all []tie
	for _, e := range fixed {
		all = append(all, tie{SourceColumn: l.ColumnOf(q, e)})
	}
	all = append(all, l.tiesOf(q, q.Where)...)
	q.EachSource(func(s *sqltree.Source) {
		j := s.Join
		if j == nil || j.Kind == sqltree.Semi || j.Kind == sqltree.Anti {
			return
		}
		var own []tie
		if j.On.Find(func(e *sqltree.Expr) bool { return l.isShadowed(q, s, e) }) == nil {
			own = l.tiesOf(q, j.On)
		}
		for _, name := range j.Using {
			left, right := l.firstNamed(j.Left, name), l.firstNamed(j.Right, name)
			left.needs, right.needs = []*sqltree.Source{right.Source}, []*sqltree.Source{left.Source}
			own = append(own, left, right)
		}
		all = append(all, slices.DeleteFunc(own, func(t tie) bool { return slices.Contains(keptSources(j), t.Source) })...)
	})
	constants := slices.DeleteFunc(slices.Clone(all), func(t tie) bool { return !t.constant })
	return append(slices.DeleteFunc(all, func(t tie) bool { return t.constant }), constants...)
}

// keptSources lists those whose rows an outer join keeps whether they meet its condition or not.
func keptSources(j *sqltree.Join) []*sqltree.Source {
	return multiplyingSources(map[sqltree.JoinKind][]*sqltree.Source{sqltree.Left: {j.Left}, sqltree.Right: {j.Right}, sqltree.Full: {j.Left, j.Right}}[j.Kind])
}

// isShadowed reports whether e is a name in a join's condition that resolves to a source outside the join,
// although another source has it too. The engine takes the one inside.
func (l *lineage) isShadowed(q *sqltree.Query, join *sqltree.Source, e *sqltree.Expr) bool {
	if e.Op != sqltree.Column {
		return false
	}
	ref, inside := l.Binding.Resolve(q, e.Name), false
	join.Walk(func(s *sqltree.Source) { inside = inside || s == ref.Source })
	return ref.Merged && !inside
}

// tiesOf lists the ties that hold wherever a condition does. Under OR, those are the ones that every branch has.
func (l *lineage) tiesOf(q *sqltree.Query, condition *sqltree.Expr) (all []tie) {
	for _, e := range sharedEqualities(condition, l.SQL) {
		for side, operand := range e.Args {
			if column := l.ColumnOf(q, operand); column.Source != nil {
				other := e.Args[1-side]
				all = append(all, tie{column, l.sourcesIn(q, other), sqltree.IsConstant(other)})
			}
		}
	}
	return all
}

func sharedEqualities(e *sqltree.Expr, sql func(*sqltree.Expr) string) (all []*sqltree.Expr) {
	for _, condition := range sqltree.Conjuncts(e) {
		switch condition.Op {
		case sqltree.Equal:
			all = append(all, condition)
		case sqltree.Or:
			shared := sharedEqualities(condition.Args[0], sql)
			for _, branch := range condition.Args[1:] {
				own := sharedEqualities(branch, sql)
				shared = slices.DeleteFunc(shared, func(x *sqltree.Expr) bool {
					return !slices.ContainsFunc(own, func(y *sqltree.Expr) bool { return sql(x) == sql(y) })
				})
			}
			all = append(all, shared...)
		}
	}
	return all
}

// firstNamed finds a column of one side of a join, as USING does.
func (l *lineage) firstNamed(side *sqltree.Source, name string) tie {
	for _, s := range multiplyingSources([]*sqltree.Source{side}) {
		if at := slices.IndexFunc(l.Binding.Source(s).Columns, func(c bind.Column) bool { return l.Binding.Same(c.Name, name) }); at >= 0 {
			return tie{SourceColumn: scope.SourceColumn{Source: s, Index: at}}
		}
	}
	return tie{}
}

// sourcesIn lists the sources of q that an expression may depend on.
func (l *lineage) sourcesIn(q *sqltree.Query, root *sqltree.Expr) (all []*sqltree.Source) {
	root.Walk(func(e *sqltree.Expr) {
		switch e.Op {
		case sqltree.Subquery:
			if len(l.Binding.Correlations(e.Query)) > 0 {
				all = merged(all, bind.Sources(q))
			}
		case sqltree.Column:
			switch ref := l.Binding.Resolve(q, e.Name); {
			case ref.Query != q:
			case ref.Meaning == bind.OfSource:
				all = merged(all, []*sqltree.Source{ref.Source})
			default:
				all = merged(all, bind.Sources(q))
			}
		}
	})
	return all
}
