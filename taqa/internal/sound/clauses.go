package sound

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// maxNodes bounds an expression after substitution, which can double it with every alias or layer.
const maxNodes = 50_000

// builder restates the aggregation and the layers above it as formulas. All expressions are first put in
// terms of the aggregation's own sources.
type builder struct {
	*Aggregation
	*translator
	stages   []Stage
	keyNames []string
	// totalNumbers has the index of each of Totals.
	totalNumbers map[totalKey]int
	// mergesNullable is set if a column that USING merges may differ from the first one merged.
	mergesNullable bool
	// reduced is set once a stage may have dropped rows.
	reduced bool
}

func newBuilder(s scope.Scope, top *scope.Level) *builder {
	b := &builder{Aggregation: &Aggregation{Scope: s, Top: top}, totalNumbers: map[totalKey]int{}}
	b.translator = newTranslator(s, b)
	top.Query.EachSource(func(s *sqltree.Source) {
		b.mergesNullable = b.mergesNullable || s.Join != nil && (s.Join.Kind == sqltree.Right || s.Join.Kind == sqltree.Full)
	})
	return b
}

// restate returns a query's shape but for its tables.
func restate(s scope.Scope, top *scope.Level, result []rowset.Column) (*Shape, error) {
	b, q := newBuilder(s, top), top.Query
	if q == s.Binding.Root {
		b.Grand = b.grandTotals()
	}
	items := b.items(q, nil)
	b.findKeys(items)
	b.Where = b.substitute(q, q.Where, nil)
	b.stage(q, items, q.Having, func(e *sqltree.Expr) *sqltree.Expr { return b.overGroups(e, items) })
	for lv := b.Top.Parent; lv != nil && b.err == nil; lv = lv.Parent {
		below := items
		items = b.items(lv.Query, below)
		b.stage(lv.Query, items, lv.Query.Where, func(e *sqltree.Expr) *sqltree.Expr { return b.substitute(lv.Query, e, below) })
	}
	if len(items) != len(result) {
		b.fail("the query's columns cannot be told from its text; list them in place of *")
	}
	shape := &Shape{Stages: b.stages, Grouped: len(b.Keys) > 0, Aggregation: b.Aggregation}
	for i := 0; i < len(items) && b.err == nil; i++ {
		shape.Columns = append(shape.Columns, b.column(items[i], result[i]))
	}
	if len(b.Totals) == 0 {
		b.fail("the query computes no SUM, COUNT or AVG, and no sample can list every group")
	}
	b.Asked = len(b.Totals)
	shape.RowCount, shape.CountsAll, shape.Sets = b.total(Total{}, 0).Term.Total, b.readsEveryRow(), max(1, len(b.Sets))
	b.Deciding, shape.NonNull = b.decidingTotals(shape.RowCount)
	shape.typed = b.typed
	return shape, b.err
}

// readsEveryRow reports whether each row of one stored table falls in exactly one group.
func (b *builder) readsEveryRow() bool {
	from := b.Top.Query.From
	if len(from) != 1 || b.Where != nil || b.Sets != nil {
		return false
	}
	target := b.Binding.Target(from[0])
	return target != nil && target.Query == nil
}

// items returns q's select list. below is that of the layer under q, or nil if q is the aggregation.
func (b *builder) items(q *sqltree.Query, below []*sqltree.Expr) (items []*sqltree.Expr) {
	outputs := b.Binding.Outputs(q)
	if outputs.Partial {
		b.fail("the columns that * stands for cannot be told; list them")
	}
	for _, column := range outputs.Columns {
		switch {
		case column.Expr != nil:
			items = append(items, b.substitute(q, column.Expr, below))
		case below == nil:
			items = append(items, b.Binding.StarColumn(column))
		case column.Index < len(below):
			items = append(items, below[column.Index])
		}
	}
	return items
}

// substitute replaces q's aliases, and the columns of the layer below if there is one.
func (b *builder) substitute(q *sqltree.Query, root *sqltree.Expr, below []*sqltree.Expr) *sqltree.Expr {
	budget := maxNodes
	var swap func(e *sqltree.Expr) *sqltree.Expr
	swap = func(e *sqltree.Expr) *sqltree.Expr {
		budget--
		if budget < 0 || b.err != nil {
			b.fail("the query's expressions are too large once their aliases are written out")
			return e
		}
		if e.Op == sqltree.Subquery && below != nil {
			b.fail("a subquery stands above the aggregation; move it into the aggregating query")
		}
		if e.Op != sqltree.Column {
			return nil
		}
		switch ref := b.Binding.Resolve(q, e.Name); {
		case ref.Meaning == bind.OfSelect && ref.Expr != nil && ref.Query == q && !ref.Merged && !b.hasUnlisted(q):
			return ref.Expr.Replace(swap)
		case ref.Meaning == bind.Nothing, below == nil && ref.Meaning != bind.OfSelect:
		case ref.Meaning == bind.OfSource && len(ref.Fields) == 0 && ref.Index < len(below):
			below[ref.Index].Walk(func(*sqltree.Expr) { budget-- })
			return below[ref.Index]
		default:
			b.fail("it is not certain which column ", e.Name.String(), " means; rename or qualify it")
		}
		return e
	}
	return root.Replace(swap)
}

func (b *builder) hasUnlisted(q *sqltree.Query) bool {
	return slices.ContainsFunc(bind.Sources(q), func(s *sqltree.Source) bool { return b.Binding.Source(s).Unnamed })
}

// canonical is a text that is the same for two expressions of the aggregation only if they mean the same.
func (b *builder) canonical(e *sqltree.Expr) string {
	return b.SQL(e.Replace(func(e *sqltree.Expr) *sqltree.Expr {
		if e.Op != sqltree.Column {
			return nil
		}
		ref := b.Binding.Resolve(b.Top.Query, e.Name)
		if ref.Meaning != bind.OfSource {
			return e
		}
		return &sqltree.Expr{Op: sqltree.Column, Name: append(sqltree.Name{fmt.Sprintf("%p %d %t", ref.Source, ref.Index, ref.Merged && b.mergesNullable)}, ref.Fields...)}
	}))
}

// ordinal returns the item that e counts to, or nil if e is not a number.
func (b *builder) ordinal(e *sqltree.Expr, items []*sqltree.Expr) *sqltree.Expr {
	if e.Op != sqltree.Number {
		return nil
	}
	if n := int(e.Value); float64(n) == e.Value && 1 <= n && n <= len(items) {
		return items[n-1]
	}
	b.fail("the query groups or sorts by a constant")
	return e
}

func (b *builder) findKeys(items []*sqltree.Expr) {
	q := b.Top.Query
	var written []*sqltree.Expr
	for _, key := range q.GroupBy {
		written = append(written, cmp.Or(b.ordinal(key, items), b.substitute(q, key, nil)))
	}
	for _, item := range items {
		if q.GroupAll && !b.isEstimated(item) {
			written = append(written, item)
		}
	}
	index := make([]int, len(written))
	for i, key := range written {
		// A constant splits no group, and would be read as an ordinal.
		if sqltree.IsConstant(key) {
			if q.Sets != nil {
				b.fail("a grouping set has a constant in it")
			}
			continue
		}
		name := b.canonical(key)
		index[i] = slices.Index(b.keyNames, name)
		if index[i] < 0 {
			index[i] = len(b.Keys)
			b.Keys = append(b.Keys, key)
			b.keyNames = append(b.keyNames, name)
			b.Attributes = append(b.Attributes, Attribute{SQL: b.SQL(key)})
		}
	}
	if q.Sets == nil && len(b.Keys) > 0 {
		b.addDependents(items)
	}
	// An expression that we write out over one key must not be taken for another, which may be rolled up.
	for _, key := range b.Keys {
		if q.Sets != nil && key.Find(func(e *sqltree.Expr) bool { return e != key && b.isKey(e) }) != nil {
			b.fail("one key of the grouping sets is computed from another; compute it in a subquery")
		}
	}
	for _, set := range q.Sets {
		var members []int
		for _, member := range set {
			members = append(members, index[member])
		}
		members = slices.Compact(slices.Sorted(slices.Values(members)))
		if slices.ContainsFunc(b.Sets, func(other []int) bool { return slices.Equal(other, members) }) {
			b.fail("a grouping set is listed twice")
		}
		b.Sets = append(b.Sets, members)
	}
}

// addDependents adds to the keys the columns that only a grouped primary key makes legal, since a sample
// of a table has no such key. The engine has accepted the query, so a column that stands outside every
// aggregate, and is no alias and no part of a key, has one value in each group.
func (b *builder) addDependents(items []*sqltree.Expr) {
	q, roots := b.Top.Query, append(slices.Clone(items), b.Top.Query.Having)
	for _, order := range q.OrderBy {
		roots = append(roots, order.Expr)
	}
	for _, root := range roots {
		root.Replace(func(e *sqltree.Expr) *sqltree.Expr {
			if b.Binding.IsAggregate(e) {
				return e
			}
			if e.Op == sqltree.Column && b.depends(e) {
				b.Keys = append(b.Keys, e)
				b.keyNames = append(b.keyNames, b.canonical(e))
				b.Attributes = append(b.Attributes, Attribute{SQL: b.SQL(e)})
				b.typed = append(b.typed, typedNode{expr: e})
			}
			return nil
		})
	}
}

func (b *builder) depends(column *sqltree.Expr) bool {
	q := b.Top.Query
	ref, alias := b.Binding.Resolve(q, column.Name), b.Binding.InSelect(q, column.Name)
	if ref.Meaning != bind.OfSource || ref.Query != q || len(ref.Fields) > 0 || ref.Merged {
		return false
	}
	if alias.Meaning != bind.Nothing && (alias.Merged || alias.Expr != nil && !b.same(alias.Expr, column)) {
		return false
	}
	return !slices.ContainsFunc(b.Keys, func(key *sqltree.Expr) bool {
		return key.Find(func(e *sqltree.Expr) bool {
			if e.Op != sqltree.Column {
				return e.Op == sqltree.Subquery
			}
			inKey := b.Binding.Resolve(q, e.Name)
			return inKey.Meaning != bind.OfSource || inKey.Merged && b.Binding.Same(e.Name.Last(), column.Name.Last()) ||
				inKey.Source == ref.Source && inKey.Index == ref.Index
		}) != nil
	})
}

func (b *builder) isKey(e *sqltree.Expr) bool { return slices.Contains(b.keyNames, b.canonical(e)) }

// overGroups resolves an expression of the aggregation's HAVING or ORDER BY, where a name that is outside
// every aggregate and key can only be an alias.
func (b *builder) overGroups(root *sqltree.Expr, items []*sqltree.Expr) *sqltree.Expr {
	q := b.Top.Query
	return root.Replace(func(e *sqltree.Expr) *sqltree.Expr {
		if e.Op != sqltree.Column {
			if b.Binding.IsAggregate(e) || b.isKey(e) {
				return b.substitute(q, e, nil)
			}
			return nil
		}
		alias := b.Binding.InSelect(q, e.Name)
		if alias.Meaning == bind.Nothing || alias.Index >= len(items) {
			return e
		}
		if item := items[alias.Index]; b.isKey(e) && b.canonical(item) != b.canonical(e) || alias.Merged && !b.isKey(e) {
			b.fail(e.Name.String(), " names both a column and an alias; rename the alias")
		}
		return items[alias.Index]
	})
}

// stage adds q's filter, order and limit. resolve puts one of q's expressions in the aggregation's terms.
func (b *builder) stage(q *sqltree.Query, items []*sqltree.Expr, filter *sqltree.Expr, resolve func(*sqltree.Expr) *sqltree.Expr) {
	if b.err != nil {
		return
	}
	stage := Stage{Offset: b.count(q.Offset, 0), Limit: b.count(q.Limit, -1)}
	if filter != nil {
		stage.Filter, b.reduced = b.condition(resolve(filter)), true
	}
	for _, e := range q.Exprs() {
		if b.reduced && e.Find(sqltree.IsWindow) != nil {
			b.fail("a window runs over rows that a HAVING, WHERE or LIMIT has already chosen")
		}
	}
	var byAttributes []string
	rank := func() {
		if byAttributes != nil {
			stage.Order = append(stage.Order, Order{Rank: intern(&b.Ranks, strings.Join(byAttributes, ", "))})
			byAttributes = nil
		}
	}
	for _, order := range q.OrderBy {
		for _, key := range b.sortKeys(q, order, items, resolve) {
			if b.isEstimated(key) {
				rank()
				stage.Order = append(stage.Order, Order{Formula: b.number(key), Desc: order.Desc, NullsFirst: b.nullsFirst(order)})
			} else {
				byAttributes = append(byAttributes, b.byAttribute(key, order))
			}
		}
	}
	rank()
	// Engines keep a subquery's order under a plain projection, and a LIMIT there relies on it.
	if n := len(b.stages); stage.Order == nil && n > 0 {
		stage.Order = b.stages[n-1].Order
	}
	b.reduced = b.reduced || stage.Limit >= 0 || stage.Offset > 0
	b.stages = append(b.stages, stage)
}

// sortKeys writes out one entry of q's ORDER BY, which is several keys if it is ALL.
func (b *builder) sortKeys(q *sqltree.Query, order sqltree.Order, items []*sqltree.Expr, resolve func(*sqltree.Expr) *sqltree.Expr) []*sqltree.Expr {
	keys := []*sqltree.Expr{b.ordinal(order.Expr, items)}
	alias := b.Binding.InSelect(q, order.Expr.Name)
	switch {
	case order.Expr.Op == sqltree.Star && len(order.Expr.Args) == 0:
		keys = items
	case order.Expr.Op == sqltree.Column && alias.Meaning != bind.Nothing && !alias.Merged && alias.Index < len(items):
		keys[0] = items[alias.Index]
	case keys[0] == nil:
		keys[0] = resolve(order.Expr)
		if sqltree.IsConstant(order.Expr) && !b.isEstimated(keys[0]) {
			b.fail("the query sorts by a constant, or by an ordinal with a collation")
		}
	}
	return keys
}

func (b *builder) count(e *sqltree.Expr, absent int) int {
	if e == nil {
		return absent
	}
	if e.Op != sqltree.Number || e.Value < 0 || e.Value != math.Trunc(e.Value) {
		b.fail("LIMIT and OFFSET must be whole numbers, written out")
	}
	return int(min(e.Value, math.MaxInt32/2))
}

func (b *builder) byAttribute(key *sqltree.Expr, order sqltree.Order) string {
	by := AttributeName(b.attribute(key, "%s"))
	if order.Desc {
		by += " DESC"
	}
	return strings.TrimSpace(by + " " + order.Nulls)
}

// intern returns the index of an item in a list, to which it is added if need be.
func intern[T comparable](list *[]T, item T) int {
	if !slices.Contains(*list, item) {
		*list = append(*list, item)
	}
	return slices.Index(*list, item)
}
