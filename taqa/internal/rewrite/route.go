package rewrite

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// occurrence is one reading of a stored table.
type occurrence struct {
	level  *level
	source *sqltree.Source
}

func (t *Table) occurrence() occurrence { return occurrence{t.level, t.source} }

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
func (l *lineage) storedForm(lv *level, root *sqltree.Expr) (stored storedExpr, ok bool) {
	ok = true
	stored.expr = root.Replace(func(e *sqltree.Expr) *sqltree.Expr {
		if e.Op == sqltree.Subquery || isWindow(e) || l.binding.IsAggregate(e) {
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

func (l *lineage) storedName(lv *level, name sqltree.Name) (storedExpr, bool) {
	ref := l.binding.Resolve(lv.query, name)
	for lv != nil && lv.query != ref.Query {
		lv = lv.parent
	}
	if lv == nil || ref.Meaning != bind.OfSource || len(ref.Fields) > 0 || ref.Merged && keepsRightRows(ref.Query) {
		return storedExpr{}, false
	}
	return l.storedColumn(lv, sourceColumn{ref.Source, ref.Index})
}

func (l *lineage) storedColumn(lv *level, column sourceColumn) (storedExpr, bool) {
	target := l.binding.Target(column.source)
	switch l.steps--; {
	case l.steps < 0:
	case l.isStored(column.source) && column.index < len(target.Table.Columns):
		name := sqltree.Name{target.Table.Columns[column.index].Name}
		return storedExpr{occurrence{lv, column.source}, &sqltree.Expr{Op: sqltree.Column, Name: name}}, true
	case l.isTransparent(column.source) && target.Query.Branches == nil && target.Query.Sets == nil:
		if outputs := l.binding.Outputs(target.Query); !outputs.Partial && column.index < len(outputs.Columns) {
			below := &level{query: target.Query, parent: lv, source: column.source}
			return l.storedForm(below, l.binding.StarColumn(outputs.Columns[column.index]))
		}
	}
	return storedExpr{}, false
}

// link says that a row of one table counts only beside the rows of another for which two expressions are equal.
type link struct{ own, other storedExpr }

// linksOf lists those of a table, in its own level and in the levels above.
func (l *lineage) linksOf(table occurrence) (links []link) {
	for lv := table.level; lv != nil; lv = lv.parent {
		for _, match := range l.matches(lv) {
			if match.own.is(table) && !match.other.is(table) {
				links = append(links, match)
			}
		}
	}
	return links
}

// matches lists the equalities of a level's WHERE, its joins and the IN that searches it, once for each side whose rows must meet them.
func (l *lineage) matches(lv *level) (all []link) {
	add := func(a, b storedExpr, kept []*sqltree.Source) {
		for _, match := range []link{{a, b}, {b, a}} {
			if !slices.Contains(kept, match.own.sourceAt(lv)) {
				all = append(all, match)
			}
		}
	}
	addAll := func(condition *sqltree.Expr, kept []*sqltree.Source) {
		for _, e := range sharedEqualities(condition, l.sql) {
			a, isA := l.storedForm(lv, e.Args[0])
			b, isB := l.storedForm(lv, e.Args[1])
			if isA && isB {
				add(a, b, kept)
			}
		}
	}
	addAll(lv.query.Where, nil)
	if outputs := l.binding.Outputs(lv.query).Columns; lv.sought != nil && len(outputs) == 1 && lv.query.Branches == nil {
		a, isA := l.storedForm(lv, l.binding.StarColumn(outputs[0]))
		b, isB := l.storedForm(lv.parent, lv.sought)
		if isA && isB {
			all = append(all, link{a, b})
		}
	}
	lv.query.EachSource(func(s *sqltree.Source) {
		j := s.Join
		if j == nil || j.Kind == sqltree.Semi || j.Kind == sqltree.Anti {
			return
		}
		if j.On.Find(func(e *sqltree.Expr) bool { return l.isShadowed(lv.query, s, e) }) == nil {
			addAll(j.On, keptSources(j))
		}
		for _, name := range j.Using {
			left, right := l.firstNamed(j.Left, name), l.firstNamed(j.Right, name)
			a, isA := l.storedColumn(lv, sourceColumn{left.source, left.index})
			b, isB := l.storedColumn(lv, sourceColumn{right.source, right.index})
			if isA && isB {
				add(a, b, keptSources(j))
			}
		}
	})
	return all
}

// sourceAt returns the source through which a level reads a table, or nil if that is not in its FROM clause.
func (o occurrence) sourceAt(lv *level) *sqltree.Source {
	source := o.source
	for own := o.level; own != nil; own = own.parent {
		if sameOccurrence(own, lv) {
			return source
		}
		source = own.source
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
		isDirect := before.is(l.sampled.occurrence())
		if !isDirect {
			if most == 1 || slices.ContainsFunc(links, func(k link) bool { return k.other.is(l.sampled.occurrence()) }) {
				continue
			}
			r = l.routeTo(before, most-1)
			if r.hops == nil {
				continue
			}
		}
		last := hop{table: l.binding.Target(table.source).Table}
		for _, k := range links {
			if !k.other.is(before) {
				continue
			}
			last.near, last.far = append(last.near, l.sql(k.other.expr)), append(last.far, l.sql(k.own.expr))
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
