package planner

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// The one rule: take the action whose expected remaining cost is least. That is its price, plus its chance of not
// certifying times what must then follow. The exact query is an action whose chance is 0.

const (
	// doubt multiplies the price of a sample, which the engines' estimates understate more often than not.
	doubt = 1.3
	// leastPrice is what any statement costs at least, as a share of the exact query.
	leastPrice = 0.001
)

// cautions are the sizes that are tried for a final sample, in standard deviations above the likeliest need.
var cautions = []float64{0, 0.5, 1, 1.5, 2, 2.5, 3}

// outcomes are the quantiles, of equal weight, at which a belief is followed into the next step.
var outcomes = []float64{0.1, 0.3, 0.5, 0.7, 0.9}

// belief is about the least rate that would meet the spec. The logarithm of its odds is normal, since n of N units are
// as good as n/(1 − n/N) of an endless supply.
type belief struct {
	median, spread float64
	// hope is the chance that any rate would.
	hope float64
	// known is the rate of a sample that tells as much, and settled the spread that even the largest leaves.
	known, settled float64
}

// nearlyAll keeps odds finite.
const nearlyAll = 0.999

func logOdds(rate float64) float64 {
	rate = min(rate, nearlyAll)
	return math.Log(rate / (1 - rate))
}

// at is the rate so many standard deviations above the median.
func (b belief) at(caution float64) float64 {
	rate := 1 / (1 + math.Exp(-b.median-caution*b.spread))
	if rate >= nearlyAll {
		return 1
	}
	return rate
}

// below is the chance that the need is within a rate, if any rate would do.
func (b belief) below(rate float64) float64 {
	if rate >= 1 || b.spread == 0 && logOdds(rate) >= b.median-1e-9 {
		return 1
	}
	return distuv.UnitNormal.CDF((logOdds(rate) - b.median) / b.spread)
}

// after is the belief that a sample at a rate would leave, if it put the need at a quantile of this one.
func (b belief) after(rate, quantile float64) belief {
	spread := min(b.spread, b.spread*math.Sqrt(b.known/rate))
	spread = max(spread, b.settled)
	moved := math.Sqrt(max(0, b.spread*b.spread-spread*spread))
	b.median += moved * distuv.UnitNormal.Quantile(min(quantile, nearlyAll))
	b.spread, b.hope, b.known = spread, 1, max(b.known, rate)
	return b
}

// line is the price of a sample, by its rate.
type line struct{ fixed, slope float64 }

func (l line) at(rate float64) float64 { return l.fixed + l.slope*rate }

// through returns the line through two samples' prices, or through one and the origin if their rates are too close.
func through(a, b *Attempt) line {
	if a.share() > b.share() {
		a, b = b, a
	}
	if b.share() < 1.5*a.share() {
		return line{slope: b.Cost / b.share()}
	}
	slope := min(b.Cost/b.share(), max(0, b.Cost-a.Cost)/(b.share()-a.share()))
	return line{fixed: b.Cost - slope*b.share(), slope: slope}
}

// outlook is all that the rule knows of one way to sample.
type outlook struct {
	belief
	line
	// least and most bound the rate of a sample that can be published.
	least, most float64
	// exact is what publishing a sample saves: the exact query, less any statement that publishing takes.
	exact float64
	// finals counts the final samples that the risk has room for.
	finals int
}

// action is a sample to draw, and the cost that is expected from then on.
type action struct {
	role     role
	rate     float64
	expected float64
}

var noAction = action{expected: math.Inf(1)}

func better(a, b action) action {
	if b.expected < a.expected {
		return b
	}
	return a
}

// weigh works out what is expected of a sample.
func (o outlook) weigh(r role, rate float64) action {
	met := 0.0
	if r != scout && rate >= o.least {
		met = o.below(rate)
	}
	next := o
	if r == final || r == likely {
		next.finals--
	}
	afterMiss := o.exact
	if next.finals > 0 && met < 1 {
		afterMiss = 0
		for _, quantile := range outcomes {
			next.belief = o.after(rate, met+quantile*(1-met))
			if met > 0 {
				next.median = max(next.median, logOdds(rate))
			}
			afterMiss += min(o.exact, next.bestFinal(final).expected) / float64(len(outcomes))
		}
	}
	price := doubt*o.line.at(rate) + leastPrice*o.exact
	return action{r, rate, price + o.hope*(1-met)*afterMiss + (1-o.hope)*o.exact}
}

// bestFinal returns the best sample that is sized to be the answer.
func (o outlook) bestFinal(r role) action {
	best, tried := noAction, 0.0
	for _, caution := range cautions {
		rate := min(o.most, max(o.least, o.belief.at(caution)))
		if rate > tried && rate >= o.least {
			best, tried = better(best, o.weigh(r, rate)), rate
		}
	}
	return best
}

// offerChance is that of a sample whose size is not for the rule to choose, as in a join of several.
const offerChance = 0.7

// offered is what is expected of such a sample, given what follows if it misses.
func offered(price, otherwise float64) float64 { return doubt*price + (1-offerChance)*otherwise }
