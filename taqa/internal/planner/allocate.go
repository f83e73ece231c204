package planner

import (
	"math"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

const (
	// rateStep is the ratio between the rates that strata can have. It wastes about 7%, and keeps them few.
	rateStep = 1.15
	// strataGain is the most that a plan with several strata may read, as a share of a uniform one.
	strataGain = 0.8
	// largestScale bounds how far all strata are raised together, for what no single group's need shows.
	largestScale = 8
)

// allocate returns the least sample of the last attempt's tables that would meet a spec, or else the
// largest one within a share of them.
func (n next) allocate(spec estimate.Spec, caution, most float64) ([]contract.Strata, bool) {
	least := n.leastForFloor()
	enough := func(strata []contract.Strata) bool {
		return n.sample.Foresee(spec, strata, caution).Flaw == formula.Sound
	}
	rate, ok := bsap.LeastRate(least, most, func(rate float64) bool { return enough(n.evenly(rate)) })
	even := n.evenly(rate)
	if least > most || ok && strataGain*rate <= least || !n.sample.Groups().Local {
		return even, ok
	}
	needs := n.sample.Needs(spec, least, caution).Map(func(rate float64) float64 {
		return min(1, least*math.Pow(rateStep, math.Ceil(math.Log(rate/least)/math.Log(rateStep))))
	})
	scale, found := bsap.LeastRate(1, largestScale, func(scale float64) bool { return enough(scaled([]contract.Strata{needs}, scale)) })
	if uneven := scaled([]contract.Strata{needs}, scale); found && uneven[0].Share() <= most && (!ok || uneven[0].Share() < strataGain*rate) {
		return uneven, true
	}
	return even, ok
}

// evenly is a sample of the last attempt's kind at one rate, or at each table's floor if that is more.
func (n next) evenly(rate float64) []contract.Strata {
	if n.last.Key != nil {
		return uniform([]float64{rate})
	}
	return n.atLeastFloor(n.last.Tables, rate)
}

func scaled(all []contract.Strata, scale float64) (result []contract.Strata) {
	for _, strata := range all {
		result = append(result, strata.Map(func(rate float64) float64 { return min(1, rate*scale) }))
	}
	return result
}

// leastForFloor is the least rate, in every stratum, that draws the floor from the blocks that hold the
// query's rows. It allows for error in their number, and for chance in the next draw.
func (n next) leastForFloor() float64 {
	if n.last.Key != nil {
		return min(1, n.last.share()*countRoom*n.floor()/max(1, n.sample.Summary(0).Hits))
	}
	var hits, holding, blocks float64
	for i, t := range n.last.Tables {
		seen := n.sample.Summary(i)
		if !t.FixedCount && !n.byRow && seen.Drawn > 0 {
			seen.Holding = t.Blocks * min(1, seen.Hits/seen.Drawn)
		}
		hits, holding, blocks = hits+seen.Hits, holding+seen.Holding, blocks+t.Blocks
	}
	t := n.last.Tables[0]
	if hits == 0 {
		return n.leastRate(t)
	}
	empty := max(0, 1-holding/blocks)
	room := 1 + fullCaution*math.Sqrt(empty/hits+empty/n.floor())
	return max(n.leastRate(t), min(1, room*n.floorRate(t, holding)))
}

const (
	// usualUnits give a group in one stratum 768 degrees of freedom, and fewestUnits 48.
	usualUnits, fewestUnits = 1024, 64
	// A statement should return about usualCells cells, which takes a tenth of a second, and never over mostCells.
	usualCells, mostCells = 12_000, 500_000
)

// propose completes a proposal for the last attempt's tables, by what its sample showed of the groups.
func (n next) propose(strata []contract.Strata) Proposal {
	groups, t := n.sample.Groups(), n.last.Tables[0]
	proposal := Proposal{Tables: n.last.Tables, Strata: strata, Method: n.last.Method, Matching: groups.Rows}
	switch {
	case n.wantsMoreGroups():
		proposal.Contenders = estimate.MaxGroups
	case groups.LeftOut || groups.Rare:
		proposal.Contenders = n.last.Contenders
	}
	if n.byRow { // each group has rows in every unit
		count := float64(groups.Count) * n.periodsForEach()
		proposal.Units = contract.PoolsFor(int64(min(usualUnits, usualCells/max(1, count))))
		proposal.Cells = float64(proposal.Units) * count
		return proposal
	}
	if len(strata) == 1 && t.FixedCount && !n.byRow && !n.sample.ReadsEnds() {
		for _, end := range n.ends {
			proposal.Strata = []contract.Strata{proposal.Strata[0].Whole(end[0], end[1])}
		}
	}
	// A unit that pools blocks from all over its stratum has every group that lies there.
	drawn, inStrata := strata[0].Share()*t.Blocks, max(1, float64(groups.Count), groups.PerBlock*float64(len(strata[0])))
	units := max(fewestUnits, min(usualUnits, usualCells/inStrata), min(largestStratum(strata[0])*t.Blocks/contract.Marks, mostCells/inStrata))
	proposal.Units, proposal.Cells = int64(units), drawn*groups.PerBlock
	if seen := n.sample.Summary(0); seen.Drawn > 0 {
		proposal.Cells *= min(1, seen.Hits/seen.Drawn)
	}
	return proposal
}

// largestStratum is the most that any one stratum draws, as a share of the table.
func largestStratum(strata contract.Strata) (most float64) {
	start := 0.0
	for _, stratum := range strata {
		most, start = max(most, (stratum.End-start)*stratum.Rate), stratum.End
	}
	return most
}

// endsOf returns the stretches in which the oldest and the newest period of a series lie, if the table is
// in time order. Each reaches twice the distance between two hits beyond the last one.
func endsOf(sample Evidence) [][2]float64 {
	seen := sample.Summary(0)
	if !sample.IsSeries() || seen.Hits == 0 {
		return nil
	}
	gap := (seen.Last - seen.First) / seen.Hits
	return [][2]float64{{seen.First - 2*gap, seen.First + gap}, {seen.Last - gap, seen.Last + 2*gap}}
}
