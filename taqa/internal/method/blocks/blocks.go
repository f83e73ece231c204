// Package blocks samples a leaf by the blocks that its engine stores: pages, vectors or row groups. It reads no others.
package blocks

import (
	"context"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/method"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// New returns the method for a leaf.
func New(leaf *method.Leaf) method.Method {
	draw := func(ctx context.Context, _ planner.Proposal, t *planner.Table, request contract.Request) (contract.Draw, error) {
		return leaf.Plan.Draw(ctx, t.Number, request)
	}
	return &method.Drawn{Leaf: leaf, Name: "blocks", Finder: leaf.Plan, Draw: draw}
}
