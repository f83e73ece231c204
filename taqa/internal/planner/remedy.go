package planner

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

const (
	// An error that is within reach is suggested in steps of half a percent, and only below 50%.
	reachSteps, largestReach = 200, 0.5
	// largestMixed is the largest relative error that is suggested for a column with values of both signs.
	largestMixed = 0.2
	// withinRoom is how many times the margin of a sample at hand is suggested, so that the next one fits too.
	withinRoom = 1.5
)

// remedy is a spec that a sample could meet, in place of one that it cannot.
type remedy struct {
	// error is for the query, or 0. entries are for its "columns".
	error   float64
	entries []string
	// nearZero names the columns that are given an absolute error in place of a relative one.
	nearZero []string
}

// advice is empty, or starts with a semicolon.
func (r remedy) advice() string {
	var changes []string
	if r.error > 0 {
		changes = append(changes, "an error of "+percent(r.error))
	}
	if r.entries != nil {
		changes = append(changes, "columns: {"+strings.Join(r.entries, ", ")+"}")
	}
	why := when(r.nearZero != nil, "; "+strings.Join(r.nearZero, " or ")+" comes too near zero for a relative error")
	return when(changes != nil, why+"; "+strings.Join(changes, " with ")+" is within reach")
}

// reachable is the error that would do by itself, or 0.
func (r remedy) reachable() float64 {
	if r.entries != nil {
		return 0
	}
	return r.error
}

func (p *Problem) name(column int) string {
	if column < len(p.Names) {
		return p.Names[column]
	}
	return ""
}

// isNearZero reports whether a verdict's column is held to a relative error that only an absolute one can replace.
func (p *Problem) isNearZero(v estimate.Verdict, column int) bool {
	allowed, d := p.Columns.Of(column, p.Error), v.Columns[column]
	isHopeless := d.Relative >= largestReach || d.Relative > max(allowed.Error, largestMixed) && v.MixedSigns[column]
	return allowed.Error > 0 && isHopeless && !math.IsInf(d.Absolute, 0) && p.name(column) != ""
}

// remedyAt returns the spec that a sample at some rates would meet.
func (n next) remedyAt(strata []contract.Strata) remedy {
	verdict := n.sample.Foresee(n.spec, strata, fullCaution)
	if verdict.Flaw != formula.Wide {
		return remedy{}
	}
	// Caution allows for a value to be smaller than it seems, which would swell the margin of one near zero for nothing.
	absolute, likeliest := n.spec, n.sample.Foresee(n.spec, strata, 0)
	absolute.Own = make(tolerance.Columns, len(verdict.Columns))
	copy(absolute.Own, n.spec.Own)
	var nearZero []int
	for i := range likeliest.Columns {
		if n.isNearZero(likeliest, i) || n.isNearZero(verdict, i) {
			absolute.Own[i], nearZero = tolerance.Tolerance{Within: tolerance.Any}, append(nearZero, i)
		}
	}
	if nearZero != nil {
		verdict = n.sample.Foresee(absolute, strata, fullCaution)
	}
	return n.remedyFor(verdict, nearZero, 1)
}

// remedyFor returns the spec that a verdict's bounds meet, with room in the absolute errors. It is empty if there is none.
func (p *Problem) remedyFor(v estimate.Verdict, nearZero []int, room float64) (r remedy) {
	stepUp := func(relative float64) float64 { return math.Ceil(relative*reachSteps) / reachSteps }
	if v.Flaw > formula.Wide {
		return remedy{}
	}
	if v.Columns == nil && v.Error < largestReach {
		return remedy{error: stepUp(v.Error)}
	}
	for i, d := range v.Columns {
		own, name := p.Columns.Own(i), p.name(i)
		switch {
		case slices.Contains(nearZero, i) && d.Absolute > 0 && !math.IsInf(d.Absolute, 0):
			r.entries, r.nearZero = append(r.entries, tolerance.AtLeast(room*d.Absolute).Entry(name)), append(r.nearZero, name)
		case p.Columns.Of(i, p.Error).Load(d) <= 1:
		case math.IsInf(d.Absolute, 0), own.Within == 0 && d.Relative >= largestReach, own != tolerance.Tolerance{} && name == "":
			return remedy{}
		case own.Within > 0:
			r.entries = append(r.entries, tolerance.AtLeast(room*d.Absolute).Entry(name))
		case own.Error > 0:
			r.entries = append(r.entries, tolerance.Tolerance{Error: stepUp(d.Relative)}.Entry(name))
		default:
			r.error = max(r.error, stepUp(d.Relative))
		}
	}
	return r
}

// nearZeroRemedy returns the spec that a sample at hand meets, if a column of it is near zero.
func (p *Problem) nearZeroRemedy(v estimate.Verdict) remedy {
	var nearZero []int
	for i := range v.Columns {
		if p.isNearZero(v, i) {
			nearZero = append(nearZero, i)
		}
	}
	if nearZero == nil {
		return remedy{}
	}
	return p.remedyFor(v, nearZero, withinRoom)
}

// allowed words the tolerance of the column that a verdict names.
func (p *Problem) allowed(v estimate.Verdict) string {
	return cmp.Or(v.Allowed, tolerance.Tolerance{Error: p.Error}).String()
}

// countTolerance is what a first sample by key is sized for.
func (p *Problem) countTolerance() tolerance.Tolerance {
	return cmp.Or(p.Counts, tolerance.Tolerance{Error: p.Error})
}

// countError is that as a relative error, for a count of the size that a census suggests.
func (p *Problem) countError(c Census) float64 {
	t := p.countTolerance()
	return t.And(tolerance.Tolerance{Error: t.Within / max(1, cmp.Or(c.Fewest, c.Values))}).Error
}
