// Package bsap is the mathematics of block sampling: estimates of totals, their bounds, and sample
// sizes. It follows "PilotDB: Database-Agnostic Online Approximate Query Processing with A Priori
// Error Guarantees" (Zhu et al., SIGMOD 2025), with the corrections listed in docs/method.md.
//
// A unit is whatever was drawn independently: a block, or a pool of blocks. A [Spread] takes no
// credit for the share of the table already seen, so its variance is too large by 1/(1−rate).
package bsap

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// Spread describes an estimate's error as a sum of independent terms zᵢ, one for each unit.
type Spread struct {
	// Units is the number of terms.
	Units float64
	// Variance, Third and Fourth are Σz², Σz³ and Σz⁴.
	Variance, Third, Fourth float64
	// Largest is max |z|.
	Largest float64
}

func (s *Spread) include(z float64) {
	s.Variance += z * z
	s.Third += z * z * z
	s.Fourth += z * z * z * z
	s.Largest = max(s.Largest, math.Abs(z))
}

// KnownSize estimates a total from units with totals y and sizes x, in a table of the given size:
//
//	total = size · Σy/Σx,   zᵢ = √(n/(n−1)) · (size/Σx) · (yᵢ − xᵢ·Σy/Σx).
//
// Units with no matching row must be included, with y = 0. It needs n ≥ 2 and Σx > 0.
func KnownSize(y, x []float64, size float64) (total float64, spread Spread) {
	n, drawn := float64(len(y)), floats.Sum(x)
	ratio, scale := floats.Sum(y)/drawn, size/drawn*math.Sqrt(n/(n-1))
	spread.Units = n
	for i := range y {
		spread.include(scale * (y[i] - ratio*x[i]))
	}
	return size * ratio, spread
}

// DivideByRate estimates a total from the totals y of units that were each drawn independently:
//
//	total = Σy/rate,   zᵢ = yᵢ/rate.
func DivideByRate(y []float64, rate float64) (total float64, spread Spread) {
	spread.Units = float64(len(y))
	for _, value := range y {
		spread.include(value / rate)
	}
	return floats.Sum(y) / rate, spread
}

// Plus is the spread of the sum of two independent estimates.
func (s Spread) Plus(t Spread) Spread {
	return Spread{s.Units + t.Units, s.Variance + t.Variance, s.Third + t.Third, s.Fourth + t.Fourth, max(s.Largest, t.Largest)}
}

// Grown is the spread to expect of a sample g times as large, which has g times the terms, each 1/g the size.
func (s Spread) Grown(g float64) Spread {
	return Spread{s.Units * g, s.Variance / g, s.Third / (g * g), s.Fourth / (g * g * g), s.Largest / g}
}

// skewness is that of the estimate: the units' own, over √n.
func (s Spread) skewness() float64 {
	if s.Variance == 0 {
		return 0
	}
	return s.Third / s.Variance / math.Sqrt(s.Variance)
}

// Normal reports whether the estimate is close to normal by Cochran's rule, n ≥ 28 + 25·skewness².
func (s Spread) Normal() bool {
	return s.Units >= 28+25*s.Units*s.skewness()*s.skewness()
}

// varianceError is the variance of Variance, over its square: (kurtosis − 1)/n.
func (s Spread) varianceError() float64 {
	if s.Variance == 0 {
		return 0
	}
	return max(0, s.Fourth/s.Variance/s.Variance-1/s.Units)
}

// VarianceBound is an upper bound on the variance, z standard errors up on a log scale:
//
//	Variance · exp(z·√((kurtosis − 1)/n)).
//
// Unlike a χ² bound, it does not assume that the units' totals are normal.
func (s Spread) VarianceBound(z float64) float64 {
	return s.Variance * math.Exp(z*math.Sqrt(s.varianceError()))
}

// Level is a probability that bounds may miss, with what follows from it.
type Level struct {
	// z is the normal quantile at 1 − α/2, and log is ln(2/α).
	z, log float64
}

// NewLevel returns the level of two-sided bounds that miss with probability alpha, 0 < alpha < 1.
func NewLevel(alpha float64) Level {
	return Level{z: -distuv.UnitNormal.Quantile(alpha / 2), log: math.Log(2 / alpha)}
}

// Unseen is the number of units of some kind that a sample can be expected to hold, and yet hold
// none: ln(2/α). It generalises the rule of three.
func (l Level) Unseen() float64 { return l.log }

// Margin is the half-width of bounds on an estimate that is [Spread.Normal]:
//
//	(t + |skewness|·(2z²+1)/6) · √Variance.
//
// The second term is the Cornish-Fisher correction of a studentised mean, applied to both sides.
// t has Satterthwaite's 2/varianceError degrees of freedom, at most n − 1.
func (s Spread) Margin(l Level) float64 {
	t := student(l.z, min(s.Units-1, 2/s.varianceError()))
	return (t + math.Abs(s.skewness())*(2*l.z*l.z+1)/6) * math.Sqrt(s.Variance)
}

// BoundedMargin is a half-width in the form of Bernstein's inequality, for terms that are not normal
// but can be taken to be no larger than Largest: √(2·Variance·ln(2/α)) + Largest·ln(2/α).
func (s Spread) BoundedMargin(l Level) float64 {
	return math.Sqrt(2*s.Variance*l.log) + s.Largest*l.log
}

// student is the quantile of Student's t that matches the normal quantile z, by Fisher's expansion
// (Abramowitz and Stegun 26.7.5). Planning needs it too often for the exact inverse.
func student(z, df float64) float64 {
	z2 := z * z
	g1 := (z2 + 1) / 4
	g2 := ((5*z2+16)*z2 + 3) / 96
	g3 := (((3*z2+19)*z2+17)*z2 - 15) / 384
	g4 := ((((79*z2+776)*z2+1482)*z2-1920)*z2 - 945) / 92160
	return z * (1 + (g1+(g2+(g3+g4/df)/df)/df)/df)
}

// missChance is the probability that some stretch of the least share goes unseen.
const missChance = 0.05

// Floor is the number of blocks that sees every one of the 1/share groups or stretches that each
// occupy that share of a table's blocks, except with probability 5%: ln(1/(0.05·share))/share.
func Floor(share float64) float64 { return math.Log(1/(missChance*share)) / share }

// SmallestShare is the inverse of [Floor], for blocks ≥ 3.
func SmallestShare(blocks float64) float64 {
	share := 1 / blocks
	for range 40 {
		share = math.Log(1/(missChance*share)) / blocks
	}
	return share
}
