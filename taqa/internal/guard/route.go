package guard

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// occurrence is one reading of a stored table.
type occurrence struct {
	level  *scope.Level
	source *sqltree.Source
}

func occurrenceOf(t *sound.Table) occurrence { return occurrence{t.Level, t.Source} }

func (o occurrence) is(other occurrence) bool {
	return o.source == other.source && sameOccurrence(o.level, other.level)
}

// storedExpr is an expression on the unqualified columns of one stored table.
type storedExpr struct {
	occurrence
	expr *sqltree.Expr
}

// storedForm writes an expression of a level out, down to stored columns. It reports whether they are those of one
// table, and its value comes from one row of that.
func (l *lineage) storedForm(lv *scope.Level, root *sqltree.Expr) (stored storedExpr, ok bool) {
	ok = true
	stored.expr = root.Replace(func(e *sqltree.Expr) *sqltree.Expr {
		if e.Op == sqltree.Subquery || sqltree.IsWindow(e) || l.Binding.IsAggregate(e) {
			ok = false
			return e
		}
		if e.Op != sqltree.Column {
			return nil
		}
		column, found := l.storedName(lv, e.Name)
		if !found || stored.source != nil && !stored.is(column.occurrence) {
			ok = false
			return e
		}
		stored.occurrence = column.occurrence
		return column.expr
	})
	return stored, ok && stored.source != nil
}

func (l *lineage) storedName(lv *scope.Level, name sqltree.Name) (storedExpr, bool) {
	ref := l.Binding.Resolve(lv.Query, name)
	for lv != nil && lv.Query != ref.Query {
		lv = lv.Parent
	}
	if lv == nil || ref.Meaning != bind.OfSource || len(ref.Fields) > 0 || ref.Merged && sqltree.KeepsRightRows(ref.Query) {
		return storedExpr{}, false
	}
	return l.storedColumn(lv, scope.SourceColumn{Source: ref.Source, Index: ref.Index})
}

func (l *lineage) storedColumn(lv *scope.Level, column scope.SourceColumn) (storedExpr, bool) {
	target := l.Binding.Target(column.Source)
	l.steps--
	switch {
	case l.steps < 0:
	case l.isStored(column.Source) && column.Index < len(target.Table.Columns):
		name := sqltree.Name{target.Table.Columns[column.Index].Name}
		return storedExpr{occurrence{lv, column.Source}, &sqltree.Expr{Op: sqltree.Column, Name: name}}, true
	case l.isTransparent(column.Source) && target.Query.Branches == nil && target.Query.Sets == nil:
		if outputs := l.Binding.Outputs(target.Query); !outputs.Partial && column.Index < len(outputs.Columns) {
			below := &scope.Level{Query: target.Query, Parent: lv, Source: column.Source}
			return l.storedForm(below, l.Binding.StarColumn(outputs.Columns[column.Index]))
		}
	}
	return storedExpr{}, false
}

// link says that a row of one table counts only beside the rows of another for which two expressions are equal.
type link struct{ own, other storedExpr }

// linksOf lists those of a table, in its own level and in the levels above.
func (l *lineage) linksOf(table occurrence) (links []link) {
	for lv := table.level; lv != nil; lv = lv.Parent {
		for _, match := range l.matches(lv) {
			if match.own.is(table) && !match.other.is(table) {
				links = append(links, match)
			}
		}
	}
	return links
}

// matches lists the equalities of a level's WHERE, its joins and the IN that searches it, once for each side whose rows must meet them.
func (l *lineage) matches(lv *scope.Level) (all []link) {
	add := func(a, b storedExpr, kept []*sqltree.Source) {
		for _, match := range []link{{a, b}, {b, a}} {
			if !slices.Contains(kept, match.own.sourceAt(lv)) {
				all = append(all, match)
			}
		}
	}
	addAll := func(condition *sqltree.Expr, kept []*sqltree.Source) {
		for _, e := range sharedEqualities(condition, l.SQL) {
			a, isA := l.storedForm(lv, e.Args[0])
			b, isB := l.storedForm(lv, e.Args[1])
			if isA && isB {
				add(a, b, kept)
			}
		}
	}
	addAll(lv.Query.Where, nil)
	if outputs := l.Binding.Outputs(lv.Query).Columns; lv.Sought != nil && len(outputs) == 1 && lv.Query.Branches == nil {
		a, isA := l.storedForm(lv, l.Binding.StarColumn(outputs[0]))
		b, isB := l.storedForm(lv.Parent, lv.Sought)
		if isA && isB {
			all = append(all, link{a, b})
		}
	}
	lv.Query.EachSource(func(s *sqltree.Source) {
		j := s.Join
		if j == nil || j.Kind == sqltree.Semi || j.Kind == sqltree.Anti {
			return
		}
		if j.On.Find(func(e *sqltree.Expr) bool { return l.isShadowed(lv.Query, s, e) }) == nil {
			addAll(j.On, keptSources(j))
		}
		for _, name := range j.Using {
			left, right := l.firstNamed(j.Left, name), l.firstNamed(j.Right, name)
			a, isA := l.storedColumn(lv, left.SourceColumn)
			b, isB := l.storedColumn(lv, right.SourceColumn)
			if isA && isB {
				add(a, b, keptSources(j))
			}
		}
	})
	return all
}

// sourceAt returns the source through which a level reads a table, or nil if that is not in its FROM clause.
func (o occurrence) sourceAt(lv *scope.Level) *sqltree.Source {
	source := o.source
	for own := o.level; own != nil; own = own.Parent {
		if sameOccurrence(own, lv) {
			return source
		}
		source = own.Source
	}
	return nil
}

// hop joins a table to the one before it on a route. near is SQL on the columns of that one, and far on its own.
type hop struct {
	table     *contract.Table
	near, far []string
}

// route leads from the sampled table to another, by equalities.
type route struct {
	hops []hop
	// columns are those of the sampled table that the first hop uses.
	columns []string
}

// maxHops bounds a route, which a snowflake schema needs two or three of.
const maxHops = 4

// routeTo returns the route to a table, which has no hops if there is none.
func (l *lineage) routeTo(table occurrence, most int) route {
	links := l.linksOf(table)
	for _, first := range links {
		var r route
		before := first.other.occurrence
		isDirect := before.is(occurrenceOf(l.sampled))
		if !isDirect {
			if most == 1 || slices.ContainsFunc(links, func(k link) bool { return k.other.is(occurrenceOf(l.sampled)) }) {
				continue
			}
			r = l.routeTo(before, most-1)
			if r.hops == nil {
				continue
			}
		}
		last := hop{table: l.Binding.Target(table.source).Table}
		for _, k := range links {
			if !k.other.is(before) {
				continue
			}
			last.near = append(last.near, l.SQL(k.other.expr))
			last.far = append(last.far, l.SQL(k.own.expr))
			k.other.expr.Walk(func(e *sqltree.Expr) {
				if isDirect && e.Op == sqltree.Column {
					r.columns = merged(r.columns, e.Name)
				}
			})
		}
		r.hops = append(r.hops, last)
		return r
	}
	return route{}
}

// reaching prints the condition that a row of the sampled table leads to a row which meets another condition.
func (r route) reaching(condition string, quote func(string) string) string {
	for _, h := range slices.Backward(r.hops) {
		condition = "(" + strings.Join(h.near, ", ") + ") IN (SELECT " + strings.Join(h.far, ", ") + " FROM " + h.table.Name.SQL(quote) + " WHERE " + condition + ")"
	}
	return condition
}
