// Package rows samples a leaf by single rows. That scans the table, and pays where the rows of a block are too alike,
// where blocks cannot be skipped, or where other leaves share the scan.
package rows

import (
	"context"
	"fmt"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/method"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// unknownSelectivity is the share of the rows that a filter is taken to keep until a look has shown it, where the
// engine has no estimate.
const unknownSelectivity = 0.2

type byRow struct {
	*method.Drawn
	spreads Spreads
}

// New returns the method for a leaf. The leaves of one session share spreads.
func New(leaf *method.Leaf, spreads Spreads) method.Method {
	m := byRow{&method.Drawn{Leaf: leaf, Name: "rows", Finder: scanning{leaf.Plan}}, spreads}
	m.Draw = m.draw
	return m
}

func (m byRow) draw(ctx context.Context, proposal planner.Proposal, t *planner.Table, request contract.Request) (contract.Draw, error) {
	if proposal.IsLook {
		return m.look(ctx, t, request)
	}
	request.Selection = m.Selection(t, proposal.Matching)
	if proposal.Matching == 0 && t.HasBlindFilter && request.Selection.Filter != "" {
		request.Selection.Rows *= unknownSelectivity
	}
	return m.Plan.Draw(ctx, t.Number, request)
}

// look draws a few blocks, and pools their rows at random. Its variance is then about that of so many single rows.
// It leaves the tails out, and so serves only to plan.
func (m byRow) look(ctx context.Context, t *planner.Table, request contract.Request) (contract.Draw, error) {
	request.Stretches = m.RoughStretches()
	draw, err := m.fewBlocks(ctx, t, request)
	if err != nil {
		return draw, err
	}
	syntax, pools := m.Session.Syntax(), contract.PoolsFor(request.Units)
	unit := fmt.Sprintf("CAST(floor(%s * %d) AS %s)", syntax.Random, pools, syntax.BigInt)
	sampled, _ := contract.Parts(request.Tails)
	draw = draw.Under(func(blocks string) string {
		return fmt.Sprintf("(SELECT %s FROM %s AS %s_all WHERE %s)", request.SelectList(syntax.Quote, unit), blocks, request.Unit, sampled)
	})
	draw.Design = contract.Pooled{Rate: draw.Design.Strata().Share(), Pools: pools}
	return draw, nil
}

// fewBlocks answers a request by blocks, with no tails and with units of another name.
func (m byRow) fewBlocks(ctx context.Context, t *planner.Table, request contract.Request) (contract.Draw, error) {
	request.Method, request.Tails, request.Unit = contract.Blocks, nil, blockUnit
	request.SelfCounting, request.Thinned, request.ByPosition = true, true, false
	return m.Plan.Draw(ctx, t.Number, request)
}

const blockUnit = sqltree.Prefix + "block"

// scanning finds tails for a sample that scans its table anyway.
type scanning struct{ contract.Plan }

func (s scanning) scans(table int) bool { return s.Sharer(table) != nil }

func (s scanning) Outliers(ctx context.Context, table int, columns []sqltree.Name, mayScan bool) ([]contract.Extent, error) {
	return s.Plan.Outliers(ctx, table, columns, mayScan || s.scans(table))
}

func (s scanning) Search(ctx context.Context, table int, column string, ranges []contract.Range, mayScan bool) (*contract.Tail, error) {
	return s.Plan.Search(ctx, table, column, ranges, mayScan || s.scans(table))
}

func (s scanning) Match(ctx context.Context, table int, columns []string, condition string, mayScan bool) (*contract.Tail, error) {
	return s.Plan.Match(ctx, table, columns, condition, mayScan || s.scans(table))
}
