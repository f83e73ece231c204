package sound

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

func (b *builder) isEstimated(e *sqltree.Expr) bool {
	return e.Find(func(e *sqltree.Expr) bool {
		return b.Binding.IsAggregate(e) || sqltree.IsWindow(e) || b.isGrandTotal(e)
	}) != nil
}

func (b *builder) column(e *sqltree.Expr, column rowset.Column) *formula.Node {
	if !b.isEstimated(e) {
		return &formula.Node{Op: sqltree.Column, Index: b.attribute(e, "%s")}
	}
	node := b.number(e)
	if !column.Type.Numeric() {
		b.fail("column ", column.Name, " is computed from an aggregate but is not a number, so it can have no bounds")
	}
	if at, isTyped := b.typedAt[node]; isTyped {
		b.typed[at].known = &column.Type
	}
	return node
}

// attribute has the engine compute e, inside the SQL of format, for each group.
func (b *builder) attribute(e *sqltree.Expr, format string) int {
	e.Replace(func(e *sqltree.Expr) *sqltree.Expr {
		switch {
		case b.isKey(e):
			return e
		case e.Op == sqltree.Subquery && len(b.Binding.Correlations(e.Query)) > 0:
			b.fail("a correlated subquery stands beside the aggregates; join it in FROM")
		case e.Op == sqltree.Star, e.Op == sqltree.Column && b.Binding.Resolve(b.Top.Query, e.Name).Meaning != bind.Nothing:
			b.fail(e.Name.String(), " is not in the GROUP BY as written; add it there")
		}
		return nil
	})
	return intern(&b.Attributes, Attribute{SQL: fmt.Sprintf(format, b.SQL(e))})
}

// operand returns the formula of an aggregate, a window or a grand total, and nil for anything else.
func (b *builder) operand(e *sqltree.Expr) *formula.Node {
	switch {
	case b.Binding.IsAggregate(e):
		return b.aggregate(e)
	case sqltree.IsWindow(e):
		return b.window(e)
	case b.isGrandTotal(e):
		return b.grandTotal(e)
	}
	return nil
}

func (b *builder) aggregate(e *sqltree.Expr) *formula.Node {
	if node := b.centred(e); node != nil {
		return node
	}
	t, average, ok := b.totalOf(e)
	switch {
	case b.isDistinctCount(e):
		return b.total(Total{Arg: e.Args[0], Filter: e.Filter(), Distinct: true}, 0)
	case !ok && e.Modifier != "":
		b.fail(strings.ToUpper(e.Name.Last()), " with ", e.Modifier, " cannot be bounded from a sample; only plain aggregates and COUNT(DISTINCT …) can")
	case !ok:
		b.fail(strings.ToUpper(e.Name.Last()), " cannot be bounded from a sample; only the built-in SUM, COUNT, AVG, percentiles and variances can")
	case average:
		return b.withType(apply(sqltree.Cast, apply(sqltree.Divide, b.total(t, 0), b.total(Total{Arg: t.Arg, Filter: t.Filter}, 0))), e)
	case t.Sum:
		return b.withType(b.total(t, 0), e)
	}
	return b.total(t, 0)
}

func (s *Aggregation) isDistinctCount(e *sqltree.Expr) bool {
	plain := *e
	plain.Modifier = ""
	return e.Modifier == "DISTINCT" && e.Sort == nil && e.Arity == 1 && slices.Contains([]string{"count", "count_big"}, s.Builtin(&plain))
}

// totalKey is equal for two totals only if they mean the same.
type totalKey struct {
	sum, distinct bool
	about         Deviation
	arg, filter   string
}

func (b *builder) total(t Total, partition int) *formula.Node {
	key := totalKey{sum: t.Sum, distinct: t.Distinct, about: t.About}
	if t.Arg != nil {
		key.arg = b.canonical(t.Arg)
	}
	if t.Filter != nil {
		key.filter = b.canonical(t.Filter)
	}
	index, known := b.totalNumbers[key]
	if !known {
		index = len(b.Totals)
		b.totalNumbers[key] = index
		b.Totals = append(b.Totals, t)
	}
	name := fmt.Sprint(sqltree.Prefix, index, partition)
	if b.nodes[name] == nil {
		b.nodes[name] = &formula.Node{Op: sqltree.Call, Term: formula.Term{Total: index, Partition: partition}}
	}
	return b.nodes[name]
}

func (b *builder) same(x, y *sqltree.Expr) bool {
	return x == y || x != nil && y != nil && b.canonical(x) == b.canonical(y)
}

// window handles SUM(total) OVER (PARTITION BY …), which is itself a total over the groups.
func (b *builder) window(e *sqltree.Expr) *formula.Node {
	if e.Arity == 1 && e.Args[0].Op == sqltree.Coalesce && len(e.Args[0].Args) == 2 && isIntegerZero(e.Args[0].Args[1]) {
		bare := *e
		bare.Args = append([]*sqltree.Expr{e.Args[0].Args[0]}, e.Args[1:]...)
		return apply(sqltree.Coalesce, b.window(&bare), apply(sqltree.Number))
	}
	if b.Builtin(e) == "sum" && e.Arity == 1 && b.Binding.IsAggregate(e.Args[0]) && !slices.ContainsFunc(e.Args[1:], b.isEstimated) {
		if t, average, ok := b.totalOf(e.Args[0]); ok && !average {
			var by []string
			for _, key := range e.Args[1:] {
				by = append(by, AttributeName(b.attribute(key, "%s")))
			}
			return b.withType(b.total(t, 1+intern(&b.Ranks, strings.Join(by, ", "))), e)
		}
	}
	b.fail("the window ", b.Brief(e), " cannot be bounded; only SUM of a SUM or COUNT, with no order or frame, can")
	return apply(sqltree.Number)
}

func isIntegerZero(e *sqltree.Expr) bool {
	return e.Op == sqltree.Number && e.Value == 0 && !e.HasPoint
}

// HasDependents reports whether a column has joined the keys because it depends on them. Its type may not be one that can be grouped.
func (s *Shape) HasDependents() bool { return slices.ContainsFunc(s.typed, isDependent) }

// ApplyTypes checks and completes the formulas by the types that describe gives to SQL expressions over the groups.
func (s *Shape) ApplyTypes(describe func(items []string) ([]rowset.Column, error)) error {
	return round(s.Aggregation.Scope, slices.DeleteFunc(slices.Clone(s.typed), isDependent), describe)
}

func isDependent(t typedNode) bool { return t.node == nil }

// totalOf returns the total that a SUM or a COUNT is, or that an AVG divides by its count.
func (s *Aggregation) totalOf(e *sqltree.Expr) (t Total, average, ok bool) {
	if e.Arity > 1 || len(e.Args) > e.Arity+1 {
		return t, false, false
	}
	if e.Arity == 1 {
		t.Arg = e.Args[0]
	}
	if len(e.Args) > e.Arity {
		t.Filter = e.Args[e.Arity]
	}
	switch s.Builtin(e) {
	case "count", "count_big":
		return t, false, true
	case "sum", "count_if", "countif":
		return Total{Sum: true, Arg: t.Arg, Filter: t.Filter}, false, true
	case "avg", "mean":
		return Total{Sum: true, Arg: t.Arg, Filter: t.Filter}, true, true
	}
	return t, false, false
}
