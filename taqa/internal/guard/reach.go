package guard

import (
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// reach is what is known of the values of an expression: an interval, and what could take them outside it.
// Its zero value is that of NULL.
type reach struct {
	bsap.Interval
	// valued is set if any value is known, and so the interval means something.
	valued bool
	kind   contract.Kind
	// nonzero is set if no value is zero, even where the interval holds it.
	nonzero      bool
	below, above []hazard
	// columns are the stored columns that it is computed from.
	columns []string
}

// hazard is a reason why a column may have values that a sample could miss to its cost. One with no column stands
// for a constant whose value is not known.
type hazard struct {
	kind   hazardKind
	column string
	// tail is set for inTail, and remedy for blind.
	tail   *contract.Tail
	remedy string
}

type hazardKind uint8

const (
	// unknown values may lie anywhere: those of text, or of an expression that cannot be followed.
	unknown hazardKind = iota
	// unchecked values may lie beyond the range that statistics show.
	unchecked
	// blind values have no statistics at all.
	blind
	// suspect values are inside the interval, but far from the usual ones.
	suspect
	// unfound values are inside the interval, but are joined or computed, and the rows that have unusual ones cannot be found.
	unfound
	// inTail values lie beyond the interval, and are read exactly.
	inTail
)

// isUnbounded reports whether it leaves an end of the interval open.
func (h hazard) isUnbounded() bool { return h.kind <= blind }

func (h hazard) isOfUnknownColumn() bool { return h.kind == unknown && h.column != "" }

// merged returns the items of both lists, once each.
func merged[T comparable](list, more []T) []T {
	list = slices.Clip(list)
	for _, item := range more {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

func spanning(low, high float64, kind contract.Kind) reach {
	return reach{Interval: bsap.Interval{Low: low, High: high}, valued: true, kind: kind}
}

// truthValue is the reach of a condition, whatever it tests.
var truthValue = spanning(0, 1, contract.Whole)

func reachOfNumber(x float64) reach {
	if x == math.Trunc(x) {
		return spanning(x, x, contract.Whole)
	}
	return spanning(x, x, contract.Real)
}

// reachOfColumn puts what an engine knows of a column as a reach.
func reachOfColumn(column string, extent contract.Extent) reach {
	r := reach{kind: extent.Kind}
	if extent.Range != nil {
		r = spanning(extent.Range.Min, extent.Range.Max, extent.Kind)
	}
	hazards := func(side contract.Side) (all []hazard) {
		if side.Tail != nil {
			all = append(all, hazard{kind: inTail, column: column, tail: side.Tail})
		}
		if side.Suspect {
			all = append(all, hazard{kind: suspect, column: column})
		}
		switch {
		case side.Checked:
		case extent.Blind != "":
			all = append(all, hazard{kind: blind, column: column, remedy: extent.Blind})
		case extent.Range != nil:
			all = append(all, hazard{kind: unchecked, column: column})
		default:
			all = append(all, hazard{column: column})
		}
		return all
	}
	r.below, r.above, r.columns = hazards(extent.Below), hazards(extent.Above), []string{column}
	return r
}

// untraced is the reach of a column whose lineage cannot be followed.
func untraced(column string) reach { return reachOfColumn(column, contract.Extent{}) }

// anyOf is the reach of a value that may be any of several.
func anyOf(all ...reach) (r reach) {
	for _, x := range all {
		switch {
		case !x.valued:
		case !r.valued:
			r.Interval, r.valued, r.kind = x.Interval, true, x.kind
		case r.kind == x.kind:
			r.Interval = r.Union(x.Interval)
		case r.isTemporal() || x.isTemporal():
			r.Interval, r.kind = r.Union(x.Interval), contract.Instant
		default:
			r.Interval, r.kind = r.Union(x.Interval), contract.Real
		}
		r.below, r.above, r.columns = merged(r.below, x.below), merged(r.above, x.above), merged(r.columns, x.columns)
	}
	return r
}

// unboundedIn is the reach of a function of which nothing is known. Its operands keep their tails, and are unchecked.
func unboundedIn(operands ...reach) reach {
	all := anyOf(operands...)
	hazards := merged(all.hazards(), []hazard{{}})
	for _, column := range all.columns {
		hazards = merged(hazards, []hazard{{column: column}})
	}
	return reach{below: hazards, above: hazards, columns: all.columns}
}

func (r reach) hazards() []hazard { return merged(r.below, r.above) }

func (r reach) isTemporal() bool { return r.kind == contract.Day || r.kind == contract.Instant }

// isFixed reports whether it is a known constant.
func (r reach) isFixed() bool {
	return r.valued && r.Low == r.High && r.columns == nil && r.hazards() == nil
}

// eitherWay lets each hazard move the value in both directions.
func (r reach) eitherWay() reach {
	r.below, r.above = r.hazards(), r.hazards()
	return r
}

func (r reach) negated() reach {
	r.Low, r.High, r.below, r.above = -r.High, -r.Low, r.above, r.below
	return r
}

// through applies a function that never falls. Where that has no finite value at an end, nothing is known.
func (r reach) through(f func(float64) float64, kind contract.Kind) reach {
	low, high := f(r.Low), f(r.High)
	r.kind, r.nonzero = kind, false
	if !r.valued {
		return r
	}
	if math.IsNaN(low) || math.IsInf(low, -1) && !math.IsInf(r.Low, -1) {
		return unboundedIn(r)
	}
	r.Low, r.High = low, high
	return r
}

func (r reach) scaled(factor float64, kind contract.Kind) reach {
	return r.through(func(x float64) float64 { return x * factor }, kind)
}

// rounded allows for rounding either way to a multiple of unit.
func (r reach) rounded(unit float64) reach {
	r.Low, r.High, r.nonzero = math.Floor(r.Low/unit)*unit, math.Ceil(r.High/unit)*unit, false
	return r
}

func (r reach) absolute() reach {
	switch {
	case r.High < 0:
		r = r.negated()
	case r.Low < 0:
		r.Low, r.High = 0, r.Magnitude()
	}
	r.above = r.hazards()
	if r.Low == 0 {
		r.below = nil
	} else {
		r.below = r.above
	}
	return r
}

// atMost keeps the values up to a limit. If that cuts the interval, nothing above it matters any more.
func (r reach) atMost(limit float64) reach {
	if r.valued && limit <= r.High {
		r.Low, r.High, r.above = min(r.Low, limit), limit, nil
	}
	return r
}

func (r reach) atLeast(limit float64) reach { return r.negated().atMost(-limit).negated() }

// capped is the lesser of r and a constant. The constant is among the values, since LEAST passes over a NULL.
func (r reach) capped(limit reach) reach {
	r = anyOf(r.atMost(limit.High), limit)
	r.above = slices.DeleteFunc(slices.Clone(r.above), hazard.isUnbounded)
	return r
}

const daySeconds = 24 * 60 * 60

// combined applies an arithmetic operator. An operand with no known value leaves the other's interval as it is,
// so that what is known still counts; its hazards say that more is possible.
func combined(op sqltree.Op, a, b reach) reach {
	switch op {
	case sqltree.Add:
		return added(a, b)
	case sqltree.Subtract:
		return subtracted(a, b)
	case sqltree.Multiply:
		return multiplied(a, b)
	}
	return divided(a, b)
}

func added(a, b reach) reach {
	if b.isTemporal() && !a.isTemporal() {
		a, b = b, a
	}
	r := anyOf(a, b)
	switch {
	case a.isTemporal() && b.kind == contract.Whole:
		b, r.kind = b.scaled(daySeconds, b.kind), a.kind
	case a.isTemporal() && b.kind != contract.Span:
		return unboundedIn(a, b)
	}
	if a.valued && b.valued {
		r.Interval = a.Plus(b.Interval)
	}
	return r
}

func subtracted(a, b reach) reach {
	if !b.isTemporal() {
		return added(a, b.negated())
	}
	if !a.isTemporal() || !a.valued || !b.valued {
		return unboundedIn(a, b)
	}
	inDays := a.kind == contract.Day && b.kind == contract.Day
	a.kind, b.kind = contract.Span, contract.Span
	if inDays {
		return added(a, b.negated()).scaled(1.0/daySeconds, contract.Whole).rounded(1)
	}
	return added(a, b.negated())
}

func multiplied(a, b reach) reach {
	r := anyOf(a, b)
	if a.kind == contract.Span || b.kind == contract.Span {
		r.kind = contract.Span
	}
	if !a.valued || !b.valued {
		return r.eitherWay()
	}
	r.Interval = a.Times(b.Interval)
	if a.Low < 0 && !b.isFixed() || b.Low < 0 && !a.isFixed() || a.High < 0 || b.High < 0 {
		return r.eitherWay()
	}
	if a.below != nil && b.below != nil {
		r.above = r.hazards() // two values far below zero have a large product
	}
	return r
}

func divided(a, b reach) reach {
	if b.kind == contract.Whole && b.nonzero && b.Holds(0) {
		// Its reciprocal lies between −1 and 1.
		b = b.eitherWay()
		b.Low, b.High = max(b.Low, -1), min(b.High, 1)
	} else {
		if !b.valued || b.Holds(0) {
			return unboundedIn(a, b)
		}
		// A divisor in a tail may have the other sign, or be as near to zero as it likes.
		b = b.eitherWay()
		b.Low, b.High = 1/b.High, 1/b.Low
	}
	b.kind = contract.Real
	r := multiplied(a, b)
	r.valued = a.valued
	if !a.valued {
		r.Interval = bsap.Interval{}
	}
	return r
}
