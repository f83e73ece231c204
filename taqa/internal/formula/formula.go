// Package formula evaluates what a query computes from its aggregates, and bounds the result.
//
// Sums, products and quotients are kept as a linear combination of totals plus a bounded remainder,
// so that the correlation between totals counts. Everything else is bounded by interval rules.
package formula

import (
	"math"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Node is a formula. Conditions are formulas too, with the values 1, 0 and NULL.
//
// Its leaves are a Number (NULL if Value is NaN), a Column (the attribute at Index, which the engine
// computes from the group's keys) and a Call (the total in Term). A Cast only rounds.
type Node struct {
	Op    sqltree.Op
	Args  []*Node
	Value float64
	Index int
	Term  Term
	// Rounding is how a Cast rounds, to Digits after the point.
	Rounding Rounding
	Digits   int
	// OrNearest is set if the engine may round to the nearest instead.
	OrNearest bool
	// Function is what a node of the kind Other applies to its Args.
	Function Function
	// Follows is set for a test that is made only after another has passed, and so shares that one's risk.
	Follows bool

	// centred, if set, is the statistic that a node of the kind Other stands for.
	centred centred
}

// Walk visits each node of a formula once, and goes on to its operands if visit returns true.
func (n *Node) Walk(visit func(*Node) bool) {
	seen := map[*Node]bool{nil: true}
	var walk func(*Node)
	walk = func(node *Node) {
		if seen[node] {
			return
		}
		seen[node] = true
		if visit(node) {
			for _, arg := range node.Args {
				walk(arg)
			}
		}
	}
	walk(n)
}

// Term names a total: that of the group itself, or of all groups in its partition.
type Term struct {
	Total int
	// Partition is 0 for the group itself. Partitionings are numbered from 1.
	Partition int
}

// Rounding is a way to drop digits.
type Rounding uint8

// The ways.
const (
	Keep Rounding = iota
	Nearest
	TowardZero
	Down
	Up
)

// fuzz is the relative error that floating-point arithmetic may have left in a number.
const fuzz = 1e-13

// Apply rounds x to the given digits after the point.
func (r Rounding) Apply(x float64, digits int) float64 {
	scale := math.Pow10(digits)
	scaled := x * scale
	nearest := math.Round(scaled)
	switch {
	case r == Keep || math.IsInf(scaled, 0):
		return x
	case r == Nearest || math.Abs(scaled-nearest) <= fuzz*math.Abs(scaled):
		return nearest / scale
	case r == Down || r == TowardZero && x > 0:
		return math.Floor(scaled) / scale
	default:
		return math.Ceil(scaled) / scale
	}
}

// Flaw is why bounds cannot be published. A larger flaw hides a smaller one.
type Flaw uint8

// The flaws.
const (
	Sound  Flaw = iota
	Wide        // the bounds allow more than the error asked for
	Unsure      // the bounds cannot decide which rows belong
	Skewed      // the units' totals are too far from normal
	Thin        // too few units contribute
)

// Weight is a term's coefficient in a linear combination.
type Weight struct {
	Term
	Factor float64
}

// Group supplies the leaves of formulas for one row of the result.
type Group interface {
	// Attribute returns an attribute: NaN for NULL, and an infinity for any value that is not a finite number.
	Attribute(index int) float64
	// Total returns a total's estimate, and whether it is NULL.
	Total(Term) (float64, Nullness)
	// Margin returns the half-width of bounds on a combination of totals, which is the linear part of
	// a node with the given value. Each node is one statistic, however often it is asked about.
	Margin(node *Node, weights []Weight, value float64) (float64, Flaw)
}

// Nullness says whether a value is NULL.
type Nullness uint8

// The answers.
const (
	NotNull Nullness = iota
	MaybeNull
	Null
)
