package rewrite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// decorrelated returns a printer with this rule applied to its WHERE, and reports whether it applies anywhere:
//
//	x < (SELECT AVG(y) FROM u WHERE u.k = t.k AND …)
//
// becomes a join to (SELECT k, AVG(y) FROM u WHERE … GROUP BY k) on k. A row with no match is dropped
// by the join, as it was by the comparison with NULL. So the rule does not hold for COUNT.
func (p printer) decorrelated() (printer, bool) {
	joined, own := p, *p.Aggregation
	var conditions []string
	for _, condition := range sqltree.Conjuncts(p.Where) {
		var equalities []string
		if sqltree.Equal <= condition.Op && condition.Op <= sqltree.GreaterEqual {
			condition = condition.Replace(func(e *sqltree.Expr) *sqltree.Expr {
				if e.Op != sqltree.Subquery || !slices.Contains(condition.Args, e) {
					return nil
				}
				alias := sqltree.Numbered("d", len(joined.extraSources))
				source, on := p.grouped(e.Query, alias)
				if on == nil {
					return e
				}
				joined.extraSources = append(joined.extraSources, source)
				equalities = append(equalities, on...)
				return &sqltree.Expr{Op: sqltree.Column, Name: sqltree.Name{alias, sqltree.Numbered("v", 0)}}
			})
		}
		conditions = append(append(conditions, "("+p.SQL(condition)+")"), equalities...)
	}
	own.Where = new(sqltree.Expr).SetText(strings.Join(conditions, " AND "))
	joined.Aggregation = &own
	return joined, joined.extraSources != nil
}

// grouped returns a scalar subquery as a source with one row for each key, and the conditions that
// join it. There are none if the rule does not apply.
func (p printer) grouped(q *sqltree.Query, alias string) (source string, on []string) {
	if len(q.Items) != 1 || p.Construct(q) != "" || q.With != nil || q.GroupBy != nil || q.GroupAll || !p.isNullOverNothing(q.Items[0].Expr) {
		return "", nil
	}
	correlations := p.Binding.Correlations(q)
	var items, keys, local []string
	for _, condition := range sqltree.Conjuncts(q.Where) {
		outer := slices.IndexFunc(condition.Args, func(e *sqltree.Expr) bool { return slices.Contains(correlations, e) })
		if condition.Op != sqltree.Equal || outer < 0 {
			local = append(local, "("+p.SQL(condition)+")")
			continue
		}
		// With equal types and collations, grouping and the comparison agree on what is equal.
		inner, column := condition.Args[1-outer], sqltree.Numbered("k", len(keys))
		if typ := p.columnType(q, inner); typ == "" || typ != p.columnType(q, condition.Args[outer]) || slices.Contains(correlations, inner) {
			return "", nil
		}
		items = append(items, p.SQL(inner)+" AS "+column)
		keys = append(keys, p.SQL(inner))
		on = append(on, fmt.Sprintf("%s.%s = %s", alias, column, p.SQL(condition.Args[outer])))
	}
	if len(on) != len(correlations) {
		return "", nil
	}
	uncorrelated := *q
	uncorrelated.Where = nil
	if local != nil {
		uncorrelated.Where = new(sqltree.Expr).SetText(strings.Join(local, " AND "))
	}
	items = append(items, p.SQL(q.Items[0].Expr)+" AS "+sqltree.Numbered("v", 0))
	return "(" + printer{Aggregation: p.Aggregation}.selection(&scope.Level{Query: &uncorrelated}, sqltree.Select{Items: items, Keys: keys}) + ") AS " + alias, on
}

// isNullOverNothing reports whether an aggregating expression is NULL over no rows. Division is
// left out, since it could fail on a key that the outer query never asks for.
func (p printer) isNullOverNothing(e *sqltree.Expr) bool {
	switch e.Op {
	case sqltree.Call:
		return slices.Contains([]string{"sum", "avg", "min", "max"}, p.Builtin(e))
	case sqltree.Add, sqltree.Subtract, sqltree.Multiply, sqltree.Negate:
		return slices.ContainsFunc(e.Args, p.isNullOverNothing) &&
			!slices.ContainsFunc(e.Args, func(arg *sqltree.Expr) bool { return arg.Op != sqltree.Number && !p.isNullOverNothing(arg) })
	}
	return false
}

// columnType is the type of a column of a table or a view, and "" for any other expression.
func (p printer) columnType(q *sqltree.Query, e *sqltree.Expr) string {
	if e.Op != sqltree.Column {
		return ""
	}
	ref := p.Binding.Resolve(q, e.Name)
	if ref.Meaning != bind.OfSource || ref.Merged || len(ref.Fields) > 0 {
		return ""
	}
	if target := p.Binding.Target(ref.Source); target != nil && target.Table != nil && ref.Index < len(target.Table.Columns) {
		return target.Table.Columns[ref.Index].Type
	}
	return ""
}
