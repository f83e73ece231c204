package sound

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// Select is the clauses of one SELECT, with its stars, aliases and ordinals written out.
type Select struct {
	Items, Keys []*sqltree.Expr
	// Names are those of Items, where they have any.
	Names                  []string
	Sets                   [][]int
	Where, Having, Qualify *sqltree.Expr
	Order                  []sqltree.Order
	// Limit is negative if there is none.
	Offset, Limit int
	// Canonical gives a text that is the same for two of its expressions only if they mean the same.
	Canonical func(*sqltree.Expr) string
}

// SelectOf writes out the clauses of q. For a set operation, items stand for its columns.
func SelectOf(names scope.Scope, q *sqltree.Query, items []*sqltree.Expr) (Select, error) {
	b := newBuilder(names, &scope.Level{Query: q})
	resolve := func(e *sqltree.Expr) *sqltree.Expr { return b.substitute(q, e, nil) }
	switch {
	case q.Branches != nil:
		resolve = func(e *sqltree.Expr) *sqltree.Expr {
			if e != nil {
				b.fail("a UNION is sorted by something other than one of its columns")
			}
			return e
		}
	case b.Binding.Groups(q):
		items = b.items(q, nil)
		resolve = func(e *sqltree.Expr) *sqltree.Expr { return b.overGroups(e, items) }
		b.findKeys(items)
		if len(b.Keys) == 0 && (q.GroupBy != nil || q.Sets != nil) {
			b.fail("the query groups only by constants")
		}
	default:
		items = b.items(q, nil)
	}
	s := Select{
		Items: items, Keys: b.Keys, Sets: b.Sets, Where: b.substitute(q, q.Where, nil), Having: resolve(q.Having), Qualify: resolve(q.Qualify),
		Offset: b.count(q.Offset, 0), Limit: b.count(q.Limit, -1), Canonical: b.canonical,
	}
	s.Names = make([]string, len(items))
	for i, column := range b.Binding.Outputs(q).Columns {
		if i < len(items) {
			s.Names[i] = column.Name
		}
	}
	for _, order := range q.OrderBy {
		if order.Expr.Op == sqltree.Column && b.Binding.InSelect(q, order.Expr.Name).Merged {
			b.fail("ORDER BY ", order.Expr.Name.String(), " could mean several columns; rename them")
		}
		for _, key := range b.sortKeys(q, order, items, resolve) {
			s.Order = append(s.Order, sqltree.Order{Expr: key, Desc: order.Desc, Nulls: order.Nulls})
		}
	}
	// Where a name is both, engines differ on which one a window in these clauses means.
	for _, root := range append([]*sqltree.Expr{q.Qualify}, sortExpressions(q)...) {
		if e := root.Find(func(e *sqltree.Expr) bool { return !b.Binding.Groups(q) && b.isAmbiguous(e) }); e != nil {
			b.fail(e.Name.String(), " names both a column and an alias; rename the alias")
		}
	}
	return s, b.err
}

// sortExpressions lists the sort keys of q that are more than a name.
func sortExpressions(q *sqltree.Query) (keys []*sqltree.Expr) {
	for _, order := range q.OrderBy {
		if order.Expr.Op != sqltree.Column {
			keys = append(keys, order.Expr)
		}
	}
	return keys
}

func (b *builder) isAmbiguous(e *sqltree.Expr) bool {
	if e.Op != sqltree.Column {
		return false
	}
	alias := b.Binding.InSelect(b.Top.Query, e.Name)
	return alias.Expr != nil && b.Binding.Resolve(b.Top.Query, e.Name).Meaning == bind.OfSource && !b.same(alias.Expr, e)
}

// Terms supplies the leaves of formulas over rows that hold estimates.
type Terms interface {
	// IsEstimated reports whether e is computed from an estimate.
	IsEstimated(e *sqltree.Expr) bool
	// Attribute has the engine compute e, which is not estimated, inside the SQL of format.
	Attribute(e *sqltree.Expr, format string) int
	// Operand returns the formula of an estimate, or nil if e is only computed from estimates.
	Operand(e *sqltree.Expr) *formula.Node
}

type outerTerms struct {
	Terms
	scope.Scope
}

func (t outerTerms) isEstimated(e *sqltree.Expr) bool             { return t.IsEstimated(e) }
func (t outerTerms) canonical(e *sqltree.Expr) string             { return t.SQL(e) }
func (t outerTerms) attribute(e *sqltree.Expr, format string) int { return t.Attribute(e, format) }
func (t outerTerms) operand(e *sqltree.Expr) *formula.Node        { return t.Operand(e) }

// Translator restates expressions as formulas, by the same rules as inside one aggregation.
type Translator struct{ inner *translator }

// NewTranslator returns one whose leaves come from terms.
func NewTranslator(names scope.Scope, terms Terms) Translator {
	return Translator{newTranslator(names, outerTerms{terms, names})}
}

// Number returns the formula of a numeric expression.
func (t Translator) Number(e *sqltree.Expr) *formula.Node { return t.inner.number(e) }

// Condition returns the formula of a predicate.
func (t Translator) Condition(e *sqltree.Expr) *formula.Node { return t.inner.condition(e) }

// Finish returns the first refusal, or else completes the formulas by the types that describe gives to SQL expressions.
func (t Translator) Finish(describe func(items []string) ([]rowset.Column, error)) error {
	if t.inner.err != nil {
		return t.inner.err
	}
	return round(t.inner.names, slices.Clone(t.inner.typed), describe)
}
