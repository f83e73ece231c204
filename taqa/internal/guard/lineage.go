package guard

import (
	"cmp"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// maxSteps bounds the work of following one total, since views and aliases can double it at every layer.
const maxSteps = 20_000

// lineage follows expressions down to stored columns, for the rows that come from one sampled table.
type lineage struct {
	scope.Scope
	*inquiry
	sampled *sound.Table
	// number is the sampled table's in the plan.
	number int
	// steps counts down from maxSteps. What lies beyond is unchecked.
	steps int
	// key is set for a sample by key, which has all of a value's rows or none.
	key *sound.Key
	// use is what the query makes of the expression that is being followed.
	use use
	// deciders has the hazards of the columns that were met in a comparison.
	deciders []hazard
}

// vantage is where an expression is computed: a level, and conditions there that are known to hold or not to.
type vantage struct {
	*scope.Level
	holding, failing []*sqltree.Expr
}

func (v vantage) given(condition *sqltree.Expr) vantage {
	v.holding = slices.Concat(v.holding, sqltree.Conjuncts(condition))
	return v
}

func (v vantage) unless(condition *sqltree.Expr) vantage {
	v.failing = append(slices.Clip(v.failing), condition)
	return v
}

// sameOccurrence reports whether two levels are reached from the root in the same way.
func sameOccurrence(a, b *scope.Level) bool {
	return a == b || a != nil && b != nil && a.Query == b.Query && a.Source == b.Source && sameOccurrence(a.Parent, b.Parent)
}

// leadsToSample reports whether the sampled table's rows pass through a level.
func (l *lineage) leadsToSample(lv *scope.Level) bool {
	return slices.ContainsFunc(l.sampled.Path(), func(own *scope.Level) bool { return sameOccurrence(own, lv) })
}

// ofName follows a column's name, and then any fields inside the column.
func (l *lineage) ofName(at vantage, e *sqltree.Expr, fields []string) reach {
	ref := l.Binding.Resolve(at.Query, e.Name)
	owner := at
	for owner.Level != nil && owner.Query != ref.Query {
		owner = vantage{Level: owner.Parent}
	}
	switch {
	case ref.Meaning == bind.Nothing && e.MayBeConstant:
		return unboundedIn()
	case owner.Level == nil:
	case ref.Meaning == bind.OfSelect && ref.Expr != nil:
		return l.ofField(owner, ref.Expr, fields)
	case ref.Meaning == bind.OfSource:
		r := l.ofSource(owner, ref.Source, ref.Index, slices.Concat(ref.Fields, fields))
		if ref.Merged && sqltree.KeepsRightRows(ref.Query) {
			return anyOf(r, untraced(e.Name.String()))
		}
		return r
	}
	return untraced(e.Name.String())
}

// ofField follows fields inside the value of an expression, or the expression itself if there are none.
func (l *lineage) ofField(at vantage, e *sqltree.Expr, fields []string) reach {
	switch {
	case len(fields) == 0:
		return l.of(at, e)
	case e.Op == sqltree.Column && l.steps > 0:
		l.steps--
		return l.ofName(at, e, fields)
	}
	return unboundedIn(l.of(at, e))
}

// ofSource follows a column of a source, and narrows it by the conditions on it.
func (l *lineage) ofSource(at vantage, source *sqltree.Source, index int, fields []string) reach {
	r := untraced(l.columnLabel(source, index, fields))
	switch target := l.Binding.Target(source); {
	case listedRows(source) != nil:
		r = l.ofListed(vantage{Level: at.Level}, listedRows(source), index, r)
	case l.isTransparent(source):
		r = l.ofOutput(&scope.Level{Query: target.Query, Parent: at.Level, Source: source}, index, fields, r)
	case l.isStored(source) && index < len(target.Table.Columns) && l.use != counted:
		column := append(sqltree.Name{target.Table.Columns[index].Name}, fields...)
		r = l.ofStored(occurrence{at.Level, source}, column)
	}
	r = l.narrowed(at.given(at.Query.Where), r, func(e *sqltree.Expr) bool {
		if e.Op != sqltree.Column {
			return false
		}
		ref := l.Binding.Resolve(at.Query, e.Name)
		return ref.Source == source && ref.Index == index && slices.Equal(ref.Fields, fields)
	})
	if l.use == compared && l.isStored(source) {
		l.deciders = merged(l.deciders, r.hazards())
	}
	return r
}

// ofStored follows a column of the sampled table, or of one that is read whole.
func (l *lineage) ofStored(at occurrence, column sqltree.Name) reach {
	label := at.source.Table.Last() + "." + column.String()
	if at.is(occurrenceOf(l.sampled)) {
		return reachOfColumn(label, l.extent(l.sampled.Table, l.number, column))
	}
	return l.ofJoined(at, column, label)
}

// isTransparent reports whether a source is a query whose rows can be told from its own sources.
func (l *lineage) isTransparent(source *sqltree.Source) bool {
	target := l.Binding.Target(source)
	return target != nil && target.Query != nil && (target.Table == nil || target.Table.Obstacle == "") &&
		(target.CTE == nil || !target.CTE.Recursive)
}

func (l *lineage) isStored(source *sqltree.Source) bool {
	target := l.Binding.Target(source)
	return target != nil && target.Table != nil && target.Table.Name != nil && target.Table.View == ""
}

func (l *lineage) columnLabel(source *sqltree.Source, index int, fields []string) string {
	name := sqltree.Name{cmp.Or(bind.Alias(source), "subquery"), "*"}
	if source.Table != nil {
		name[0] = source.Table.Last()
	}
	if columns := l.Binding.Source(source).Columns; 0 <= index && index < len(columns) {
		name[1] = cmp.Or(columns[index].Name, "*")
	}
	return append(name, fields...).String()
}

// ofOutput follows a column of a query. It returns lost where it cannot.
func (l *lineage) ofOutput(lv *scope.Level, index int, fields []string, lost reach) reach {
	q, at := lv.Query, vantage{Level: lv}
	l.steps--
	if l.steps < 0 || q.ByName {
		return lost
	}
	if rows := rowsOfList(q); rows != nil {
		return l.ofListed(at, rows, index, lost)
	}
	if q.Branches != nil {
		var all []reach
		for _, branch := range q.Branches {
			// The rows of the other branches owe nothing to this sample.
			if below := (&scope.Level{Query: branch, Parent: lv}); l.leadsToSample(below) || !l.leadsToSample(lv) {
				all = append(all, l.ofOutput(below, index, fields, lost))
			}
		}
		return anyOf(all...)
	}
	outputs := l.Binding.Outputs(q)
	if outputs.Partial || index >= len(outputs.Columns) {
		return lost
	}
	column := outputs.Columns[index]
	if column.Expr == nil {
		return l.ofSource(at, column.Source, column.Index, fields)
	}
	return l.ofField(at, column.Expr, fields)
}

func (l *lineage) ofListed(at vantage, rows [][]*sqltree.Expr, index int, lost reach) (r reach) {
	for _, row := range rows {
		if index >= len(row) {
			return lost
		}
		r = anyOf(r, l.of(at, row[index]))
	}
	// It varies from row to row, so it needs a name in case a function of it is unknown.
	r.columns = merged(r.columns, lost.columns)
	return r
}

// The comparisons that hold when the operands are swapped, and when a comparison fails.
var (
	swappedComparisons = map[sqltree.Op]sqltree.Op{
		sqltree.Less: sqltree.Greater, sqltree.LessEqual: sqltree.GreaterEqual, sqltree.Greater: sqltree.Less,
		sqltree.GreaterEqual: sqltree.LessEqual, sqltree.Equal: sqltree.Equal, sqltree.NotEqual: sqltree.NotEqual,
	}
	failedComparisons = map[sqltree.Op]sqltree.Op{
		sqltree.Less: sqltree.GreaterEqual, sqltree.LessEqual: sqltree.Greater, sqltree.Greater: sqltree.LessEqual,
		sqltree.GreaterEqual: sqltree.Less, sqltree.Equal: sqltree.NotEqual, sqltree.NotEqual: sqltree.Equal,
	}
)

// narrowed applies the conditions that compare a column, which isColumn recognises, with constants.
func (l *lineage) narrowed(at vantage, r reach, isColumn func(*sqltree.Expr) bool) reach {
	compare := func(op sqltree.Op, left, right *sqltree.Expr) {
		if isColumn(right) {
			op, left, right = swappedComparisons[op], right, left
		}
		if isColumn(left) && sqltree.IsConstant(right) {
			r = r.compared(op, l.of(vantage{Level: at.Level}, right))
		}
	}
	for _, e := range at.holding {
		switch {
		case e.Op == sqltree.Between:
			compare(sqltree.GreaterEqual, e.Args[0], e.Args[1])
			compare(sqltree.LessEqual, e.Args[0], e.Args[2])
		case swappedComparisons[e.Op] != sqltree.Other:
			compare(e.Op, e.Args[0], e.Args[1])
		}
	}
	for _, e := range at.failing {
		if op := failedComparisons[e.Op]; op != sqltree.Other {
			compare(op, e.Args[0], e.Args[1])
		}
	}
	return r
}

// compared keeps the values that pass a comparison with a constant.
func (r reach) compared(op sqltree.Op, constant reach) reach {
	if !constant.isFixed() || constant.isTemporal() != r.isTemporal() || r.kind == contract.Span {
		return r
	}
	limit, step := constant.Low, 0.0
	if r.kind == contract.Whole && constant.kind == contract.Whole {
		step = 1
	}
	switch op {
	case sqltree.Less:
		return r.atMost(limit - step)
	case sqltree.LessEqual:
		return r.atMost(limit)
	case sqltree.Greater:
		return r.atLeast(limit + step)
	case sqltree.GreaterEqual:
		return r.atLeast(limit)
	case sqltree.Equal:
		return r.atMost(limit).atLeast(limit)
	}
	r.nonzero = r.nonzero || limit == 0
	return r
}
