package sound

import (
	"cmp"
	"math"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// terms supplies the leaves of formulas.
type terms interface {
	isEstimated(e *sqltree.Expr) bool
	// canonical is a text that is the same for two expressions only if they mean the same.
	canonical(e *sqltree.Expr) string
	// attribute has the engine compute e, which is not estimated, inside the SQL of format.
	attribute(e *sqltree.Expr, format string) int
	// operand returns the formula of an estimate, or nil if e is only computed from estimates.
	operand(e *sqltree.Expr) *formula.Node
}

// translator restates the arithmetic and the conditions around estimates as formulas.
type translator struct {
	names scope.Scope
	terms terms
	// nodes has the formulas made so far, by their canonical text.
	nodes map[string]*formula.Node
	typed []typedNode
	// typedAt has the first place of each formula in typed.
	typedAt map[*formula.Node]int
	err     error
}

func newTranslator(names scope.Scope, terms terms) *translator {
	return &translator{names: names, terms: terms, nodes: map[string]*formula.Node{}, typedAt: map[*formula.Node]int{}}
}

func (b *translator) fail(words ...string) { b.err = cmp.Or(b.err, scope.Refuse(words...)) }

// typedNode is a formula that must be a number. If it is a Cast, its type says how it rounds.
// One without a node is a column that joins the keys because it depends on them.
type typedNode struct {
	node *formula.Node
	expr *sqltree.Expr
	// known is its type, if it is a column of the result.
	known *rowset.Type
}

// number returns the formula of a numeric expression.
func (b *translator) number(e *sqltree.Expr) *formula.Node {
	name := b.terms.canonical(e)
	if b.nodes[name] == nil {
		b.nodes[name] = b.newNumber(e)
	}
	return b.nodes[name]
}

func (b *translator) withType(node *formula.Node, e *sqltree.Expr) *formula.Node {
	if _, known := b.typedAt[node]; !known {
		b.typedAt[node] = len(b.typed)
	}
	b.typed = append(b.typed, typedNode{node: node, expr: e})
	return node
}

func apply(op sqltree.Op, args ...*formula.Node) *formula.Node {
	return &formula.Node{Op: op, Args: args}
}

func (b *translator) numbers(op sqltree.Op, args []*sqltree.Expr) *formula.Node {
	node := apply(op)
	for _, arg := range args {
		node.Args = append(node.Args, b.number(arg))
	}
	return node
}

func (b *translator) newNumber(e *sqltree.Expr) *formula.Node {
	switch {
	case e.Op == sqltree.Number:
		return &formula.Node{Op: sqltree.Number, Value: e.Value}
	case e.Form == sqltree.Null:
		return &formula.Node{Op: sqltree.Number, Value: math.NaN()}
	case !b.terms.isEstimated(e):
		return b.withType(&formula.Node{Op: sqltree.Column, Index: b.terms.attribute(e, "%s")}, e)
	}
	if node := b.terms.operand(e); node != nil {
		return node
	}
	switch e.Op {
	case sqltree.Add, sqltree.Subtract, sqltree.Multiply, sqltree.Negate, sqltree.Coalesce, sqltree.NullIf:
		return b.numbers(e.Op, e.Args)
	case sqltree.Divide:
		return b.withType(apply(sqltree.Cast, b.numbers(e.Op, e.Args)), e)
	case sqltree.Cast:
		return b.withType(b.numbers(e.Op, e.Args), e)
	case sqltree.Case:
		node := apply(e.Op)
		for i, arg := range e.Args {
			if i%2 == 0 && i < len(e.Args)-1 {
				node.Args = append(node.Args, b.condition(arg))
			} else {
				node.Args = append(node.Args, b.number(arg))
			}
		}
		return node
	case sqltree.SimpleCase:
		return b.simpleCase(e)
	case sqltree.Greatest:
		return b.applied(formula.Greatest, e.Args...)
	case sqltree.Least:
		return b.applied(formula.Least, e.Args...)
	case sqltree.Call:
		return b.function(e)
	}
	return b.unbounded(e)
}

func (b *translator) unbounded(e *sqltree.Expr) *formula.Node {
	b.fail("no bounds are known for ", b.names.Brief(e), "; use arithmetic, ROUND, CAST, COALESCE, NULLIF, CASE, GREATEST, LEAST, LN, EXP, SQRT or POWER around aggregates")
	return apply(sqltree.Number)
}

// maxDigits is the most that ROUND may keep or drop: the precision of the widest decimal types, and one more.
const maxDigits = 39

var roundings = map[string]formula.Rounding{
	"round": formula.Nearest, "trunc": formula.TowardZero, "floor": formula.Down, "ceil": formula.Up, "ceiling": formula.Up,
}

func (b *translator) function(e *sqltree.Expr) *formula.Node {
	name := b.names.Builtin(e)
	switch rounding := roundings[name]; {
	case name == "abs" && len(e.Args) == 1:
		x := b.number(e.Args[0])
		return apply(sqltree.Case, apply(sqltree.Less, x, apply(sqltree.Number)), apply(sqltree.Negate, x), x)
	case rounding == formula.Keep:
		return b.mathematical(name, e)
	case len(e.Args) == 1:
		return &formula.Node{Op: sqltree.Cast, Args: []*formula.Node{b.number(e.Args[0])}, Rounding: rounding}
	case len(e.Args) == 2 && e.Args[1].Op == sqltree.Number && math.Abs(e.Args[1].Value) <= maxDigits && e.Args[1].Value == math.Trunc(e.Args[1].Value):
		return &formula.Node{Op: sqltree.Cast, Args: []*formula.Node{b.number(e.Args[0])}, Rounding: rounding, Digits: int(e.Args[1].Value)}
	}
	return b.unbounded(e)
}

// condition returns the formula of a predicate.
func (b *translator) condition(e *sqltree.Expr) *formula.Node {
	if !b.terms.isEstimated(e) {
		return &formula.Node{Op: sqltree.Column, Index: b.terms.attribute(e, "CASE WHEN %[1]s THEN 1 WHEN NOT (%[1]s) THEN 0 END")}
	}
	switch e.Op {
	case sqltree.And, sqltree.Or, sqltree.Not:
		node := apply(e.Op)
		for _, arg := range e.Args {
			node.Args = append(node.Args, b.condition(arg))
		}
		return node
	case sqltree.Equal, sqltree.NotEqual, sqltree.Less, sqltree.LessEqual, sqltree.Greater, sqltree.GreaterEqual,
		sqltree.Between, sqltree.IsNull, sqltree.IsNotNull:
		return b.numbers(e.Op, e.Args)
	}
	return b.unbounded(e)
}

// simpleCase restates CASE x WHEN y as CASE WHEN x = y.
func (b *translator) simpleCase(e *sqltree.Expr) *formula.Node {
	node, rest := apply(sqltree.Case), e.Args[1:]
	for ; len(rest) > 1; rest = rest[2:] {
		// PostgreSQL can be set to read "= NULL" as IS NULL.
		if rest[0].Form == sqltree.Null {
			return b.unbounded(e)
		}
		equal := &sqltree.Expr{Op: sqltree.Equal, Args: []*sqltree.Expr{e.Args[0], rest[0]}}
		node.Args = append(node.Args, b.condition(equal.SetText(sqltree.Hole(0)+" = "+sqltree.Hole(1))), b.number(rest[1]))
	}
	node.Args = append(node.Args, b.numbers(sqltree.Case, rest).Args...)
	return node
}

// functions are those of one argument.
var functions = map[string]formula.Function{
	"ln": formula.Ln, "log": formula.Log10, "log10": formula.Log10, "log2": formula.Log2, "exp": formula.Exp, "sqrt": formula.Sqrt,
}

func (b *translator) mathematical(name string, e *sqltree.Expr) *formula.Node {
	switch function, isUnary := functions[name]; {
	case !b.names.Binding.Syntax.Composes:
	case isUnary && len(e.Args) == 1:
		return b.applied(function, e.Args...)
	case name == "log" && len(e.Args) == 2:
		return apply(sqltree.Divide, b.applied(formula.Ln, e.Args[1]), b.applied(formula.Ln, e.Args[0]))
	case (name == "power" || name == "pow") && len(e.Args) == 2:
		return b.applied(formula.Power, e.Args...)
	case name == "greatest":
		return b.applied(formula.Greatest, e.Args...)
	case name == "least":
		return b.applied(formula.Least, e.Args...)
	}
	return b.unbounded(e)
}

func (b *translator) applied(function formula.Function, args ...*sqltree.Expr) *formula.Node {
	node := b.numbers(sqltree.Other, args)
	node.Function = function
	return node
}

// round asks the engine for the types that the result's columns do not show, and makes casts
// and divisions round as the engine's would.
func round(s scope.Scope, typed []typedNode, describe func(items []string) ([]rowset.Column, error)) error {
	var items []string
	for _, t := range typed {
		if t.known == nil {
			items = append(items, s.SQL(t.expr))
		}
	}
	var described []rowset.Column
	if len(items) > 0 {
		var err error
		if described, err = describe(items); err != nil {
			return err
		}
	}
	for _, t := range typed {
		if t.known == nil {
			t.known, described = &described[0].Type, described[1:]
		}
		switch typ := *t.known; {
		case !typ.Numeric():
			return scope.Refuse(s.Brief(t.expr), " is not a number, so it can have no bounds")
		case t.node.Op != sqltree.Cast || typ.Kind == rowset.Float || typ.Kind == rowset.Decimal && typ.Precision == 0:
		case t.expr.Op == sqltree.Cast && (typ.Kind != rowset.Int || !s.Binding.Syntax.CastTruncates):
			t.node.Rounding, t.node.Digits = formula.Nearest, typ.Scale
		default:
			t.node.Rounding, t.node.Digits, t.node.OrNearest = formula.TowardZero, typ.Scale, t.expr.Op == sqltree.Cast
		}
	}
	return nil
}
