package rewrite

import (
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// KeyGuard is [Shape.Guard] for a sample by key, where a row is all that one value adds to a group. The key is
// unchecked if that grows with the value's rows, since nothing bounds those.
func (s *Shape) KeyGuard(ctx context.Context, engine Engine, key Key, allOutliers bool) (Guard, error) {
	a, number := s.aggregation, key.Uses[0].Table
	return guarded(ctx, engine, allOutliers, func(asked *inquiry) Guard {
		g := newGuarding(a)
		g.Tails = append(g.Tails, nil)
		l := &lineage{scope: a.scope, inquiry: asked, sampled: s.Tables[number], number: number, key: &key}
		for i, t := range a.totals {
			g.Totals[i].Scanned = key.Scanned != nil && key.Scanned[i]
			if t.distinct || g.Totals[i].Scanned || i >= a.asked && !a.sizesGroups {
				continue
			}
			l.steps = maxSteps
			g.bound(l, i, l.rowsOfKey(a.top, a.keysOfEverySet()))
		}
		return g.Guard
	})
}

// KeyLabel names a key as [Guard.Unchecked] does.
func (s *Shape) KeyLabel(key Key) string { return key.label(s.Tables[key.Uses[0].Table]) }

func (k Key) label(t *Table) string { return t.source.Table.Last() + "." + k.Uses[0].Column.Name }

func (l *lineage) keyLabel() string { return l.key.label(l.sampled) }

// keysOfEverySet lists the group keys that no grouping set leaves out.
func (s *aggregation) keysOfEverySet() (keys []*sqltree.Expr) {
	for i, key := range s.keys {
		if !slices.ContainsFunc(s.sets, func(set []int) bool { return !slices.Contains(set, i) }) {
			keys = append(keys, key)
		}
	}
	return keys
}

// rowsOfKey is the most rows of a level's FROM clause that have one value of the key, and one of each of fixed.
func (l *lineage) rowsOfKey(lv *level, fixed []*sqltree.Expr) multiplicity {
	source := l.sampled.occurrence().sourceAt(lv)
	others := l.joinedRows(lv, source, fixed)
	if source == l.sampled.source {
		return others.times(multiplicity{1, []string{l.keyLabel()}})
	}
	path := l.sampled.path()
	below := path[slices.Index(path, lv)-1]
	outputs := l.binding.Outputs(below.query).Columns
	var inner []*sqltree.Expr
	for _, t := range l.ties(lv.query, fixed) {
		if t.source == source && len(t.needs) == 0 && t.index < len(outputs) {
			inner = append(inner, l.binding.StarColumn(outputs[t.index]))
		}
	}
	others = others.times(l.expansion(below.query))
	if l.hasOneRowOfKey(below, inner) {
		return others
	}
	return others.times(l.rowsOfKey(below, inner))
}

// hasOneRowOfKey reports whether GROUP BY or DISTINCT leaves a level one row for one value of the key and of each of fixed.
func (l *lineage) hasOneRowOfKey(lv *level, fixed []*sqltree.Expr) bool {
	q := lv.query
	varies := func(e *sqltree.Expr) bool {
		column := l.sourceColumn(q, e)
		isPinned := func(t tie) bool { return t.source == column.source && t.index == column.index && len(t.needs) == 0 }
		if column.source != nil && (l.key.held[lv][sourceColumn{column.source, column.index}] || slices.ContainsFunc(l.ties(q, nil), isPinned)) {
			return false
		}
		return !isConstant(e) && !slices.ContainsFunc(fixed, func(other *sqltree.Expr) bool { return l.isSameValue(q, e, other) })
	}
	if l.binding.Groups(q) && !slices.ContainsFunc(l.groupKeys(q), varies) {
		return true
	}
	return q.Distinct && !slices.ContainsFunc(l.binding.Outputs(q).Columns, func(c bind.Column) bool {
		e := l.binding.StarColumn(c)
		return varies(e) || e.Find(isWindow) != nil || e.Find(l.binding.IsAggregate) != nil
	})
}

// CountsKeys reports, for each total that the query asks for, whether it counts distinct values.
func (s *Shape) CountsKeys() (distinct []bool) {
	for _, t := range s.aggregation.totals[:s.aggregation.asked] {
		distinct = append(distinct, t.distinct)
	}
	return distinct
}
