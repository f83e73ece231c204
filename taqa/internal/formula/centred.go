package formula

import (
	"math"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Percentiles and variances are not totals. Each is bounded through totals of how the rows lie about a
// centre, which is the engine's own aggregate of the group's sampled rows.

// Witness is a [Group] that can tell how it knows its totals. Any other is taken to estimate them all.
type Witness interface {
	// IsKnown reports whether every row of a total is read.
	IsKnown(Term) bool
	// MayExtrapolate reports whether bounds that are too wide serve only to advise on a larger error.
	MayExtrapolate() bool
}

// Percentile is Woodruff's interval: a threshold bounds the percentile if surely more than the right
// share of the values lie on the centre's side of it.
type Percentile struct {
	// Centre is the attribute with the sample's percentile, and Count the count of the values.
	Centre, Count *Node
	// Below and Above are the thresholds on each side, from the farthest to the centre itself.
	Below, Above []Threshold
	// Absolute is set if their errors are distances from the centre, and not relative.
	Absolute bool
	// Grid has Rounding set if the result's type keeps only so many Digits.
	Grid *Node
}

// Threshold is a value that may bound a percentile.
type Threshold struct {
	// Error is the error that the centre has if the truth is at the threshold.
	Error float64
	// Excess is the count of the values at it or on the centre's side, less the share that a bound needs.
	Excess *Node
}

// Factors returns what a centre is multiplied by to give the two values from which it has a relative error.
func Factors(relative float64) (toward, away float64) { return 1 / (1 + relative), 1 / (1 - relative) }

// spareRows is the excess that puts both values which an engine may interpolate between within a threshold.
const spareRows = 2

// Node returns the percentile as a formula.
func (p *Percentile) Node() *Node {
	node := &Node{Op: sqltree.Other, Args: []*Node{p.Count}, centred: p}
	for _, side := range [][]Threshold{p.Below, p.Above} {
		for i, t := range side {
			t.Excess.Follows = i > 0
			node.Args = append(node.Args, t.Excess)
		}
	}
	return node
}

// Percentile returns the one that a node stands for, or nil.
func (n *Node) Percentile() *Percentile {
	p, _ := n.centred.(*Percentile)
	return p
}

// centred is a statistic that is bounded about a centre.
type centred interface{ evaluate(*Evaluator) form }

func (e *Evaluator) isKnown(total *Node) bool {
	witness, ok := e.group.(Witness)
	return ok && witness.IsKnown(total.Term)
}

func (p *Percentile) evaluate(e *Evaluator) form {
	centre, known := e.group.Attribute(p.Centre.Index), e.isKnown(p.Count)
	switch {
	case math.IsNaN(centre) && known:
		return form{null: Null}
	case math.IsNaN(centre):
		return unknown(Thin)
	case math.IsInf(centre, 0):
		return unknown(Wide)
	}
	r := Result{Value: centre, Bounds: bsap.Around(centre, 0)}
	if !known {
		below, belowFlaw := p.reach(e, p.Below)
		above, aboveFlaw := p.reach(e, p.Above)
		r.Bounds, r.Flaw = bsap.Interval{Low: p.about(centre, below).Low, High: p.about(centre, above).High}, max(belowFlaw, aboveFlaw)
	}
	rounding := p.rounding(r)
	r.Bounds.Low -= rounding * math.Abs(r.Bounds.Low)
	r.Bounds.High += rounding * math.Abs(r.Bounds.High)
	if p.Grid.Rounding != Keep {
		r.Bounds = bsap.Interval{Low: min(centre, Up.Apply(r.Bounds.Low, p.Grid.Digits)), High: max(centre, Down.Apply(r.Bounds.High, p.Grid.Digits))}
	}
	return flat(r)
}

const (
	// singleError is eight units in the last place of a 32-bit float.
	singleError = 1.0 / (1 << 20)
	// doubleError is beyond the fuzz within which [Rounding.Apply] takes a number to be round.
	doubleError = 10 * fuzz
)

// rounding returns the relative width that a percentile's bounds need for floating point. On a tie it is all
// the width that they have, and the engine goes on in the column's own type: the FLOAT 0.1 is not above the
// literal 0.1 in DuckDB, and the double 0.29 times 100 has the floor 28.
func (p *Percentile) rounding(r Result) float64 {
	size, mayBeFloat := math.Abs(r.Value), p.Grid.Rounding == Keep
	whole := size == math.Trunc(size)
	switch {
	case mayBeFloat && float64(float32(size)) == size && (!whole || size >= 1<<24):
		return singleError
	case mayBeFloat && !whole:
		return doubleError
	case r.Bounds.Low == r.Bounds.High && whole && size < 1<<53:
		return 0
	}
	// The engine computed the thresholds, and may have rounded its values to compare them.
	return libraryError
}

// about returns the values from which a centre has at most some error.
func (p *Percentile) about(centre, allowed float64) bsap.Interval {
	if p.Absolute {
		return bsap.Around(centre, allowed)
	}
	if !(allowed < 1) {
		return bsap.Around(centre, math.Inf(1))
	}
	toward, away := Factors(allowed)
	return bsap.Around(centre*toward, 0).Union(bsap.Around(centre*away, 0))
}

// reach returns the error at the nearest threshold of one side that is surely a bound. The tests go inward
// and stop at the first that fails, so together they take only the risk of one.
func (p *Percentile) reach(e *Evaluator, side []Threshold) (float64, Flaw) {
	count := e.form(p.Count).value
	for i, t := range side {
		excess, margin, flaw := e.form(t.Excess), math.Inf(1), Sound
		if excess.value > spareRows {
			// The excess is a count between two near values, so it varies from sample to sample by much less
			// than its margin. Planning is given the size of a total with that margin which would be as steady.
			share := -p.countWeight(excess)
			margin, flaw = e.group.Margin(t.Excess, excess.weights, math.Sqrt(excess.value*count*share*(1-share)))
		}
		witness, isWitness := e.group.(Witness)
		switch {
		case flaw == Sound && excess.value-margin >= spareRows:
		case i > 0:
			return side[i-1].Error, Sound
		case flaw == Sound && excess.value > spareRows && isWitness && witness.MayExtrapolate():
			return t.Error / FarthestThreshold * (margin + spareRows) / excess.value, Wide
		default:
			return math.Inf(1), max(flaw, Wide)
		}
	}
	return side[len(side)-1].Error, Sound
}

// FarthestThreshold is the part of the allowed error at which the farthest threshold lies. The rest is
// left for rounding the result.
const FarthestThreshold = 0.95

func (p *Percentile) countWeight(excess form) float64 {
	for _, w := range excess.weights {
		if w.Term == p.Count.Term {
			return w.Factor
		}
	}
	return 0
}

// Variance is the mean square about the centre, less the square of the mean's distance from the centre.
// That distance is only the sampling error of a mean, so its square is small.
type Variance struct {
	// Centre is the attribute with the mean, and Sampled one that is NULL if all its rows were read exactly.
	Centre, Sampled *Node
	// Count counts the values, and Sum and Squares add up their distances from the centre and the squares of those.
	Count, Sum, Squares *Node
	// Lost is the degrees of freedom that the mean takes: 1 for a sample's variance, and 0 for a population's.
	Lost float64

	freedom, meanSquare *Node
}

// Node returns the variance as a formula.
func (v *Variance) Node() *Node {
	v.freedom = v.Count
	if v.Lost > 0 {
		v.freedom = &Node{Op: sqltree.Subtract, Args: []*Node{v.Count, {Op: sqltree.Number, Value: v.Lost}}}
	}
	v.meanSquare = &Node{Op: sqltree.Divide, Args: []*Node{v.Squares, v.freedom}}
	return &Node{Op: sqltree.Other, Args: []*Node{v.meanSquare, v.Sum}, centred: v}
}

func (v *Variance) evaluate(e *Evaluator) form {
	centre, known := e.group.Attribute(v.Centre.Index), e.isKnown(v.Count)
	count, sum, squares := e.form(v.Count).value, e.form(v.Sum), e.form(v.Squares).value
	switch {
	case known && count <= v.Lost:
		return form{null: Null}
	case math.IsNaN(e.group.Attribute(v.Sampled.Index)) && !known, count <= v.Lost: // nothing says how far an unseen row is from exact ones
		return unknown(Thin)
	case math.IsInf(centre, 0) || math.IsNaN(squares) || math.IsInf(squares, 0):
		return unknown(Wide)
	}
	// The sum is near zero by design, so it is judged by the size of what it adds up.
	margin, flaw := e.group.Margin(v.Sum, sum.weights, math.Sqrt(count*squares))
	sums, freedom := bsap.Around(sum.value, margin), e.Result(v.freedom)
	squared := sums.Times(sums)
	squared.Low = max(0, squared.Low)
	shift := Result{
		Value:  sum.value * sum.value / (count * freedom.Value),
		Bounds: squared.Over(freedom.Bounds.Times(freedom.Bounds.Plus(bsap.Around(v.Lost, 0)))), Flaw: max(flaw, freedom.Flaw),
	}
	f := combine(e.form(v.meanSquare), 1, flat(shift), -1)
	// Each value was rounded to a double, which counts where the mean is far larger than the deviation.
	deviation := math.Sqrt(squares / freedom.Value)
	rounding := libraryError * (math.Abs(centre) + deviation)
	f.slack = f.slack.Plus(bsap.Around(0, rounding*(2*deviation+rounding)))
	return f
}
