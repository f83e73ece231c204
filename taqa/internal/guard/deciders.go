package guard

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// A column that is only compared decides whether a row counts, and where. Its outliers often lie together, as
// the timeouts of one bad hour do, and can then be much of a total that few other rows add to.

// use is what a query makes of an expression's value.
type use uint8

const (
	summed use = iota
	compared
	// counted means that the value's size plays no part. Only the comparisons inside it matter.
	counted
)

// note follows expressions for the comparisons in them.
func (l *lineage) note(at vantage, as use, exprs ...*sqltree.Expr) (all []reach) {
	defer func(outer use) { l.use = outer }(l.use)
	l.use = as
	if l.key != nil {
		return nil // values are drawn one by one, wherever their rows lie
	}
	for _, e := range exprs {
		if e == nil || l.isFixedSubquery(e) {
			continue
		}
		r := l.of(at, e)
		if as == compared && r.valued && len(r.columns) > 1 {
			l.noteUnfound(r)
		}
		all = append(all, r)
	}
	return all
}

// noteUnfound notes a quantity whose outliers are those of no column, such as the time between two timestamps.
func (l *lineage) noteUnfound(r reach) {
	l.deciders = merged(l.deciders, []hazard{{kind: unfound, column: r.columns[0]}})
}

func (l *lineage) isFixedSubquery(e *sqltree.Expr) bool {
	return e.Op == sqltree.Subquery && len(l.Binding.Correlations(e.Query)) == 0
}

// ofComparison notes the columns that a condition compares.
func (l *lineage) ofComparison(at vantage, e *sqltree.Expr) reach {
	if e.Op == sqltree.Equal && !slices.ContainsFunc(e.Args, sqltree.IsConstant) {
		l.note(at, counted, e.Args...) // a join, to which one key is like another
		return truthValue
	}
	args := l.noteSearch(at, e)
	earlier := len(l.deciders)
	operands := anyOf(l.note(at, compared, args...)...)
	if operands.isTemporal() && len(operands.columns) == 1 {
		// A window of time is seldom met by a burst of rows from outside it. They are read only where that is cheap.
		own := slices.DeleteFunc(l.deciders[earlier:], func(h hazard) bool { return h.kind != inTail })
		l.deciders = l.deciders[:earlier+len(own)]
		return truthValue
	}
	isNumberInText := operands.valued && slices.ContainsFunc(operands.hazards(), hazard.isOfUnknownColumn)
	if slices.Contains(orderings, e.Op) && (len(operands.columns) > 1 || isNumberInText) {
		l.noteUnfound(operands)
	}
	return truthValue
}

var orderings = []sqltree.Op{sqltree.Less, sqltree.LessEqual, sqltree.Greater, sqltree.GreaterEqual, sqltree.Between}

// noteSearch follows the filters of the subquery under EXISTS, IN, ANY or ALL, and returns a condition's other operands.
func (l *lineage) noteSearch(at vantage, e *sqltree.Expr) []*sqltree.Expr {
	last := len(e.Args) - 1
	if e.Op != sqltree.Other || last < 0 || e.Args[last].Op != sqltree.Subquery {
		return e.Args
	}
	below := &scope.Level{Query: e.Args[last].Query, Parent: at.Level}
	if e.Form == sqltree.Membership {
		below.Sought = e.Args[0]
	}
	if below.Sought != nil || !l.isFixedSubquery(e.Args[last]) {
		l.noteFilters(below)
	}
	return e.Args[:last]
}

// takeDeciders returns those that have been noted since it was last called. A column without a range is none.
func (l *lineage) takeDeciders() []hazard {
	noted := slices.DeleteFunc(l.deciders, func(h hazard) bool { return h.kind == unknown })
	l.deciders, l.steps = nil, maxSteps
	return noted
}

// noteFilters follows the conditions that choose the rows of a level, and of the queries that it reads.
func (l *lineage) noteFilters(lv *scope.Level) {
	l.steps--
	if l.steps < 0 {
		return
	}
	at := vantage{Level: lv}
	l.note(at, counted, lv.Query.Where)
	lv.Query.EachSource(func(s *sqltree.Source) {
		if s.Join != nil {
			l.note(at, counted, s.Join.On)
		}
	})
	for _, source := range bind.Sources(lv.Query) {
		if l.isTransparent(source) {
			l.noteFilters(&scope.Level{Query: l.Binding.Target(source).Query, Parent: lv, Source: source})
		}
	}
	for _, branch := range lv.Query.Branches {
		if below := (&scope.Level{Query: branch, Parent: lv}); l.leadsToSample(below) || !l.leadsToSample(lv) {
			l.noteFilters(below)
		}
	}
}

// noteGroups follows the keys that sort values into classes, as a histogram does. A [sound.Period] has guards of its own.
func (l *lineage) noteGroups(s *sound.Shape) {
	a := s.Aggregation
	for i, key := range a.Keys {
		switch {
		case s.IsPeriod(i):
		case l.isStoredColumn(a.Top, key):
		default:
			l.note(vantage{Level: a.Top}, compared, key)
		}
	}
}

func (l *lineage) isStoredColumn(lv *scope.Level, e *sqltree.Expr) bool {
	stored, ok := l.storedForm(lv, e)
	return ok && stored.expr.Op == sqltree.Column
}
