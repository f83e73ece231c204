package bsap

import "math"

// Interval is a closed range of numbers.
type Interval struct{ Low, High float64 }

// everything is the interval that says nothing.
var everything = Interval{math.Inf(-1), math.Inf(1)}

// Around is the interval from value − margin to value + margin.
func Around(value, margin float64) Interval { return hull(value-margin, value+margin) }

func hull(values ...float64) Interval {
	a := Interval{values[0], values[0]}
	for _, value := range values {
		if math.IsNaN(value) {
			return everything
		}
		a = Interval{min(a.Low, value), max(a.High, value)}
	}
	return a
}

// Union is the smallest interval that holds both a and b.
func (a Interval) Union(b Interval) Interval { return hull(a.Low, a.High, b.Low, b.High) }

// Plus holds every sum of a number in a and one in b.
func (a Interval) Plus(b Interval) Interval { return hull(a.Low+b.Low, a.High+b.High) }

// Times holds every product of a number in a and one in b.
func (a Interval) Times(b Interval) Interval {
	return hull(a.Low*b.Low, a.Low*b.High, a.High*b.Low, a.High*b.High)
}

// Over holds every quotient of a number in a and one in b. It is unbounded if b holds zero.
func (a Interval) Over(b Interval) Interval {
	if b.Holds(0) {
		return everything
	}
	return hull(a.Low/b.Low, a.Low/b.High, a.High/b.Low, a.High/b.High)
}

// Holds reports whether x is in a.
func (a Interval) Holds(x float64) bool { return a.Low <= x && x <= a.High }

// Magnitude is the largest absolute value in a.
func (a Interval) Magnitude() float64 { return max(math.Abs(a.Low), math.Abs(a.High)) }

// RelativeError is the largest |value − truth|/|truth| for any truth in a.
func (a Interval) RelativeError(value float64) float64 {
	switch {
	case a.Low == value && a.High == value && !math.IsInf(value, 0):
		return 0
	case a.Holds(0) || math.IsInf(a.Magnitude(), 0) || math.IsNaN(value+a.Low+a.High):
		return math.Inf(1)
	}
	return max(math.Abs(value/a.Low-1), math.Abs(value/a.High-1))
}
