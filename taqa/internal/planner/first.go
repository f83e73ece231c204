package planner

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
)

// The parts of 1 − confidence in a run whose pilot could be the answer. The final sample has the most,
// since it is the largest and so gains most from a smaller quantile. A second pilot seldom certifies.
const pilotRisk = 0.35

var afterPilot = budget{secondPilot: 0.05, final: 0.5, retry: 0.1}

const (
	// pilotCost is the largest share of the exact query's cost that the smallest sample may have.
	pilotCost = 0.5
	// seriesCost is that for a time series, whose final sample is at least twice the floor.
	seriesCost = 0.3
	// scanningCost is both limits where every sample scans the only table, so that a second one costs as much again.
	scanningCost = 0.25
	// The floor counts only blocks with matching rows. A pilot has a tenth more than the floor, which is
	// enough when a block holds two or three such rows on average.
	pilotRoom = 1.09
	// Where the floor's worth of blocks would cost over scoutAbove of the exact query, the pilot is only
	// scoutShare of that. It cannot be the answer, but a query that goes exact loses little by it.
	// A scout of a join still reads the other tables, so that takes joinScoutAbove.
	scoutAbove, joinScoutAbove, scoutShare = 0.2, 0.35, 1.0 / 6
	// seriesScout is what a series may spend on more than that, since each period needs some blocks.
	seriesScout = 0.05
	// pilotUnits leaves each block of a pilot a unit of its own, so that it shows where each group lies.
	pilotUnits = 8192
	// A statement returns contenderRatio times the groups that are selected, and at least fewestContenders.
	// In a long tail, the largest of the rest is then well below the cut.
	contenderRatio, fewestContenders = 8, 64
)

// First returns the pilot, or what plan memory has in its place.
func (p *Problem) First(memory Memory, price Pricer) (Step, error) {
	if step, err := p.recall(memory, price); step.Remembered || err != nil {
		return step, err
	}
	tables := p.added()
	proposal := p.opening(tables, p.atLeastFloor(tables, 0))
	for i, t := range tables {
		if p.PilotRate > 0 {
			proposal.Strata[i] = contract.Uniform(p.PilotRate)
		} else if t.FixedCount {
			proposal.Strata[i] = contract.Uniform(min(p.MaxRate, pilotRoom*p.leastRate(t)))
		}
	}
	pilot, err := p.quote(proposal, price)
	if err != nil {
		return Step{}, err
	}
	certifies, limit := !p.Series || p.PilotRate >= 1, pilotCost*p.ExactCost
	if tables[0].ScansAll && p.read == 1 {
		limit = scanningCost * p.ExactCost
	}
	switch {
	case p.PilotRate > 0 || p.RowSampling:
	case pilot.Cost > limit:
		// Another large table may be what costs so much.
		single := pilot
		if pilot, err = p.joinPilot(single.share(), price); err != nil {
			return Step{}, err
		}
		if pilot == nil || pilot.Cost > limit {
			return Step{Exact: p.tooDear(single), Comparison: compared(p.ExactCost, single, pilot)}, nil
		}
	case p.Series && pilot.Cost > seriesCost*p.ExactCost:
		return Step{Exact: p.tooDear(pilot), Comparison: compared(p.ExactCost, pilot)}, nil
	case !tables[0].FixedCount && len(tables) == 1 && pilot.Cost > p.largestBlindPilot():
		share := scoutShare
		if p.Series {
			share = max(share, seriesScout*p.ExactCost/pilot.Cost)
		}
		proposal.Strata = []contract.Strata{contract.Uniform(share * pilot.share())}
		scout, err := p.quote(proposal, price)
		if err != nil {
			return Step{}, err
		}
		// Outliers, the other tables of a join and the decoding of files cost as much beside any sample.
		if p.Series || scout.Cost < pilot.Cost/2 {
			certifies, pilot = false, scout
		}
	}
	if pilot.risk, pilot.left, pilot.firstRate = pilotRisk, afterPilot, pilot.share(); !certifies {
		pilot.risk, pilot.left.final = 0, afterPilot.final+pilotRisk
	}
	return Step{Draw: pilot}, nil
}

// largestBlindPilot is the most that a pilot may cost with no scout before it.
func (p *Problem) largestBlindPilot() float64 {
	switch {
	case p.read > 1:
		return joinScoutAbove * p.ExactCost
	case p.Series: // its pilot cannot be the answer in any case
		return 2 * seriesScout * p.ExactCost
	}
	return scoutAbove * p.ExactCost
}

func (p *Problem) tooDear(smallest *Attempt) *contract.Fallback {
	t := smallest.Tables[0]
	if p.read == 1 && cmp.Or(t.Window, 1) < 1 {
		return contract.Because(contract.ExactCheaper, skips(t, t.Window))
	}
	return contract.Because(contract.ExactCheaper, fmt.Sprintf("even the smallest sample of %s would cost %s of the exact query, by the engine's estimate",
		t.Label, percent(smallest.Cost/p.ExactCost)))
}

// opening proposes a sample before anything is known of the groups.
func (p *Problem) opening(tables []*Table, strata []contract.Strata) Proposal {
	return Proposal{Tables: slices.Clone(tables), Strata: strata, Units: max(usualUnits, min(pilotUnits, 2*int64(p.floor()))), Contenders: p.Contenders()}
}

// Contenders is the most groups that a first sample returns, or 0 for all.
func (p *Problem) Contenders() int {
	switch {
	case p.CanLeaveOut && p.SmallGroups > 0:
		return estimate.MaxGroups
	case p.CanLeaveOut && p.Selected > 0:
		return min(estimate.MaxGroups, max(fewestContenders, contenderRatio*p.Selected))
	}
	return 0
}

func (p *Problem) quote(proposal Proposal, price Pricer) (*Attempt, error) {
	switch {
	case p.RowSampling:
		proposal.Method = contract.SingleRows
	case proposal.IsJoin():
		proposal.Method = contract.IndependentBlocks
	}
	quote, err := price(proposal)
	return &Attempt{Proposal: proposal, Quote: quote}, err
}
