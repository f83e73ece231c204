package planner

import (
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// spec is what a sample with the given part of 1 − confidence must meet.
func (p *Problem) spec(risk float64) estimate.Spec {
	return estimate.Spec{Error: p.Error, Own: p.Columns, Cut: p.Cut, Risk: risk * (1 - p.Confidence), AllGroups: p.AllGroups, SmallGroups: p.SmallGroups}
}

// Certify judges whether an attempt's sample can be published.
func (p *Problem) Certify(a *Attempt, sample Evidence) estimate.Verdict {
	census := !slices.ContainsFunc(sample.Strata(), func(strata contract.Strata) bool { return strata.Least() < 1 })
	switch {
	case a.risk == 0 || p.Coverage(a, sample) < p.floor():
		return estimate.Verdict{Flaw: formula.Thin, Where: theFloor}
	case a.isFirstOfItsKind() && a.Key == nil && sample.IsSeries() && !census:
		// Only a later sample knows where the ends of the series are, and reads them exactly.
		return estimate.Verdict{Flaw: formula.Thin, Where: "the newest period"}
	}
	return sample.Certify(p.spec(a.risk))
}

// isFirstOfItsKind reports whether no sample by the same method came before it.
func (a *Attempt) isFirstOfItsKind() bool {
	switch {
	case a.IsJoin():
		return a.drawn == 0
	case a.Method == contract.SingleRows:
		return a.ofRows == nil
	}
	return a.ofBlocks == nil && (a.drawn == 0 || a.ofRows != nil)
}

// Coverage is the number of a sample's blocks that count towards the floor: as many of those that hold
// the query's rows as its lowest rate draws.
func (p *Problem) Coverage(a *Attempt, sample Evidence) float64 {
	blocks, rates := make([]float64, len(a.Tables)), make([]float64, len(a.Tables))
	holding := 0.0
	for i, strata := range sample.Strata() {
		blocks[i], rates[i], holding = sample.Summary(i).Hits, strata.Least(), holding+sample.Summary(i).Holding
	}
	switch least := slices.Min(rates); {
	case a.IsJoin():
		return coverage(blocks, rates)
	case least >= 1:
		return math.Inf(1)
	default:
		return math.Round(least * holding)
	}
}

// coverage allows for joins, in which a stretch of one table may match a single block of each other
// one, and is then seen only if that block is drawn too.
func coverage(blocks, rates []float64) float64 {
	least, most := math.Inf(1), 0.0
	for i, n := range blocks {
		if rates[i] >= 1 {
			continue
		}
		least = min(least, n)
		for j, rate := range rates {
			if j != i {
				n *= rate
			}
		}
		most = max(most, n)
	}
	if most == 0 {
		return least
	}
	return min(least, most)
}
