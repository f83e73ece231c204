package rows

import (
	"context"
	"fmt"
	"math"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/method"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// The floor counts the blocks that hold a query's rows. Single rows do not show those, so by itself a sample must
// take the rows to lie as close together as they can. A few blocks show how far a filter's rows are spread.

// Spreads has, by table and filter, the least share of the blocks that hold rows which pass.
type Spreads map[[2]string]float64

// spreadCaution is the standard errors by which that share is below the one seen.
const spreadCaution = 3

// Read allows for the spread of the leaf's rows, if that could be much more than their number shows.
func (m byRow) Read(ctx context.Context, a *planner.Attempt, result rowset.Rows) (*estimate.Sample, error) {
	drawn, err := m.Drawn.Read(ctx, a, result)
	if err != nil || len(a.Tables) > 1 {
		return drawn, err
	}
	t := a.Tables[0]
	selection, window := m.Selection(t, 0), t.Blocks
	if t.Window > 0 {
		window *= t.Window
	}
	if !t.HasSieves || !selection.IsWhole || selection.Filter == "" || drawn.Summary(0).Holding > window/2 {
		return drawn, nil
	}
	if a.IsLook && t.ScansAll { // to measure it takes a scan, which can wait for a sample that may be published
		return drawn.SpreadOver(window), nil
	}
	id := [2]string{m.Shape.Tables[t.Number].Name.String(), selection.Filter}
	if _, known := m.spreads[id]; !known {
		if m.spreads[id], err = m.spread(ctx, t, selection.Filter); err != nil {
			delete(m.spreads, id)
			return nil, err
		}
	}
	return drawn.SpreadOver(m.spreads[id] * t.Blocks), nil
}

// spread measures it on a sample of blocks. A block may straddle two units, so only the ratio of units counts.
func (m byRow) spread(ctx context.Context, t *planner.Table, filter string) (float64, error) {
	request := m.Shape.Request(m.Shape.Tables[t.Number:], 0)
	request.Strata, request.Units, request.Rand = contract.Uniform(min(1, outlier.SampleBlocks/t.Blocks)), math.MaxInt16, m.Rand
	draw, err := m.fewBlocks(ctx, t, request)
	if err != nil {
		return 0, err
	}
	_, rows, err := method.Collect(m.Session.Sample(ctx, contract.Statement{Draws: []contract.Draw{draw}, Print: func(sources []contract.Source) string {
		return fmt.Sprintf("SELECT COUNT(DISTINCT %[1]s), COUNT(DISTINCT CASE WHEN %[2]s THEN %[1]s END) FROM %[3]s AS %[4]s",
			blockUnit, filter, sources[0].From, sqltree.Numbered("s", 0))
	}}))
	if err != nil || rows[0][0].Int == 0 {
		return 0, err
	}
	blocks, hits := float64(rows[0][0].Int), float64(rows[0][1].Int)
	return max(0, hits-spreadCaution*math.Sqrt((hits+1)*(blocks-hits+1)/blocks)) / blocks, nil
}
