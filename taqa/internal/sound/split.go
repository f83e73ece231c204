package sound

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// A query that aggregates below the aggregation has the unit added to its keys, which splits each of its
// rows into parts. That is sound only if all that the aggregation does with those rows is add the parts up.

// part is how a column of a split row relates to the same column of the whole row.
type part uint8

const (
	whole    part = iota // each part has the whole row's value
	nothing              // zero or NULL, which is both whole and additive
	additive             // the parts' values add up to it
	lost                 // it cannot be told from the parts
)

func (p part) isWhole() bool    { return p == whole || p == nothing }
func (p part) isAdditive() bool { return p == additive || p == nothing }

// splitting follows one level's expressions. below is nil unless the rows of source are split.
type splitting struct {
	*Aggregation
	query  *sqltree.Query
	source *sqltree.Source
	below  []part
	budget int
	// merging is set if the rows are merged rather than split.
	merging *merging
}

// splitObstacle says why a table's sample would not add up through the aggregates above it.
func (s *Aggregation) splitObstacle(t *Table) string {
	obstacle := t.Label() + " is aggregated in a subquery whose groups are then counted, filtered or otherwise needed whole; " +
		"only sums of its sums and counts can be sampled"
	at := splitting{Aggregation: s, source: t.Source, budget: maxNodes}
	for lv := t.Level; ; lv = lv.Parent {
		at.query = lv.Query
		if lv.Query.Branches == nil && !at.clausesAreWhole(lv == s.Top) {
			return obstacle
		}
		if lv == s.Top {
			break
		}
		if q := lv.Query; len(s.Keys) > 0 && s.Binding.Groups(q) && (q.GroupBy == nil || q.GroupAll) && !at.hasKeys() {
			return t.Label() + " is aggregated in a subquery with no GROUP BY, whose one row a sample with no match would lose"
		}
		if lv.Query.Branches == nil && (at.below != nil || s.Binding.Groups(lv.Query)) {
			at.below = at.outputs()
		}
		at.source = lv.Source
	}
	for _, total := range s.Totals[:s.Asked] {
		if at.below != nil && at.total(total) != additive {
			return obstacle
		}
	}
	return ""
}

// hasKeys reports whether GROUP BY ALL finds a column to group by.
func (a *splitting) hasKeys() bool {
	return a.query.GroupAll && slices.ContainsFunc(a.query.Items, func(item sqltree.Item) bool {
		return item.Expr.Find(a.Binding.IsAggregate) == nil && !sqltree.IsConstant(item.Expr)
	})
}

func (a *splitting) outputs() (parts []part) {
	for _, column := range a.Binding.Outputs(a.query).Columns {
		switch {
		case column.Expr != nil:
			parts = append(parts, a.of(column.Expr))
		case a.merging.hides(a.Scope, a.query, a.Binding.StarColumn(column)):
			parts = append(parts, lost)
		default:
			parts = append(parts, a.column(column.Source, column.Index))
		}
	}
	return parts
}

func (a *splitting) column(source *sqltree.Source, index int) part {
	switch {
	case source != a.source || a.below == nil:
		return whole
	case index < len(a.below):
		return a.below[index]
	}
	return lost
}

// clausesAreWhole reports whether every part of a row meets the same fate in joins, filters and keys.
func (a *splitting) clausesAreWhole(isTop bool) bool {
	if a.below == nil {
		return true
	}
	q, ok := a.query, true
	clauses := []*sqltree.Expr{q.Where}
	q.EachSource(func(source *sqltree.Source) {
		clauses = append(clauses, source.Other)
		if source.Query != nil && len(a.Binding.Correlations(source.Query)) > 0 {
			ok = false
		}
		if source.Join == nil {
			return
		}
		clauses = append(clauses, source.Join.On)
		for i, column := range a.Binding.Source(a.source).Columns {
			merged := slices.ContainsFunc(source.Join.Using, func(name string) bool { return a.Binding.Same(name, column.Name) })
			ok = ok && (!merged || a.column(a.source, i).isWhole())
		}
	})
	if isTop {
		clauses = append(clauses, a.Keys...)
	} else {
		// Merged rows may be grouped again by what they have lost, since that too leaves a sum of sums as it is.
		for _, key := range a.GroupKeys(q) {
			if a.merging == nil || a.of(key) != lost {
				clauses = append(clauses, key)
			}
		}
	}
	return ok && !slices.ContainsFunc(clauses, func(e *sqltree.Expr) bool { return !a.of(e).isWhole() })
}

func (a *splitting) total(t Total) part {
	if a.below == nil || t.Sum && a.of(t.Arg).isAdditive() && a.of(t.Filter).isWhole() {
		return additive
	}
	return lost
}

// of leaves out a + b: if one is NULL in some parts only, the parts' sums do not add up.
func (a *splitting) of(e *sqltree.Expr) part {
	a.budget--
	switch {
	case e == nil:
		return whole
	case a.budget < 0, a.merging.hides(a.Scope, a.query, e):
		return lost
	case e.Op == sqltree.Number && e.Value == 0, e.Form == sqltree.Null:
		return nothing
	case e.Op == sqltree.Column:
		return a.named(e.Name)
	case e.Op == sqltree.Subquery && len(a.Binding.Correlations(e.Query)) > 0 && (a.below != nil || a.merging != nil):
		return lost
	case a.Binding.IsAggregate(e):
		if t, average, ok := a.totalOf(e); ok && !average {
			return a.total(t)
		}
		return lost
	}
	args := make([]part, len(e.Args))
	for i, arg := range e.Args {
		args[i] = a.of(arg)
	}
	switch {
	case e.Op == sqltree.Cast && args[0] == nothing:
		return nothing
	case !slices.ContainsFunc(args, func(p part) bool { return !p.isWhole() }):
		return whole
	case e.Op == sqltree.Negate:
		return args[0]
	case e.Op == sqltree.Coalesce && len(args) == 2 && args[1] == nothing:
		return args[0]
	case e.Op == sqltree.Multiply && (args[0].isWhole() || args[1].isWhole()):
		return max(args[0], args[1])
	case e.Op == sqltree.Divide && e.Args[1].HasPoint:
		return args[0] // only a division of integers drops its remainder
	case e.Op == sqltree.Case:
		for i, p := range args {
			if isCondition := i%2 == 0 && i < len(args)-1; isCondition && !p.isWhole() || !isCondition && !p.isAdditive() {
				return lost
			}
		}
		return additive
	}
	return lost
}

func (a *splitting) named(name sqltree.Name) part {
	switch ref := a.Binding.Resolve(a.query, name); {
	case ref.Meaning == bind.OfSelect && ref.Expr != nil:
		return a.of(ref.Expr)
	case ref.Meaning == bind.OfSource && len(ref.Fields) == 0:
		return a.column(ref.Source, ref.Index)
	case ref.Meaning == bind.Nothing || a.below == nil && ref.Meaning != bind.OfSelect:
		return whole
	}
	return lost
}

// SplitsRows reports whether a table is aggregated below the aggregation, whose rows are then only parts.
func (s *Shape) SplitsRows() bool {
	return slices.ContainsFunc(s.Tables, func(t *Table) bool { return t.Refusal == "" && s.Aggregation.Nests(t) })
}

// Nests reports whether a table's rows are grouped or made distinct below the aggregation.
func (s *Aggregation) Nests(t *Table) bool {
	path := t.Path()
	return slices.ContainsFunc(path[:slices.Index(path, s.Top)], func(lv *scope.Level) bool { return lv.Query.Distinct || s.Binding.Groups(lv.Query) })
}
