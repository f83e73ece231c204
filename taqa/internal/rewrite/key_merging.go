package rewrite

import (
	"fmt"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// ifDrawn prints an expression that is NULL for the undrawn rows.
func ifDrawn(expr string) string {
	return fmt.Sprintf("CASE WHEN %s <> %d THEN %s END", unitName(0), contract.UndrawnUnit, expr)
}

// afterMerging prints an item or a group key of a level.
func (p printer) afterMerging(lv *scope.Level, root *sqltree.Expr) string {
	if p.key == nil || !p.key.MergesAt(lv) {
		return p.SQL(root)
	}
	return p.SQL(root.Replace(func(e *sqltree.Expr) *sqltree.Expr {
		switch {
		case p.Binding.IsAggregate(e):
			return e
		case p.key.Hides(p.Scope, e):
			return (&sqltree.Expr{Args: []*sqltree.Expr{e}}).SetText(ifDrawn(sqltree.Hole(0)))
		}
		return nil
	}))
}
