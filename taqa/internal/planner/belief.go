package planner

import (
	"math"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// A forecast allows for the sample to have been lucky, and the next one unlucky, by some standard errors.
const (
	// fullCaution is the normal quantile at 99%, and leanCaution that at 84%.
	fullCaution, leanCaution = 2.3, 1
)

// What a forecast cannot see of its own error, as the spread of a belief.
const (
	leastSpread = 0.12
	// wideSpread is for what a sample nearly always understates: the tail of a variance, the gap at a cut among many
	// groups, and the smallest period that a look shows.
	wideSpread = 0.5
	// enoughBlocks is how many blocks of a group tell its size to about a fifth.
	enoughBlocks = 25
)

// belief returns what a sample shows of the need, and the plan whose rates are scaled to meet it.
func (n next) belief() (belief, []contract.Strata) {
	drawn, groups := n.sample.Strata()[0].Share(), n.sample.Groups()
	b := belief{hope: 1, known: drawn, settled: leastSpread}
	if groups.LeftOut {
		b.settled = wideSpread
	}
	hoped, isPossible := n.allocate(n.spec, 0, 1)
	likeliest := n.sample.Foresee(n.spec, hoped, 0)
	if !isPossible || hoped[0].Share() > n.MaxRate && likeliest.Thinnest < enoughBlocks {
		return n.inconclusive(b, likeliest), n.evenly(n.leastForFloor())
	}
	lean, _ := n.allocate(n.spec, leanCaution, 1)
	careful, _ := n.allocate(n.spec, fullCaution, 1)
	floor := n.leastForFloor()
	b.median = logOdds(n.belowFloor(hoped, floor))
	for caution, plan := range map[float64][]contract.Strata{leanCaution: lean, fullCaution: careful} {
		if plan[0].Share() > hoped[0].Share() {
			b.spread = min(priorSpread, max(b.spread, (logOdds(plan[0].Share())-b.median)/caution))
		}
	}
	b.median, b.spread = b.median+math.Log(n.periodsForEach()), max(b.spread, leastSpread)
	if n.last.IsFinal() { // the data are less even than a plan allowed for
		b.spread = max(b.spread, wideSpread/2)
	}
	if n.last.IsLook && n.sample.IsSeries() || n.Variances || groups.LeftOut {
		b.spread = max(b.spread, wideSpread)
	}
	if n.last.IsFinal() && len(hoped[0]) == 1 {
		b.median = max(b.median, logOdds(drawn))
	}
	if r := n.recalled; r != nil && r.byRow == n.byRow && !n.last.IsFinal() && r.agreesWith(b) {
		return r.belief(), r.strata
	}
	return b, lean
}

// periodsForEach is how many periods of a series each one of the sample stands for. Only a rough look skips any.
func (n next) periodsForEach() float64 {
	if !n.last.IsLook || !n.last.Tables[0].ScansAll {
		return 1
	}
	return n.sample.WidestStep()
}

// belowFloor returns a plan's share, or if only the floor sets that, the rate that the spec alone would need.
func (n next) belowFloor(plan []contract.Strata, floor float64) float64 {
	if len(plan[0]) > 1 || plan[0].Share() > floor {
		return plan[0].Share()
	}
	const farBelow = 16
	scale, _ := bsap.LeastRate(1.0/farBelow, 1, func(scale float64) bool {
		return n.sample.Foresee(n.spec, scaled(plan, scale), 0).Flaw == formula.Sound
	})
	return scale * plan[0].Share()
}

// inconclusive is the belief after a sample from which no plan follows. A larger pilot may show otherwise if this one
// was thin, could not tell a cut, placed a percentile's thresholds badly, or returned too few groups.
func (n next) inconclusive(b belief, v estimate.Verdict) belief {
	b.median, b.spread = logOdds(n.MaxRate), priorSpread
	drawn := n.sample.Strata()[0].Share()
	switch {
	case n.wantsMoreGroups():
		b.median = logOdds(priorNeed * drawn)
	case v.Thinnest < enoughBlocks && !n.sample.Groups().LongTail: // it is the whole sample that is too small
		b.median, b.hope = logOdds(min(n.MaxRate, enoughBlocks*drawn)), UsualHope
	case v.Thinnest < enoughBlocks, v.Flaw == formula.Thin, v.Flaw == formula.Unsure && !v.Unseen, v.Flaw == formula.Wide && math.IsInf(v.Error, 0):
		b.hope = UsualHope
	default:
		b.hope = 0
	}
	if n.last.IsFinal() && !n.wantsMoreGroups() {
		b.hope = 0
	}
	return b
}

// wantsMoreGroups reports whether the groups that the sample left out could belong in the result, and more could be returned.
func (n next) wantsMoreGroups() bool {
	if !n.sample.Groups().LeftOut || n.last.Contenders >= estimate.MaxGroups {
		return false
	}
	return n.sample.Foresee(n.spec, n.evenly(n.MaxRate), 0).Unseen
}
