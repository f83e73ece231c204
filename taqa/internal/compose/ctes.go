package compose

import (
	"cmp"
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// text collects the CTEs that the parts of one statement read, as those parts are printed.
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
		t.ctes = append(t.ctes, target.CTE)
		t.open[target.CTE] = false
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

// selection prints a SELECT. standIns has the SQL, with its alias, of the sources that are replaced.
func (t *text) selection(s sqltree.Select, standIns map[*sqltree.Source]string) string {
	printer := t.printer()
	printer.Expr = t.expr
	printer.StandIn = func(source *sqltree.Source) string {
		switch {
		case standIns[source] != "":
		case source.Query != nil:
			t.include(source.Query)
		default:
			t.read(source)
		}
		return standIns[source]
	}
	return printer.Select(s)
}

func (p *planning) printer() sqltree.Printer { return p.names.Printer(nil) }

// statement puts the CTEs that the parts printed so far read in front of sql.
func (t *text) statement(sql string) (string, error) {
	ctes := slices.Clone(t.stored)
	for _, cte := range t.ctes {
		if t.clashes(cte) {
			return "", refuse(cte.Name, " names a CTE and also something else that the query reads; rename the CTE")
		}
		ctes = append(ctes, t.binding.Syntax.Quote(cte.Name)+t.printer().Names(cte.Columns)+" AS ("+cte.Query.Text+")")
	}
	return sqltree.With(ctes, t.recursive) + sql, nil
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
	t.include(q)
	if q.With != nil && t.ctes != nil {
		return "SELECT * FROM (" + q.Text + ") AS " + t.binding.Syntax.Quote("aggregation")
	}
	return q.Text
}

// aliasOf names the i-th source of a query.
func (p *planning) aliasOf(s *sqltree.Source, i int) string {
	return p.binding.Syntax.Quote(cmp.Or(bind.Alias(s), sqltree.Numbered("a", i)))
}
