package method

import (
	"context"
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// Drawn is most of a [Method] whose samples the engine draws, beside tails that are read exactly.
type Drawn struct {
	*Leaf
	// Name tells its guards from those of other methods.
	Name string
	// Finder finds its tails.
	Finder contract.Plan
	// Draw answers the request for one of a proposal's tables.
	Draw func(ctx context.Context, proposal planner.Proposal, t *planner.Table, request contract.Request) (contract.Draw, error)
	// ends are those of a series, once a sample has shown them.
	ends *seriesEnds
}

// Price finds the tails of a proposal, and the cheapest of the statements that would draw it.
func (d *Drawn) Price(ctx context.Context, proposal planner.Proposal) (quote planner.Quote, err error) {
	var numbers []int
	for _, t := range proposal.Tables {
		numbers = append(numbers, t.Number)
	}
	quote.Guard, err = d.Guard(fmt.Sprint(d.Name, numbers), func() (rewrite.Guard, error) {
		return d.Shape.Guard(ctx, rewrite.Engine{Session: d.Session, Plan: d.Finder}, numbers, d.AllOutliers)
	})
	if err != nil {
		return quote, err
	}
	quote.Tails = slices.Clone(quote.Guard.Tails)
	if d.ends != nil && d.followsPeriod(proposal) {
		quote.Cuts, quote.Tails[0] = &d.ends.cuts, slices.Concat(d.ends.tails, quote.Tails[0])
	}
	for i, strata := range proposal.Strata {
		if strata.Least() >= 1 {
			quote.Tails[i] = nil
		}
	}
	statements, err := d.statements(ctx, proposal, quote.Tails, PricingSeed, true)
	if err != nil {
		return quote, err
	}
	read := slices.Repeat([]float64{1}, len(d.Shape.Tables))
	for i, t := range proposal.Tables {
		read[t.Number] = statements[0].Draws[i].Design.Strata().Share()
	}
	for i, statement := range statements {
		cost, err := d.Plan.SampleCost(ctx, statement, read)
		if err != nil {
			return quote, err
		}
		if i == 0 || cost < quote.Cost {
			quote.Statement, quote.Variant, quote.Cost = statement, i, cost
		}
	}
	quote.ScanCost, err = d.ScanCost(ctx, numbers[0], quote.Statement)
	quote.ScanCost = min(quote.ScanCost, quote.Cost)
	return quote, err
}

// Write writes the variant that was cheapest.
func (d *Drawn) Write(ctx context.Context, a *planner.Attempt, seed uint64) (contract.Statement, error) {
	statements, err := d.statements(ctx, a.Proposal, a.Tails, seed, false)
	if err != nil {
		return contract.Statement{}, err
	}
	return statements[a.Variant], nil
}

func (d *Drawn) statements(ctx context.Context, proposal planner.Proposal, tails [][]contract.Tail, seed uint64, isQuote bool) ([]contract.Statement, error) {
	var tables []*rewrite.Table
	for _, t := range proposal.Tables {
		tables = append(tables, d.Shape.Tables[t.Number])
	}
	var draws []contract.Draw
	random := Seeded(seed)
	for i, t := range proposal.Tables {
		request := d.Shape.Request(tables, i)
		request.Method, request.Strata, request.Units = proposal.Method, proposal.Strata[i], proposal.Units
		request.Tails, request.Rand, request.IsQuote = tails[i], random, isQuote
		draw, err := d.Draw(ctx, proposal, t, request)
		if err != nil {
			return nil, err
		}
		draws = append(draws, draw)
	}
	statements := d.Shape.Statements(tables, draws, proposal.Contenders)
	for i := range statements {
		statements[i].Rows, statements[i].Matching = proposal.Cells, proposal.Matching
	}
	return statements, nil
}
