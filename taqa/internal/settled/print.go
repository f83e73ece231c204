package settled

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// printer writes out the queries that must change. Every other keeps the engine's own text.
type printer struct {
	*bind.Binding
	// replaced has what stands in the place of some queries. A view that has one inside is written out.
	replaced map[*sqltree.Query]*sqltree.Query
	// detached is set for a statement that has no WITH, in which each CTE is written out where it is read.
	detached bool
	// standIns has the queries that some sources read in place of their own.
	standIns map[*sqltree.Source]string
	steps    int
	err      error
}

// mostSteps stops CTEs that read each other from being written out without end.
const mostSteps = 2000

func (p *printer) fail(construct string) string {
	p.err = cmp.Or(p.err, refuse("the query uses ", construct, ", which cannot be combined with kept totals"))
	return ""
}

func list(texts []string) string { return strings.Join(texts, ", ") }

// raw is an expression that prints as the given SQL.
func raw(sql string) *sqltree.Expr { return new(sqltree.Expr).SetText(sql) }

func column(name string) *sqltree.Expr {
	return &sqltree.Expr{Op: sqltree.Column, Name: sqltree.Name{name}}
}

func (p *printer) clauses() sqltree.Printer {
	return sqltree.Printer{Quote: p.Syntax.Quote, Expr: p.expr, StandIn: p.standIn}
}

func (p *printer) expr(e *sqltree.Expr) string {
	return e.Replace(func(e *sqltree.Expr) *sqltree.Expr {
		switch {
		case e.Obstacle != "":
			p.fail(e.Obstacle)
		case e.Op == sqltree.Star:
			p.fail("* as a value")
		case e.Op == sqltree.Subquery:
			return &sqltree.Expr{Op: sqltree.Subquery, Query: &sqltree.Query{Text: p.query(e.Query)}}
		}
		return nil
	}).SQL(p.Syntax.Quote)
}

func (p *printer) exprs(exprs []*sqltree.Expr) (texts []string) {
	for _, e := range exprs {
		texts = append(texts, p.expr(e))
	}
	return texts
}

// conjunction prints that all of some conditions hold.
func (p *printer) conjunction(conditions []*sqltree.Expr) string {
	if len(conditions) == 0 {
		return "true"
	}
	return "(" + strings.Join(p.exprs(conditions), ") AND (") + ")"
}

// changes reports whether a query's own text will not do.
func (p *printer) changes(q *sqltree.Query) (changed bool) {
	var own []*sqltree.CTE
	q.Walk(func(inner *sqltree.Query) { own = append(own, inner.With...) })
	q.Walk(func(inner *sqltree.Query) {
		changed = changed || p.replaced[inner] != nil || slices.ContainsFunc(bind.Sources(inner), func(s *sqltree.Source) bool {
			target := p.Target(s)
			return p.isWrittenOut(target) && !slices.Contains(own, target.CTE)
		})
	})
	return changed
}

// isWrittenOut reports whether a CTE's or a view's query takes the place of its name.
func (p *printer) isWrittenOut(target *bind.Target) bool {
	if target == nil || target.Query == nil {
		return false
	}
	if p.detached {
		return target.CTE != nil
	}
	return target.Table != nil && p.changes(target.Query)
}

func (p *printer) query(q *sqltree.Query) string {
	p.steps++
	switch {
	case p.err != nil:
		return ""
	case p.steps > mostSteps:
		return p.fail("a recursive CTE, or too many queries")
	case q.Text != "" && !p.changes(q) && !slices.ContainsFunc(q.Extra, func(e *sqltree.Expr) bool { return e.Obstacle != "" }):
		return q.Text
	}
	q = cmp.Or(p.replaced[q], q)
	if obstacle := q.OtherObstacle(); obstacle != "" {
		return p.fail(obstacle)
	}
	if q.Branches == nil {
		return p.with(q) + p.selection(q) + p.ordering(q)
	}
	var branches []string
	for _, branch := range q.Branches {
		branches = append(branches, "("+p.query(branch)+")")
	}
	operator := " UNION ALL "
	if q.UnionDistinct {
		operator = " UNION "
	}
	return p.with(q) + strings.Join(branches, operator) + p.ordering(q)
}

func (p *printer) with(q *sqltree.Query) string {
	if p.detached {
		return ""
	}
	var ctes []string
	for _, cte := range q.With {
		ctes = append(ctes, p.Syntax.Quote(cte.Name)+p.clauses().Names(cte.Columns)+" AS ("+p.query(cte.Query)+")")
	}
	return sqltree.With(ctes, slices.ContainsFunc(q.With, func(cte *sqltree.CTE) bool { return cte.Recursive }))
}

func (p *printer) selection(q *sqltree.Query) string {
	s := sqltree.Select{Distinct: q.Distinct, Where: q.Where, Keys: p.exprs(q.GroupBy), Sets: q.Sets, Having: q.Having, Qualify: q.Qualify}
	if q.GroupAll {
		s.Keys, s.Sets = []string{"ALL"}, nil
	}
	for _, item := range q.Items {
		s.Items = append(s.Items, p.item(item))
	}
	return p.over(q, s)
}

// over prints a SELECT with the sources of q.
func (p *printer) over(q *sqltree.Query, s sqltree.Select) string {
	q.EachSource(func(source *sqltree.Source) {
		if source.Obstacle != "" {
			p.fail(source.Obstacle)
		}
	})
	s.From = q.From
	return p.clauses().Select(s)
}

func (p *printer) item(item sqltree.Item) string {
	switch e := item.Expr; {
	case e.Op == sqltree.Star && (e.Modifier != "" || e.Edits != nil || e.Args != nil):
		return p.fail("a * with EXCLUDE, REPLACE or the like")
	case e.Op == sqltree.Star:
		return e.SQL(p.Syntax.Quote)
	case item.Name == "":
		return p.expr(e)
	default:
		return p.expr(e) + " AS " + p.Syntax.Quote(item.Name)
	}
}

// isAll reports whether a sort key is that of ORDER BY ALL.
func isAll(e *sqltree.Expr) bool {
	return e.Op == sqltree.Star && e.Name == nil && e.Args == nil && e.Edits == nil
}

func (p *printer) ordering(q *sqltree.Query) (sql string) {
	var keys []string
	for _, order := range q.OrderBy {
		key := "ALL"
		if !isAll(order.Expr) {
			key = p.expr(order.Expr)
		}
		if order.Desc {
			key += " DESC"
		}
		keys = append(keys, strings.TrimSpace(key+" "+order.Nulls))
	}
	if keys != nil {
		sql = " ORDER BY " + list(keys)
	}
	if q.Limit != nil {
		sql += " LIMIT (" + p.expr(q.Limit) + ")"
	}
	if q.Offset != nil {
		sql += " OFFSET (" + p.expr(q.Offset) + ")"
	}
	return sql
}

// standIn prints a source that is not a join, or returns "" for a table that stays as it is.
func (p *printer) standIn(s *sqltree.Source) string {
	switch target := p.Target(s); {
	case s.Other != nil && slices.ContainsFunc(subqueries(s.Other), p.changes):
		return p.fail("a subquery in the arguments of a table function")
	case s.Other != nil:
		return s.Other.SQL(p.Syntax.Quote)
	case p.standIns[s] != "":
		return "(" + p.standIns[s] + ")" + p.alias(s)
	case s.Lateral:
		return "LATERAL (" + p.query(s.Query) + ")" + p.alias(s)
	case s.Query != nil:
		return "(" + p.query(s.Query) + ")" + p.alias(s)
	case p.isWrittenOut(target):
		p.checkCapture(target)
		return "(" + p.query(target.Query) + ")" + p.alias(s)
	}
	return ""
}

// alias gives a subquery the names of the source that it stands for.
func (p *printer) alias(s *sqltree.Source) string {
	if bind.Alias(s) == "" {
		return ""
	}
	var names []string
	switch target := p.Target(s); {
	case target.CTE != nil:
		names = target.CTE.Columns
	case target.Table != nil && target.Table.View != "":
		for _, c := range target.Table.Columns {
			names = append(names, c.Name)
		}
	}
	names = slices.Concat(s.Columns, names[min(len(names), len(s.Columns)):])
	return p.clauses().As(bind.Alias(s), names)
}

// checkCapture refuses to write out a view that would then read a CTE in place of a table.
func (p *printer) checkCapture(view *bind.Target) {
	if view.Table == nil {
		return
	}
	if view.Table.Obstacle != "" {
		p.fail("a view that cannot be written out")
	}
	view.Query.Walk(func(inner *sqltree.Query) {
		for _, s := range bind.Sources(inner) {
			if len(s.Table) == 1 && p.Target(s).CTE == nil && p.namesCTE(s.Table[0]) {
				p.fail("a CTE with the name of " + s.Table[0] + ", which a view reads")
			}
		}
	})
}

func (p *printer) namesCTE(name string) bool {
	return slices.ContainsFunc(p.Queries, func(q *sqltree.Query) bool {
		return slices.ContainsFunc(q.With, func(cte *sqltree.CTE) bool { return p.Same(cte.Name, name) })
	})
}
