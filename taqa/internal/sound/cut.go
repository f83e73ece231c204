package sound

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// RankedColumns returns the result's columns that are the estimate by which its outermost LIMIT chooses rows. If there
// are none, it says what keeps "within the error of each other" from having one plain meaning there.
func RankedColumns(b *bind.Binding, estimates []bool) (columns []int, obstacle string) {
	const (
		notOutermost = "the outermost query has no ORDER BY and LIMIT of its own"
		unmatched    = "the ORDER BY cannot be matched with the result's columns"
	)
	root := b.Root
	if root.Limit == nil || root.OrderBy == nil {
		return nil, notOutermost
	}
	names, err := scope.Screen(b)
	if err != nil || root.OtherObstacle() != "" {
		return nil, unmatched
	}
	var slots []*sqltree.Expr
	for i := range estimates {
		slots = append(slots, &sqltree.Expr{Op: sqltree.Column, Name: sqltree.Name{sqltree.Numbered("c", i)}})
	}
	s, err := SelectOf(names, root, slots)
	switch {
	case err != nil || len(s.Items) != len(estimates) || len(s.Order) == 0:
		return nil, unmatched
	case s.Limit < 0:
		return nil, notOutermost
	case s.Offset > 0:
		return nil, "it has an OFFSET"
	}
	isSame := func(a, b *sqltree.Expr) bool { return s.Canonical(a) == s.Canonical(b) }
	exact := slices.Clone(s.Keys)
	for i, item := range s.Items {
		if !estimates[i] {
			exact = append(exact, item)
		} else if isSame(item, s.Order[0].Expr) {
			columns = append(columns, i)
		}
	}
	if columns == nil {
		return nil, "the first ORDER BY key is not one of the result's estimated columns"
	}
	for _, later := range s.Order[1:] {
		if !slices.ContainsFunc(exact, func(e *sqltree.Expr) bool { return isSame(e, later.Expr) }) {
			return nil, "a later ORDER BY key is not a group key"
		}
	}
	return columns, ""
}
