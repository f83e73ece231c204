package sound

import (
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// A grand total is a scalar subquery that sums or counts the very rows that the query around it groups. It is
// the total over all groups, so it comes from the same sample, and its error largely cancels in a share.

// GrandTotals returns the subqueries that are, beside an aggregate in the select list of the outermost query.
// A query that keeps only some groups has none, since it may have too many to return them all.
func GrandTotals(b *bind.Binding) map[*sqltree.Query]bool {
	s, err := scope.Screen(b)
	if err != nil {
		return nil
	}
	return (&Aggregation{Scope: s}).grandTotals()
}

func (s *Aggregation) grandTotals() map[*sqltree.Query]bool {
	q, found := s.Binding.Root, map[*sqltree.Query]bool{}
	if !s.Binding.Syntax.Composes || q.Sets != nil || q.Having != nil || q.Limit != nil {
		return nil
	}
	for _, item := range q.Items {
		if item.Expr.Find(s.Binding.IsAggregate) == nil {
			continue
		}
		item.Expr.Replace(func(e *sqltree.Expr) *sqltree.Expr {
			if e.Op == sqltree.Subquery && s.totalsRowsOf(e.Query, q) {
				found[e.Query] = true
			}
			if e.Op == sqltree.Other || sqltree.IsWindow(e) || s.Binding.IsAggregate(e) {
				return e // a subquery under these is not a value of the group's
			}
			return nil
		})
	}
	return found
}

// totalsRowsOf reports whether a subquery of q is no more than one SUM or COUNT over q's own FROM and WHERE. It
// compares them as they are written, so the names in its aggregate mean the same in q.
func (s *Aggregation) totalsRowsOf(sub, q *sqltree.Query) bool {
	if s.Construct(sub) != "" || sub.With != nil || sub.Branches != nil || sub.GroupBy != nil || sub.GroupAll || sub.OrderBy != nil ||
		len(sub.Items) != 1 || len(s.Binding.Correlations(sub)) > 0 {
		return false
	}
	e := sub.Items[0].Expr
	if _, average, ok := s.totalOf(e); !ok || average || !s.Binding.IsAggregate(e) || e.Find(sqltree.IsSubquery) != nil {
		return false
	}
	rows := func(q *sqltree.Query) string {
		return s.Printer(nil).Select(sqltree.Select{Distinct: q.Distinct, From: q.From, Where: q.Where})
	}
	return rows(sub) == rows(q)
}

func (b *builder) isGrandTotal(e *sqltree.Expr) bool {
	return sqltree.IsSubquery(e) && b.Grand[e.Query]
}

func (b *builder) grandTotal(e *sqltree.Expr) *formula.Node {
	t, _, _ := b.totalOf(e.Query.Items[0].Expr)
	return b.withType(b.total(t, 1+intern(&b.Ranks, "")), e)
}
