package guard

import (
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// OfKey is [OfBlocks] for a sample by key, where a row is all that one value adds to a group. The key is
// unchecked if that grows with the value's rows, since nothing bounds those.
func OfKey(ctx context.Context, engine Engine, s *sound.Shape, key sound.Key, allOutliers bool) (Guard, error) {
	a, number := s.Aggregation, key.Uses[0].Table
	return guarded(ctx, engine, allOutliers, func(asked *inquiry) Guard {
		g := newGuarding(a)
		g.Tails = append(g.Tails, nil)
		l := &lineage{Scope: a.Scope, inquiry: asked, sampled: s.Tables[number], number: number, key: &key}
		for i, t := range a.Totals {
			g.Totals[i].Scanned = key.Scanned != nil && key.Scanned[i]
			if t.Distinct || g.Totals[i].Scanned || i >= a.Asked && !a.SizesGroups {
				continue
			}
			l.steps = maxSteps
			g.bound(l, i, l.rowsOfKey(a.Top, a.KeysOfEverySet()))
		}
		return g.Guard
	})
}

func (l *lineage) keyLabel() string { return l.key.Label(l.sampled) }

// rowsOfKey is the most rows of a level's FROM clause that have one value of the key, and one of each of fixed.
func (l *lineage) rowsOfKey(lv *scope.Level, fixed []*sqltree.Expr) multiplicity {
	source := occurrenceOf(l.sampled).sourceAt(lv)
	others := l.joinedRows(lv, source, fixed)
	if source == l.sampled.Source {
		return others.times(multiplicity{1, []string{l.keyLabel()}})
	}
	path := l.sampled.Path()
	below := path[slices.Index(path, lv)-1]
	outputs := l.Binding.Outputs(below.Query).Columns
	var inner []*sqltree.Expr
	for _, t := range l.ties(lv.Query, fixed) {
		if t.Source == source && len(t.needs) == 0 && t.Index < len(outputs) {
			inner = append(inner, l.Binding.StarColumn(outputs[t.Index]))
		}
	}
	others = others.times(l.expansion(below.Query))
	if l.hasOneRowOfKey(below, inner) {
		return others
	}
	return others.times(l.rowsOfKey(below, inner))
}

// hasOneRowOfKey reports whether GROUP BY or DISTINCT leaves a level one row for one value of the key and of each of fixed.
func (l *lineage) hasOneRowOfKey(lv *scope.Level, fixed []*sqltree.Expr) bool {
	q := lv.Query
	varies := func(e *sqltree.Expr) bool {
		column := l.ColumnOf(q, e)
		isPinned := func(t tie) bool { return t.SourceColumn == column && len(t.needs) == 0 }
		if column.Source != nil && (l.key.Holds(lv, column) || slices.ContainsFunc(l.ties(q, nil), isPinned)) {
			return false
		}
		return !sqltree.IsConstant(e) && !slices.ContainsFunc(fixed, func(other *sqltree.Expr) bool { return l.IsSameValue(q, e, other) })
	}
	if l.Binding.Groups(q) && !slices.ContainsFunc(l.GroupKeys(q), varies) {
		return true
	}
	return q.Distinct && !slices.ContainsFunc(l.Binding.Outputs(q).Columns, func(c bind.Column) bool {
		e := l.Binding.StarColumn(c)
		return varies(e) || e.Find(sqltree.IsWindow) != nil || e.Find(l.Binding.IsAggregate) != nil
	})
}
