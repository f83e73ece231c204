package compose

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// text prints parts of the user's query for one statement, and collects the CTEs that they read.
type text struct {
	*planning
	// ctes are those that the statement must define, each after those that it reads.
	ctes []*sqltree.CTE
	// seen has those, and the ones that the parts define themselves. open has those being searched.
	seen, open map[*sqltree.CTE]bool
	recursive  bool
	// stored are further CTEs, of the statement's own.
	stored []string
	// groups is set if a nested part aggregates.
	groups bool
}

func (p *planning) text() *text {
	return &text{planning: p, seen: map[*sqltree.CTE]bool{}, open: map[*sqltree.CTE]bool{}}
}

func (t *text) include(q *sqltree.Query) {
	q.Walk(func(inner *sqltree.Query) {
		t.groups = t.groups || t.binding.Groups(inner)
		for _, cte := range inner.With {
			t.seen[cte] = true
		}
		for _, source := range bind.Sources(inner) {
			t.read(source)
		}
	})
}

func (t *text) read(source *sqltree.Source) {
	target := t.binding.Target(source)
	switch {
	case target == nil || target.Query == nil:
	case target.CTE == nil:
		t.groups = t.groups || t.aggregates(target.Query)
	case t.open[target.CTE]:
		t.recursive = true
	case !t.seen[target.CTE]:
		t.seen[target.CTE], t.open[target.CTE] = true, true
		t.include(target.Query)
		t.ctes, t.open[target.CTE] = append(t.ctes, target.CTE), false
	}
}

func (t *text) expr(e *sqltree.Expr) string {
	e.Walk(func(e *sqltree.Expr) {
		if e.Op == sqltree.Subquery {
			t.include(e.Query)
		}
	})
	return t.names.SQL(e)
}

func (t *text) exprs(exprs []*sqltree.Expr) (texts []string) {
	for _, e := range exprs {
		texts = append(texts, t.expr(e))
	}
	return texts
}

// clause prints a keyword and the conditions that are not nil, or nothing if all are.
func (t *text) clause(keyword string, conditions ...*sqltree.Expr) string {
	texts := t.exprs(slices.DeleteFunc(slices.Clone(conditions), func(e *sqltree.Expr) bool { return e == nil }))
	if len(texts) == 0 {
		return ""
	}
	return " " + keyword + " (" + strings.Join(texts, ") AND (") + ")"
}

func (t *text) groupBy(keys []*sqltree.Expr, sets [][]int) string {
	texts := t.exprs(keys)
	if len(texts) == 0 {
		return ""
	}
	if sets == nil {
		return " GROUP BY " + list(texts)
	}
	var written []string
	for _, set := range sets {
		var members []string
		for _, i := range set {
			members = append(members, texts[i])
		}
		written = append(written, "("+list(members)+")")
	}
	return " GROUP BY GROUPING SETS (" + list(written) + ")"
}

func (t *text) nameList(names []string) string {
	if len(names) == 0 {
		return ""
	}
	var quoted []string
	for _, name := range names {
		quoted = append(quoted, t.binding.Syntax.Quote(name))
	}
	return " (" + list(quoted) + ")"
}

// from prints a FROM clause. standIns has the SQL, with its alias, of the sources that are replaced.
func (t *text) from(sources []*sqltree.Source, standIns map[*sqltree.Source]string) string {
	var texts []string
	for _, source := range sources {
		texts = append(texts, t.source(source, standIns))
	}
	if len(texts) == 0 {
		return ""
	}
	return " FROM " + list(texts)
}

func (t *text) source(s *sqltree.Source, standIns map[*sqltree.Source]string) string {
	quote, alias := t.binding.Syntax.Quote, ""
	if s.Alias != "" {
		alias = " AS " + quote(s.Alias) + t.nameList(s.Columns)
	}
	switch {
	case standIns[s] != "":
		return standIns[s]
	case s.Other != nil:
		return t.expr(s.Other)
	case s.Query != nil && s.Lateral:
		t.include(s.Query)
		return "LATERAL (" + s.Query.Text + ")" + alias
	case s.Query != nil:
		t.include(s.Query)
		return "(" + s.Query.Text + ")" + alias
	case s.Table != nil:
		t.read(s)
		return s.Table.SQL(quote) + alias
	}
	left, right := t.source(s.Join.Left, standIns), t.source(s.Join.Right, standIns)
	if s.Join.Right.Join != nil {
		right = "(" + right + ")"
	}
	sql := left + " " + string(s.Join.Kind) + " " + right + t.clause("ON", s.Join.On)
	if s.Join.Using != nil {
		sql += " USING" + t.nameList(s.Join.Using)
	}
	return sql
}

// statement puts the CTEs that the parts printed so far read in front of sql.
func (t *text) statement(sql string) (string, error) {
	if len(t.ctes)+len(t.stored) == 0 {
		return sql, nil
	}
	ctes := slices.Clone(t.stored)
	for _, cte := range t.ctes {
		if t.clashes(cte) {
			return "", refuse(cte.Name, " names a CTE and also something else that the query reads; rename the CTE")
		}
		ctes = append(ctes, t.binding.Syntax.Quote(cte.Name)+t.nameList(cte.Columns)+" AS ("+cte.Query.Text+")")
	}
	if t.recursive {
		return "WITH RECURSIVE " + list(ctes) + " " + sql, nil
	}
	return "WITH " + list(ctes) + " " + sql, nil
}

// exactStatement is statement for parts that run exactly beside the leaves.
func (t *text) exactStatement(sql string) (string, error) {
	for _, cte := range t.ctes {
		if t.relations[cte.Query] != nil {
			return "", refuse("the CTE ", cte.Name, " is also needed whole, so a sample of it would save nothing")
		}
	}
	t.aggregatesExactly = t.aggregatesExactly || t.groups
	return t.statement(sql)
}

// clashes reports whether a CTE could capture another's name once it has moved.
func (p *planning) clashes(cte *sqltree.CTE) bool {
	return slices.ContainsFunc(p.binding.Queries, func(q *sqltree.Query) bool {
		return slices.ContainsFunc(bind.Sources(q), func(s *sqltree.Source) bool {
			return len(s.Table) == 1 && p.binding.Same(s.Table[0], cte.Name) && p.binding.Target(s).CTE != cte
		})
	})
}

// whole prints a nested query as a statement of its own.
func (t *text) whole(q *sqltree.Query) string {
	if view := t.views[q]; view != nil {
		return "SELECT * FROM " + view.SQL(t.binding.Syntax.Quote)
	}
	if t.include(q); q.With != nil && t.ctes != nil {
		return "SELECT * FROM (" + q.Text + ") AS " + t.binding.Syntax.Quote("aggregation")
	}
	return q.Text
}

// aliasOf names the i-th source of a query.
func (p *planning) aliasOf(s *sqltree.Source, i int) string {
	return p.binding.Syntax.Quote(cmp.Or(bind.Alias(s), name("a", i)))
}
