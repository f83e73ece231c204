package sound

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// A statement with [Key.Scanned] totals keeps the rows that are not drawn, in a unit of their own. They count only in
// those totals. Where a query groups by the key below the aggregation, they are merged into a few rows there, which
// leaves a sum of sums as it is.

// merging is the level that groups by the key, and those of its group keys that are NULL for the undrawn rows.
type merging struct {
	level *scope.Level
	keys  []*sqltree.Expr
}

// additiveTotals reports, for each total, whether it stays exact if the undrawn rows of a table are merged.
func (s *keySearch) additiveTotals(t *Table) ([]bool, *merging) {
	if !s.Nested {
		var additive []bool
		for _, total := range s.Totals {
			additive = append(additive, !total.Distinct)
		}
		return additive, nil
	}
	below := t.Path()[:slices.Index(t.Path(), s.Top)]
	at := slices.IndexFunc(below, func(lv *scope.Level) bool { return s.Binding.Groups(lv.Query) })
	if at < 0 || s.readsKeysElsewhere(below[at].Query) || slices.ContainsFunc(below, func(lv *scope.Level) bool { return s.Construct(lv.Query) != "" }) {
		return make([]bool, len(s.Totals)), nil
	}
	m := &merging{level: below[at]}
	var others []*sqltree.Expr
	for _, key := range s.GroupKeys(m.level.Query) {
		if always, _ := s.holds(m.level.Query, key, s.held[m.level]); always {
			m.keys = append(m.keys, key)
		} else if !sqltree.IsConstant(key) {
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
func (s *Aggregation) readsKeysElsewhere(q *sqltree.Query) (uses bool) {
	isCorrelated := func(e *sqltree.Expr) bool {
		return e.Op == sqltree.Subquery && len(s.Binding.Correlations(e.Query)) > 0
	}
	for _, column := range s.Binding.Outputs(q).Columns {
		uses = uses || column.Expr.Find(isCorrelated) != nil
	}
	s.Binding.EachColumn(q, func(e *sqltree.Expr, ref bind.Ref) {
		uses = uses || ref.Meaning == bind.OfSelect && !slices.Contains(q.GroupBy, e)
	})
	return uses
}

// additiveUnder follows merged rows up to the totals, by the rules for rows that are split.
func (s *Aggregation) additiveUnder(m *merging) []bool {
	verdicts := make([]bool, len(s.Totals))
	at := splitting{Aggregation: s, query: m.level.Query, merging: m, budget: maxNodes}
	for lv := m.level; lv != s.Top; lv = lv.Parent {
		at.below, at.source, at.query = at.outputs(), lv.Source, lv.Parent.Query
		if !at.clausesAreWhole(lv.Parent == s.Top) {
			return verdicts
		}
	}
	for i, total := range s.Totals {
		verdicts[i] = total.About == Deviation{} && at.total(total) == additive
	}
	return verdicts
}

// hides reports whether an expression of a query is one of the keys that become NULL.
func (m *merging) hides(s scope.Scope, q *sqltree.Query, e *sqltree.Expr) bool {
	return m != nil && q == m.level.Query && slices.ContainsFunc(m.keys, func(key *sqltree.Expr) bool { return s.IsSameValue(q, key, e) })
}

// MergesAt reports whether the undrawn rows are merged in a level.
func (k Key) MergesAt(lv *scope.Level) bool { return k.merging != nil && lv == k.merging.level }

// Hides reports whether an expression of that level is NULL for those rows.
func (k Key) Hides(s scope.Scope, e *sqltree.Expr) bool {
	return k.merging.hides(s, k.merging.level.Query, e)
}
