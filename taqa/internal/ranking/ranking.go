// Package ranking sorts rows whose keys are estimates, and judges whether their bounds decide a LIMIT.
package ranking

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// Key restates a value so that smaller keys sort first: it is negated for a descending order, and beyond every
// number where it is NULL.
func Key(v formula.Result, desc, nullsFirst bool) formula.Result {
	if desc {
		v.Value, v.Bounds = -v.Value, bsap.Interval{Low: -v.Bounds.High, High: -v.Bounds.Low}
	}
	null := bsap.Interval{Low: math.MaxFloat64, High: math.MaxFloat64}
	if nullsFirst {
		null = bsap.Interval{Low: -math.MaxFloat64, High: -math.MaxFloat64}
	}
	switch v.Null {
	case formula.Null:
		v.Value, v.Bounds = null.Low, null
	case formula.MaybeNull:
		v.Bounds = v.Bounds.Union(null)
	}
	return v
}

// Row is one of the caller's rows, with a [Key] for each term of the order.
type Row[T any] struct {
	Of   T
	Keys []formula.Result
}

// Sort orders rows by their estimates. Those that tie keep their order.
func Sort[T any](rows []Row[T]) {
	slices.SortStableFunc(rows, func(a, b Row[T]) int {
		return slices.CompareFunc(a.Keys, b.Keys, func(x, y formula.Result) int { return cmp.Compare(x.Value, y.Value) })
	})
}

// Precedence is how one row sorts against another, for every truth within their bounds.
type Precedence uint8

// The precedences.
const (
	Tied Precedence = iota
	Before
	After
	Undecided
)

// Compare returns the precedence of the row that has the keys a.
func Compare(a, b []formula.Result) Precedence {
	precedence, _ := compare(a, b)
	return precedence
}

// compare also returns the worse flaw of the first two keys that do not tie.
func compare(a, b []formula.Result) (Precedence, formula.Flaw) {
	for i := range a {
		x, y, flaw := a[i].Bounds, b[i].Bounds, max(a[i].Flaw, b[i].Flaw)
		switch {
		case x.High < y.Low:
			return Before, flaw
		case x.Low > y.High:
			return After, flaw
		case x.Low != y.High || x.High != y.Low:
			return Undecided, flaw
		}
	}
	return Tied, formula.Sound
}

// Range is the rows that an OFFSET and a LIMIT keep.
type Range struct {
	Start, End int
	// Doubts has one for each of those two ends that the bounds do not decide.
	Doubts []Doubt
	// Close is set if only near ties decide the end.
	Close bool
}

// Rule is how the end of a range is judged. The zero Rule is strict.
type Rule struct {
	// Near lets a row be left out that is better than a kept one in the first key, by no more than this. It has no
	// effect under an offset.
	Near tolerance.Tolerance
	// Advice says what would help where the rule leaves a doubt, and InnerAdvice where [Rule.Inner] does. They may be empty.
	Advice, InnerAdvice string
}

// Inner returns the rule for a LIMIT below the one that r judges. It is strict, whatever the error.
func (r Rule) Inner() Rule { return Rule{Advice: r.InnerAdvice, InnerAdvice: r.InnerAdvice} }

// MayLeaveOut reports whether, for every truth within the bounds of two rows' first keys, the one that is left out sorts after the
// kept one or is a near tie of it. The worst case is the kept row at its last and the other at its first, since a
// relative tolerance grows more slowly than the gap does.
func (r Rule) MayLeaveOut(kept, other formula.Result) bool {
	last, first := kept.Bounds.High, other.Bounds.Low
	if last < first {
		return true
	}
	isNumber := max(math.Abs(last), math.Abs(first)) < math.MaxFloat64 // and no NULL
	return r.Near != tolerance.Tolerance{} && isNumber && r.Near.Ties(last, first)
}

// Doubt names the last row before an end of a range that may belong after it.
type Doubt struct {
	Row int
	// Flaw is that of the keys which leave it open.
	Flaw formula.Flaw
}

// Cut applies an offset and a limit, which is negative if there is none, to sorted rows.
func Cut[T any](rows []Row[T], offset, limit int, rule Rule) Range {
	r := Range{Start: min(offset, len(rows)), End: len(rows)}
	if limit >= 0 {
		r.End = min(r.Start+limit, r.End)
	}
	for _, at := range []int{r.Start, r.End} {
		doubt, found := doubtAt(rows, at, Rule{})
		if found && offset == 0 && rule.Near != (tolerance.Tolerance{}) {
			doubt, found = doubtAt(rows, at, rule)
			r.Close = !found
		}
		if found {
			r.Doubts = append(r.Doubts, doubt)
		}
	}
	return r
}

// doubtAt looks for a row before a place that is not sure to sort before, or tie with, every row from there on.
func doubtAt[T any](rows []Row[T], at int, rule Rule) (Doubt, bool) {
	for i, a := range slices.Backward(rows[:at]) {
		for _, b := range rows[at:] {
			precedence, flaw := compare(a.Keys, b.Keys)
			if precedence != Before && precedence != Tied && !rule.MayLeaveOut(a.Keys[0], b.Keys[0]) {
				return Doubt{Row: i, Flaw: flaw}, true
			}
		}
	}
	return Doubt{}, false
}
