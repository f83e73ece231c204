package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

const (
	// minHits is the least number of non-zero units behind a normal margin: the usual rule of thumb.
	minHits = 30
	// A total that is not normal is still bounded if no unit stands out by more than boundedRatio times the
	// mean of those that are not zero. Zeros and steps are within that, and the far end of a long tail is not.
	boundedRatio = 5
	// edgeBlocks is a block for each end of a group.
	edgeBlocks = 2
	// evenEdges is the most variance, in blocks squared, that two clean edges show among four neighbours.
	evenEdges = 2 * 4.0 / 3
	// roundingError allows for adding up floats in another order.
	roundingError = 1e-12
	// largestWhole is where floats begin to skip whole numbers.
	largestWhole = 1 << 53
)

// level is the probability that one pair of bounds misses, with its normal quantile.
type level struct {
	bsap.Level
	z float64
}

func newLevel(alpha float64) level {
	return level{bsap.NewLevel(alpha), -distuv.UnitNormal.Quantile(alpha / 2)}
}

// view shows a group to the formulas, as the sample has it or as one at other rates would.
type view struct {
	*judge
	group *group
	level level
}

func (v view) Attribute(index int) float64 { return v.group.numbers[index] }

func (v view) Total(term formula.Term) (float64, formula.Nullness) {
	value := v.total(v.group, term).value
	switch {
	case !v.Totals[term.Total].Sum || v.owner(v.group, term).nonNull[term.Total]:
		return value, formula.NotNull
	case v.isKnown(term):
		return value, formula.Null
	}
	return value, formula.MaybeNull
}

// isKnown reports whether every row of a term's total is read.
func (v view) isKnown(term formula.Term) bool {
	return v.census || v.Totals[term.Total].Scanned || term.Partition == 0 && v.whole[v.group]
}

// projection is a statistic as a sample at the judge's rates has it.
type projection struct {
	// spread is that of its error, and now is what the sample at hand has, less its edges.
	spread, now bsap.Spread
	// edges is the variance from the group's edges, and beyond is how much more they can be off by
	// if they lie in strata with lower rates.
	edges, beyond float64
	// hits and blocks are the evidence in the sample at hand, and growth is how many times more there would be.
	hits, blocks, growth float64
	// mass is the sum of its units' sizes, and typical is what one block adds, both as parts of the estimate.
	mass, typical float64
}

func (j *judge) project(g *group, st *statistic) (p projection) {
	if j.Joined {
		return j.projectJoined(st)
	}
	for _, part := range st.parts {
		d, rates := &j.draws[part.draw], j.rates[part.draw]
		rate := rates[part.slice]
		growth, unsampled := rate/d.slices[part.slice].rate, d.unsampled(rate)
		// An edge is off by a block at most, so it says nothing of skew or of a long tail.
		own, edges := part.inner, part.edges/(growth*growth)
		if !j.foreseen {
			own.Variance = min(own.Variance, part.variance)
			edges = part.variance - own.Variance
		}
		p.edges += unsampled * edges
		p.now, p.spread = p.now.Plus(own), p.spread.Plus(scaled(own.Grown(growth), unsampled))
		p.hits, p.blocks, p.growth = p.hits+part.hits, p.blocks+part.blocks, p.growth+part.hits*growth
		// Blocks that all differ are missed less often than the rule of three says, by about half the rate.
		p.mass, p.typical = p.mass+part.mass, p.typical+part.square/growth*(1-rate/2)

		// A group that reaches the end of a stratum may go on, unseen, into a neighbour with a lower rate,
		// for up to two of the stretches that a block is drawn from.
		block := part.square / part.mass * d.slices[part.slice].rate
		for side, reaches := range [2]bool{g.presence.opens[part.slice], g.presence.closes[part.slice]} {
			if next := part.slice + 2*side - 1; reaches && 0 <= next && next < len(rates) && rates[next] < rate {
				p.beyond += edgeBlocks * (block/rates[next] - block/rate)
			}
		}
	}
	if p.growth = max(p.growth, 1e-9) / max(p.hits, 1e-9); p.mass > 0 {
		p.typical /= p.mass
	}
	return p
}

// term is the largest total in a combination, as its part of the combination.
type term struct {
	// typical is what one of its blocks adds, and mean what one of its units does, in the judged sample.
	typical, mean float64
	// block is the mean of its blocks in the sample at hand, and blocks their number.
	block, blocks float64
	// hits is the least number of units that any total of the combination can be expected to have.
	hits float64
}

func (v view) largestTerm(weights []formula.Weight) term {
	t, largest := term{hits: math.Inf(1)}, 0.0
	for _, w := range weights {
		p, factor := v.project(v.owner(v.group, w.Term), v.total(v.group, w.Term)), math.Abs(w.Factor)
		if size := factor * p.mass; size > largest {
			largest, t.typical, t.mean, t.block, t.blocks = size, factor*p.typical, size/p.hits/p.growth, size/max(1, p.blocks), p.blocks
		}
		if p.growth > 1 {
			p.hits = p.growth * max(p.hits-v.caution*math.Sqrt(p.hits), p.hits/math.Exp(v.caution))
		}
		t.hits = min(t.hits, p.hits)
	}
	return t
}

func (v view) Margin(node *formula.Node, weights []formula.Weight, value float64) (float64, formula.Flaw) {
	if slices.ContainsFunc(weights, func(w formula.Weight) bool { return v.isKnown(w.Term) }) {
		weights = slices.DeleteFunc(slices.Clone(weights), func(w formula.Weight) bool { return v.isKnown(w.Term) })
	}
	switch {
	case len(weights) == 0 && value == math.Trunc(value) && math.Abs(value) < largestWhole:
		return 0, formula.Sound
	case len(weights) == 0:
		return roundingError * math.Abs(value), formula.Sound
	}
	margin, flaw := v.samplingMargin(node, weights, value)
	if v.WithoutOutliers {
		return margin, flaw
	}
	return v.withMissedRows(margin, weights), flaw
}

// samplingMargin bounds the error that comes from chance in the draw.
func (v view) samplingMargin(node *formula.Node, weights []formula.Weight, value float64) (float64, formula.Flaw) {
	term := v.largestTerm(weights)
	if !(term.hits >= minHits) {
		return v.roughly(weights, value, formula.Thin)
	}
	st := v.statistic(v.group, node, weights)
	p := v.project(v.group, st)
	spread := p.spread
	if v.foreseen {
		spread = v.expected(node, p, term, value)
		p.edges, term.typical = v.expectedEdges(p, st), term.typical*(1+2*v.caution/max(1, term.blocks))
	}
	// Even with no variance at all, the sample may have missed a few blocks that differ, among the query's or
	// among the group's own. A period is also allowed a block for each edge, whose variance can be zero by luck.
	unseen := term.typical * max(v.level.Unseen()*min(1, term.blocks/v.hits), v.anyUnseen+edgeBlocks)
	if v.draws[0].evenly { // then an edge cannot be off by more than that block, whatever its neighbours show
		p.edges = max(0, p.edges-evenEdges*term.typical*term.typical)
	}
	spread.Variance += p.edges + squared((unseen+p.beyond)/v.level.z)
	switch {
	case spread.Grown(1 / (1 + v.caution/4)).Normal(): // skewness is the least certain estimate of all
		return spread.Margin(v.level.Level) * longTail(spread, term.typical), formula.Sound
	case spread.Largest <= boundedRatio*term.mean:
		return spread.BoundedMargin(v.level.Level), formula.Sound
	}
	return v.roughly(weights, value, formula.Skewed)
}

// longTail widens the margin of a total in which some unit stands far out. A sample of a long tail lacks its
// largest values more often than not, and is then both too low and too sure. So the variance is raised by the
// square of the skewness over the most that Cochran's rule allows, which at most doubles it.
func longTail(spread bsap.Spread, typical float64) float64 {
	const cochran = 25
	if spread.Largest <= boundedRatio*typical {
		return 1
	}
	return math.Sqrt(1 + cochran*squared(spread.Third/spread.Variance)/spread.Variance)
}

// roughly bounds totals that have too little evidence for a normal margin, by what the blocks that were
// not drawn could hold. That can rule a group out, and certify one that was nearly all read exactly.
func (v view) roughly(weights []formula.Weight, value float64, otherwise formula.Flaw) (float64, formula.Flaw) {
	margin := 0.0
	for _, w := range weights {
		total := v.total(v.group, w.Term)
		mass, net := v.project(v.owner(v.group, w.Term), total).mass, math.Abs(total.sampled)
		most := v.mostOf(w.Total, mass, v.level.Unseen())
		if oneSign := mass <= net*(1+roundingError); oneSign {
			net = -min(net, most/2)
		}
		margin += math.Abs(w.Factor) * (most + net)
	}
	if otherwise == formula.Thin && margin <= v.Error*math.Abs(value) {
		return margin, formula.Sound
	}
	return margin, otherwise
}

// mostOf bounds a total whose estimate is mass, if no block holds more of it than the largest. It is
// Chernoff's bound for a count of such blocks, at the level exp(−log): the root of m − k − k·ln(m/k) = log.
func (j *judge) mostOf(total int, mass, log float64) float64 {
	block := j.largestBlock[total] / j.leastRate
	if math.IsInf(block+mass, 0) {
		return math.Inf(1)
	}
	k := mass / block
	if k == 0 {
		return log * block
	}
	// Newton's method falls to the root from Bernstein's bound, so every step is a bound too.
	m := k + log + math.Sqrt(log*(log+2*k))
	for range 3 {
		m -= (m - k - k*math.Log(m/k) - log) / (1 - k/m)
	}
	return m * block
}

func squared(x float64) float64 { return x * x }
