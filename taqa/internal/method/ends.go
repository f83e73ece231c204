package method

import (
	"context"
	"math"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// seriesEnds are the oldest and the newest rows of a time series, as tails.
type seriesEnds struct {
	cuts  estimate.Cuts
	tails []contract.Tail
}

// endsCost is the most that reading them may cost, as a share of the exact query. They cost more where the
// query's own filter on time cannot narrow the search.
const endsCost = 0.25

// followsPeriod reports whether a proposal samples only the table that has the period's column.
func (l *Leaf) followsPeriod(proposal planner.Proposal) bool {
	return l.Shape.Period != nil && len(proposal.Tables) == 1 && proposal.Tables[0].Number == l.Shape.Period.Table
}

// Learn finds the ends that the later samples of a series read exactly, if that is cheap.
func (d *Drawn) Learn(ctx context.Context, last *planner.Attempt, drawn *estimate.Sample) (*estimate.Sample, error) {
	d.ends = nil
	if !d.followsPeriod(last.Proposal) || !drawn.IsSeries() || drawn.NextCuts() == nil {
		return drawn, nil
	}
	cuts := drawn.NextCuts()
	tails, err := d.SearchEnds(ctx, d.Finder, *cuts)
	if tails == nil || err != nil {
		return drawn, err
	}
	d.ends = &seriesEnds{*cuts, tails}
	if !d.AllOutliers && last.Cuts == nil && last.Method != contract.SingleRows {
		with, err := d.Price(ctx, last.Proposal)
		if err != nil || with.Cost-last.Cost > endsCost*d.Problem.ExactCost {
			d.ends = nil
			return drawn, err
		}
	}
	return drawn.Expecting(cuts), nil
}

// CheckEnds has nothing to check: a sample with cuts has read the ends, and for any other they could not be found.
func (d *Drawn) CheckEnds(context.Context, *planner.Attempt, *estimate.Sample) (bool, error) {
	return false, nil
}

// SearchEnds returns the tails of the rows beyond some cuts, or nil if finding them takes a scan. Each end is
// a search of its own, which the query's filter can narrow.
func (l *Leaf) SearchEnds(ctx context.Context, finder contract.Finder, cuts estimate.Cuts) (tails []contract.Tail, err error) {
	period := l.Shape.Period
	for _, times := range []contract.Range{{Min: cuts.High, Max: math.Inf(1)}, {Min: math.Inf(-1), Max: cuts.Low}} {
		tail, err := finder.Search(ctx, period.Table, period.Column, []contract.Range{times}, l.AllOutliers)
		if tail == nil || err != nil {
			return nil, err
		}
		tails = append(tails, *tail)
	}
	return append(tails, contract.Tail{Column: tails[0].Column, Condition: l.Session.Syntax().Quote(period.Column) + " IS NULL"}), nil
}
