package bsap

import (
	"math"

	"gonum.org/v1/gonum/optimize"
)

// Squares describes a total over a join of k tables. It has an entry for each set S of them,
// indexed by S as a bit mask: group the joined rows by their blocks in the tables of S, total each
// group, and sum the squares. The entry for the empty set is not used.
type Squares []float64

// product multiplies f(rate) over the tables in a set.
func product(set int, rates []float64, f func(rate float64) float64) float64 {
	result := 1.0
	for i, rate := range rates {
		if set>>i&1 == 1 {
			result *= f(rate)
		}
	}
	return result
}

// Variance is the variance of the divide-by-rate estimate when the blocks of each table are drawn
// independently at its rate θ:
//
//	Σ over S of Squares[S] · Π over i in S of (1−θᵢ)/θᵢ.
func (q Squares) Variance(rates []float64) float64 {
	variance := 0.0
	for set := 1; set < len(q); set++ {
		variance += q[set] * product(set, rates, func(rate float64) float64 { return (1 - rate) / rate })
	}
	return variance
}

// Population estimates the Squares of the whole join from q, those of a sample whose rows have each
// been divided by their chance of being drawn. The estimate is unbiased, but that no entry is
// left below zero.
//
// A square is a sum over pairs of rows. A pair that shares its blocks in exactly the tables U is
// over-weighted by Π over i in U of 1/θᵢ, and inclusion-exclusion separates the pairs by U.
func (q Squares) Population(rates []float64) Squares {
	result := append(Squares(nil), q...)
	overSupersets := func(sign float64) {
		for i := range rates {
			for set := range result {
				if set>>i&1 == 0 {
					result[set] += sign * result[set|1<<i]
				}
			}
		}
	}
	overSupersets(-1)
	for set := range result {
		result[set] *= product(set, rates, func(rate float64) float64 { return rate })
	}
	overSupersets(1)
	for set := range result {
		result[set] = max(0, result[set])
	}
	return result
}

// LeastRate returns the smallest rate from low to high that is enough, to within 2%, and whether
// there is one. It needs low > 0, and that any rate above one that is enough is enough too.
func LeastRate(low, high float64, enough func(rate float64) bool) (float64, bool) {
	if low > high || !enough(high) {
		return high, false
	}
	if enough(low) {
		return low, true
	}
	for high > 1.02*low {
		if middle := math.Sqrt(low * high); enough(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high, true
}

// CheapestRates returns rates θ, each from its low to high, that are enough and that minimise
// Σ weightᵢ·θᵢ, and whether there are any. The conditions are those of [LeastRate], for each rate.
//
// The best rates lie on the edge of what is enough, so it searches over their proportions only and
// finds the edge along each by bisection.
func CheapestRates(weights, low []float64, high float64, enough func(rates []float64) bool) ([]float64, bool) {
	along := func(logs []float64) (rates []float64, ok bool) {
		at := func(scale float64) []float64 {
			rates := make([]float64, len(logs))
			for i := range rates {
				rates[i] = min(high, max(low[i], scale*math.Exp(max(-reach, min(reach, logs[i])))))
			}
			return rates
		}
		scale, ok := LeastRate(high*math.Exp(-3*reach), high*math.Exp(reach), func(scale float64) bool { return enough(at(scale)) })
		return at(scale), ok
	}
	start := make([]float64, len(weights))
	if rates, ok := along(start); !ok || len(weights) == 1 {
		return rates, ok
	}
	cost := func(logs []float64) (sum float64) {
		rates, _ := along(logs)
		for i, rate := range rates {
			sum += weights[i] * rate
		}
		return sum
	}
	best, err := optimize.Minimize(optimize.Problem{Func: cost}, start, &optimize.Settings{FuncEvaluations: 40}, &optimize.NelderMead{SimplexSize: 1})
	if err != nil {
		return along(start)
	}
	return along(best.X)
}

// reach bounds the logarithm of a rate's proportion.
const reach = 6
