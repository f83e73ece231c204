// Package tolerance says how far an estimate may be from the truth. Report files, the sampler and the comparison with
// an exact answer all mean the same by it.
package tolerance

import (
	"math"
	"strconv"
)

// Tolerance is a relative Error, as a fraction, or an absolute one, Within so many of a column's units. A field that is 0
// asks for nothing. Where both are set, both must hold.
type Tolerance struct {
	Error  float64 `json:"error,omitempty"`
	Within float64 `json:"within,omitempty"`
}

// Column is the tolerance of the output column with a name.
type Column struct {
	Name   string  `json:"column"`
	Error  float64 `json:"error,omitempty"`
	Within float64 `json:"within,omitempty"`
}

// String writes the tolerance as a report file does: 1% or 0.5.
func (t Tolerance) String() string {
	if t.Error > 0 {
		return strconv.FormatFloat(100*t.Error, 'g', 3, 64) + "%"
	}
	if t.Within == Any {
		return "any margin"
	}
	return strconv.FormatFloat(t.Within, 'f', -1, 64)
}

// Ties reports whether two true values are within the tolerance of each other. A relative one is taken of the value
// that is nearer to zero, so values of opposite sign never tie by it.
func (t Tolerance) Ties(a, b float64) bool {
	gap := math.Abs(a - b)
	if t == (Tolerance{}) || math.IsNaN(gap) || math.IsInf(gap, 0) {
		return a == b
	}
	return t.Load(Distance{Relative: relativeGap(gap, min(math.Abs(a), math.Abs(b))), Absolute: gap}) <= 1
}

func relativeGap(gap, size float64) float64 {
	if gap == 0 {
		return 0
	}
	return gap / size
}

// Distance is how far an estimate is, or may be, from the truth.
type Distance struct{ Relative, Absolute float64 }

// Max returns the greater of each.
func (d Distance) Max(other Distance) Distance {
	return Distance{max(d.Relative, other.Relative), max(d.Absolute, other.Absolute)}
}

// Load is the part of the tolerance that a distance takes. Above 1, the tolerance is not met.
func (t Tolerance) Load(d Distance) (load float64) {
	if t.Error > 0 {
		load = d.Relative / t.Error
	}
	if t.Within > 0 {
		load = max(load, d.Absolute/t.Within)
	}
	return load
}
