package formula

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// known is a group whose estimates are off by known amounts. Its margins are as tight as can hold.
type known struct{ estimates, truths []float64 }

func (known) Attribute(int) float64                 { return math.NaN() }
func (k known) Total(term Term) (float64, Nullness) { return k.estimates[term.Total], NotNull }

func (k known) Margin(_ *Node, weights []Weight, _ float64) (float64, Flaw) {
	off := 0.0
	for _, w := range weights {
		off += w.Factor * (k.truths[w.Total] - k.estimates[w.Total])
	}
	return math.Abs(off), Sound
}

// randomFormula returns a formula and its true value, which is NaN for NULL.
func randomFormula(random *rand.Rand, truths []float64, depth int) (*Node, float64) {
	if depth == 0 {
		if i := random.IntN(len(truths) + 1); i < len(truths) {
			return &Node{Op: sqltree.Call, Term: Term{Total: i}}, truths[i]
		}
		value := []float64{2, -0.5, math.NaN()}[random.IntN(3)]
		return &Node{Op: sqltree.Number, Value: value}, value
	}
	a, x := randomFormula(random, truths, depth-1)
	b, y := randomFormula(random, truths, random.IntN(depth))
	of := func(op sqltree.Op, args ...*Node) *Node { return &Node{Op: op, Args: args} }
	either := func(condition bool, yes, no float64) float64 {
		return map[bool]float64{true: yes, false: no}[condition]
	}
	switch random.IntN(9) {
	case 0:
		return of(sqltree.Add, a, b), x + y
	case 1:
		return of(sqltree.Subtract, a, b), x - y
	case 2:
		return of(sqltree.Multiply, a, b), x * y
	case 3, 4:
		return of(sqltree.Divide, a, of(sqltree.NullIf, b, of(sqltree.Number))), either(y == 0, math.NaN(), x/y)
	case 5:
		return &Node{Op: sqltree.Cast, Args: []*Node{a}, Rounding: Down, Digits: 0}, Down.Apply(x, 0)
	case 6:
		return of(sqltree.Coalesce, a, b), either(math.IsNaN(x), y, x)
	case 7:
		return of(sqltree.Case, of(sqltree.Not, of(sqltree.LessEqual, a, b)), a, b), either(x > y, x, y)
	default:
		return of(sqltree.Case, of(sqltree.Or, of(sqltree.IsNull, a), of(sqltree.Less, a, b)), of(sqltree.Negate, b)), either(math.IsNaN(x) || x < y, -y, math.NaN())
	}
}

// If every linear bound holds, so must the bounds of any formula, however large the errors.
func TestBoundsHoldTheTruth(t *testing.T) {
	random, finite := rand.New(rand.NewPCG(5, 6)), 0
	for i := range 30000 {
		var group known
		for range 3 {
			truth := 20*random.Float64() - 5
			group.truths = append(group.truths, truth)
			group.estimates = append(group.estimates, truth*(0.8+0.4*random.Float64()))
		}
		node, truth := randomFormula(random, group.truths, 1+random.IntN(3))
		r := New(group).Result(node)
		slack := 1e-9 * (1 + math.Abs(truth))
		switch {
		case math.IsNaN(truth) && r.Null == NotNull, !math.IsNaN(truth) && r.Null == Null, truth < r.Bounds.Low-slack, truth > r.Bounds.High+slack:
			t.Fatalf("formula %d is %v, but was estimated as %+v", i, truth, r)
		case r.Null == NotNull && !math.IsInf(r.Bounds.Magnitude(), 0):
			finite++
		}
	}
	if finite < 15000 {
		t.Errorf("only %d formulas had bounds", finite)
	}
}

func TestARatioKeepsItsCorrelation(t *testing.T) {
	top, bottom := &Node{Op: sqltree.Call}, &Node{Op: sqltree.Call, Term: Term{Total: 1}}
	r := New(known{[]float64{33, 11}, []float64{30, 10}}).Result(&Node{Op: sqltree.Divide, Args: []*Node{top, bottom}})
	if r.Value != 3 || r.Bounds.RelativeError(3) > 1e-12 {
		t.Errorf("both totals are 10%% too high, and their ratio is %+v", r)
	}
}

func TestDoublesDoNotDecideWhatDecimalsWould(t *testing.T) {
	of := func(op sqltree.Op, args ...*Node) *Node { return &Node{Op: op, Args: args} }
	number := func(value float64) *Node { return &Node{Op: sqltree.Number, Value: value} }
	rounded := func(total int) *Node {
		return &Node{Op: sqltree.Cast, Args: []*Node{{Op: sqltree.Call, Term: Term{Total: total}}}, Rounding: Nearest, Digits: 1}
	}
	e := New(known{[]float64{0.31, 0.41, 3.01}, []float64{0.3, 0.4, 3}})
	for name, equal := range map[string]*Node{
		"0.3 * 3":   of(sqltree.Equal, of(sqltree.Multiply, rounded(0), number(3)), number(0.9)),
		"0.4 - 0.3": of(sqltree.Equal, of(sqltree.Subtract, rounded(1), rounded(0)), number(0.1)),
		"3 * 0.1":   of(sqltree.Equal, of(sqltree.Multiply, rounded(2), number(0.1)), number(0.3)),
		"0.3 / 0.1": of(sqltree.Equal, of(sqltree.Divide, rounded(0), number(0.1)), number(3)),
	} {
		if e.Result(equal).False() {
			t.Errorf("%s is taken to differ from its decimal value", name)
		}
	}
	if !e.Result(of(sqltree.Equal, of(sqltree.Multiply, rounded(2), number(2)), number(6))).True() {
		t.Error("whole numbers are not exact")
	}
}
