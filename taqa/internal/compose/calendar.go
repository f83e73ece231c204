package compose

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// onCalendar answers "calendar LEFT JOIN events … GROUP BY day" as the groups of the calendar, read exactly,
// and the aggregates of the inner join. That is the same if the keys and the WHERE read only the calendar,
// and if every aggregate ignores the row of NULLs that stands for no match.
func (p *planning) onCalendar(q *sqltree.Query, s sound.Select) (*view, error) {
	if len(q.From) != 1 || q.From[0].Join == nil || q.From[0].Join.Kind != sqltree.Left || len(s.Keys) == 0 || s.Sets != nil {
		return nil, nil
	}
	inner := *q.From[0].Join
	inner.Kind = sqltree.Inner
	events := bind.Sources(&sqltree.Query{From: []*sqltree.Source{inner.Right}})
	isOfEvents := func(e *sqltree.Expr) bool {
		return e.Op == sqltree.Column && slices.Contains(events, p.binding.Resolve(q, e.Name).Source)
	}
	mayReadEvents := func(root *sqltree.Expr) bool {
		return root.Find(func(e *sqltree.Expr) bool {
			isUnknown := e.Op == sqltree.Column && p.binding.Resolve(q, e.Name).Meaning == bind.Unlisted
			return isOfEvents(e) || e.Op == sqltree.Subquery || isUnknown && slices.ContainsFunc(events, func(s *sqltree.Source) bool { return p.binding.Source(s).Unnamed })
		}) != nil
	}
	aggregates := p.aggregatesOf(s)
	if len(aggregates) == 0 || mayReadEvents(s.Where) || slices.ContainsFunc(s.Keys, mayReadEvents) {
		return nil, nil
	}
	var empty []entry
	for _, aggregate := range aggregates {
		switch name := p.builtin(aggregate); {
		case aggregate.Arity != 1 || !isNullWith(aggregate.Args[0], isOfEvents):
			return nil, nil
		case name == "count":
			empty = append(empty, entry{Result: point(0)})
		case name == "sum" || name == "avg":
			empty = append(empty, null)
		default:
			return nil, nil
		}
	}
	keys := groupKeys(s)
	exprs := slices.Concat(keys, aggregates)
	sql, template, err := p.aggregationSQL([]*sqltree.Source{{Join: &inner}}, s, exprs, nil)
	if err != nil {
		return nil, err
	}
	matches, _, err := p.sampledLeaf(sql, template, p.namesOf(s, exprs))
	if matches == nil {
		return nil, err
	}
	if sql, template, err = p.aggregationSQL([]*sqltree.Source{inner.Left}, s, keys, nil); err != nil {
		return nil, err
	}
	days, err := p.exactLeaf(sql, template)
	if err != nil {
		return nil, err
	}
	rel, err := p.merge([]*relation{days, matches}, len(keys), empty)
	return newView(rel, s, exprs), err
}

// isNullWith reports whether e is sure to be NULL when the columns that match are.
func isNullWith(e *sqltree.Expr, match func(*sqltree.Expr) bool) bool {
	switch e.Op {
	case sqltree.Add, sqltree.Subtract, sqltree.Multiply, sqltree.Divide, sqltree.Negate, sqltree.Cast:
		return slices.ContainsFunc(e.Args, func(arg *sqltree.Expr) bool { return isNullWith(arg, match) })
	}
	return match(e)
}
