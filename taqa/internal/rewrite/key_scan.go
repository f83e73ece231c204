package rewrite

import (
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// A statement with [Key.Scanned] totals keeps the rows that are not drawn, in a unit of their own. They count only in
// those totals. Where a query groups by the key below the aggregation, they are merged into a few rows there, which
// leaves a sum of sums as it is.

// merging is the level that groups by the key, and those of its group keys that are NULL for the undrawn rows.
type merging struct {
	level *level
	keys  []*sqltree.Expr
}

// additiveTotals reports, for each total, whether it stays exact if the undrawn rows of a table are merged.
func (s *keySearch) additiveTotals(t *Table) ([]bool, *merging) {
	if !s.Nested {
		var additive []bool
		for _, total := range s.totals {
			additive = append(additive, !total.distinct)
		}
		return additive, nil
	}
	below := t.path()[:slices.Index(t.path(), s.top)]
	at := slices.IndexFunc(below, func(lv *level) bool { return s.binding.Groups(lv.query) })
	if at < 0 || s.readsKeysElsewhere(below[at].query) || slices.ContainsFunc(below, func(lv *level) bool { return s.construct(lv.query) != "" }) {
		return make([]bool, len(s.totals)), nil
	}
	m := &merging{level: below[at]}
	var others []*sqltree.Expr
	for _, key := range s.groupKeys(m.level.query) {
		if always, _ := s.holds(m.level.query, key, s.held[m.level]); always {
			m.keys = append(m.keys, key)
		} else if !isConstant(key) {
			others = append(others, key)
		}
	}
	// The more keys are NULL, the fewer rows remain. Those that the totals need must stay.
	additive := s.additiveUnder(m)
	for _, key := range others {
		wider := &merging{m.level, append(slices.Clip(m.keys), key)}
		if slices.Equal(s.additiveUnder(wider), additive) {
			m = wider
		}
	}
	return additive, m
}

// readsKeysElsewhere reports whether a query may read a group key where merging does not replace it: through an
// alias anywhere but in its GROUP BY, or inside a subquery of its select list.
func (s scope) readsKeysElsewhere(q *sqltree.Query) (uses bool) {
	isCorrelated := func(e *sqltree.Expr) bool {
		return e.Op == sqltree.Subquery && len(s.binding.Correlations(e.Query)) > 0
	}
	for _, column := range s.binding.Outputs(q).Columns {
		uses = uses || column.Expr.Find(isCorrelated) != nil
	}
	s.binding.EachColumn(q, func(e *sqltree.Expr, ref bind.Ref) {
		uses = uses || ref.Meaning == bind.OfSelect && !slices.Contains(q.GroupBy, e)
	})
	return uses
}

// additiveUnder follows merged rows up to the totals, by the rules for rows that are split.
func (s *aggregation) additiveUnder(m *merging) []bool {
	verdicts := make([]bool, len(s.totals))
	at := splitting{aggregation: s, query: m.level.query, merging: m, budget: maxNodes}
	for lv := m.level; lv != s.top; lv = lv.parent {
		at.below, at.source, at.query = at.outputs(), lv.source, lv.parent.query
		if !at.clausesAreWhole(lv.parent == s.top) {
			return verdicts
		}
	}
	for i, total := range s.totals {
		verdicts[i] = total.about == deviation{} && at.total(total) == additive
	}
	return verdicts
}

// hides reports whether an expression of a query is one of the keys that become NULL.
func (m *merging) hides(s scope, q *sqltree.Query, e *sqltree.Expr) bool {
	return m != nil && q == m.level.query && slices.ContainsFunc(m.keys, func(key *sqltree.Expr) bool { return s.isSameValue(q, key, e) })
}

// ifDrawn prints an expression that is NULL for the undrawn rows.
func ifDrawn(expr string) string {
	return fmt.Sprintf("CASE WHEN %s <> %d THEN %s END", unitName(0), contract.UndrawnUnit, expr)
}

// afterMerging prints an item or a group key of a level.
func (p printer) afterMerging(lv *level, root *sqltree.Expr) string {
	if p.key == nil || p.key.merging == nil || lv != p.key.merging.level {
		return p.sql(root)
	}
	return p.sql(root.Replace(func(e *sqltree.Expr) *sqltree.Expr {
		switch {
		case p.binding.IsAggregate(e):
			return e
		case p.key.merging.hides(p.scope, lv.query, e):
			return (&sqltree.Expr{Args: []*sqltree.Expr{e}}).SetText(ifDrawn(sqltree.Hole(0)))
		}
		return nil
	}))
}
