package settled

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// prefix starts the names in the SQL that this package returns. They must differ from those that a later rewrite makes up.
const prefix = "pilotdb_kept_"

func keyName(i int) string   { return prefix + "k" + strconv.Itoa(i) }
func totalName(i int) string { return prefix + "t" + strconv.Itoa(i) }

// leaf is an aggregation of an incremental table's rows, cut in two: what is computed from the rows, and what stands above.
type leaf struct {
	*asking
	query *sqltree.Query
	path  []step
	table *table
	// bounds are the conditions of the range on time, in terms of timeColumn.
	bounds []*sqltree.Expr
	keys   []*sqltree.Expr
	calls  []call
	// above is the query over kept totals. Its source, and the slot of each call, have no text until there are totals.
	above *sqltree.Query
	reads reads
	err   error
}

// call is an aggregate, and the place in [leaf.above] for its value.
type call struct {
	*sqltree.Expr
	slot *sqltree.Expr
}

// newLeaf takes an aggregation apart, without asking the engine anything.
func (a *asking) newLeaf(q *sqltree.Query) (*leaf, error) {
	path, err := a.findPath(q)
	if err != nil {
		return nil, err
	}
	l := &leaf{asking: a, query: q, path: path, table: a.tableOf(path[len(path)-1].source)}
	l.findRange()
	l.findAbove()
	if l.err == nil {
		l.findReads()
	}
	return l, l.err
}

func (l *leaf) fail(words ...string) {
	if l.err == nil {
		l.err = refuse(words...)
	}
}

// brief shows an expression in a sentence.
func brief(e *sqltree.Expr) string {
	const mostRunes = 60
	text := []rune(e.SQL(func(name string) string { return name }))
	if len(text) > mostRunes {
		return string(text[:mostRunes]) + "…"
	}
	return string(text)
}

// withoutAliases writes out the names in e that stand for items of q's select list.
func (l *leaf) withoutAliases(q *sqltree.Query, e *sqltree.Expr) *sqltree.Expr {
	steps := 0
	var swap func(*sqltree.Expr) *sqltree.Expr
	swap = func(e *sqltree.Expr) *sqltree.Expr {
		if e.Op != sqltree.Column {
			return nil
		}
		ref := l.Resolve(q, e.Name)
		if ref.Meaning != bind.OfSelect {
			return e
		}
		steps++
		if ref.Merged || ref.Expr == nil || steps > sqltree.MaxDepth {
			l.fail(e.Name.String(), " could mean several columns; rename them")
			return e
		}
		return ref.Expr.Replace(swap)
	}
	return e.Replace(swap)
}

// canonical is the same for two expressions of the aggregation only if they mean the same.
func (l *leaf) canonical(e *sqltree.Expr) string {
	return e.Replace(func(e *sqltree.Expr) *sqltree.Expr {
		if e.Op != sqltree.Column {
			return nil
		}
		ref := l.Resolve(l.query, e.Name)
		if ref.Meaning != bind.OfSource {
			return e
		}
		return column(fmt.Sprintf("%p %d %t %q", ref.Source, ref.Index, ref.Merged && l.mergesUnequal(), ref.Fields))
	}).SQL(sqltree.DoubleQuote)
}

// mergesUnequal reports whether a column of USING may differ from that of the first source that has it.
func (l *leaf) mergesUnequal() (unequal bool) {
	l.query.EachSource(func(s *sqltree.Source) {
		unequal = unequal || s.Join != nil && (s.Join.Kind == sqltree.Right || s.Join.Kind == sqltree.Full)
	})
	return unequal
}

// isConstant reports whether an expression is the same for every row.
func (l *leaf) isConstant(q *sqltree.Query, e *sqltree.Expr) bool {
	return e.Find(func(e *sqltree.Expr) bool {
		switch e.Op {
		case sqltree.Column:
			return !e.MayBeConstant || l.Resolve(q, e.Name).Meaning != bind.Nothing
		case sqltree.Call:
			return !l.isScalar(e)
		}
		return e.Op == sqltree.Subquery || e.Op == sqltree.Star || e.Op == sqltree.Window || e.Op == sqltree.Grouping || e.Obstacle != ""
	}) == nil
}

// writtenKeys lists the grouping expressions, with ordinals and aliases written out.
func (l *leaf) writtenKeys(items []sqltree.Item) (keys []*sqltree.Expr) {
	q := l.query
	for _, key := range q.GroupBy {
		if n := int(key.Value); key.Op == sqltree.Number && 1 <= n && n <= len(items) {
			key = items[n-1].Expr
		}
		keys = append(keys, l.withoutAliases(q, key))
	}
	if !q.GroupAll && l.Groups(q) {
		return keys
	}
	if !l.Groups(q) && choosing(&sqltree.Query{Items: items, Qualify: q.Qualify}) != "" {
		l.fail("it takes DISTINCT over a window function")
	}
	for _, item := range items {
		e := l.withoutAliases(q, item.Expr)
		if e.Find(l.IsAggregate) == nil && !l.isConstant(q, e) {
			keys = append(keys, e)
		}
	}
	return keys
}

// findKeys leaves out repeats and constants, and returns the grouping sets over those that remain.
func (l *leaf) findKeys(items []sqltree.Item) (sets [][]int) {
	written := l.writtenKeys(items)
	places := make([]int, len(written))
	for i, key := range written {
		if l.query.Sets == nil && l.isConstant(l.query, key) {
			continue
		}
		if l.isConstant(l.query, key) {
			l.fail("a grouping set has a constant")
		}
		if l.keyOf(key) < 0 {
			l.keys = append(l.keys, key)
		}
		places[i] = l.keyOf(key)
	}
	if l.keys == nil && (written != nil || !l.Groups(l.query)) {
		l.fail("it groups only by constants")
	}
	for _, set := range l.query.Sets {
		members := []int{}
		for _, i := range set {
			members = append(members, places[i])
		}
		sets = append(sets, members)
	}
	return sets
}

func (l *leaf) keyOf(e *sqltree.Expr) int {
	text := l.canonical(e)
	return slices.IndexFunc(l.keys, func(key *sqltree.Expr) bool { return l.canonical(key) == text })
}

func (l *leaf) findAbove() {
	q, outputs := l.query, l.Outputs(l.query)
	if outputs.Partial {
		l.fail("its * has columns that are not all known; list them")
		return
	}
	var items []sqltree.Item
	for _, c := range outputs.Columns {
		items = append(items, sqltree.Item{Expr: l.StarColumn(c), Name: c.Name})
	}
	above := *q
	above.Sets = l.findKeys(items)
	above.From, above.Where, above.GroupAll = []*sqltree.Source{{Other: raw("")}}, nil, false
	above.Items, above.GroupBy, above.OrderBy, above.Extra = nil, nil, nil, nil
	for i := range l.keys {
		above.GroupBy = append(above.GroupBy, column(keyName(i)))
	}
	for _, item := range items {
		above.Items = append(above.Items, sqltree.Item{Expr: l.overTotals(item.Expr, false), Name: item.Name})
	}
	above.Having, above.Qualify = l.overTotals(q.Having, true), l.overTotals(q.Qualify, true)
	if above.Qualify != nil {
		above.Extra = []*sqltree.Expr{above.Qualify}
	}
	for _, order := range q.OrderBy {
		isAlias := order.Expr.Op == sqltree.Column && l.InSelect(q, order.Expr.Name).Meaning != bind.Nothing
		if !isAlias && !isAll(order.Expr) {
			order.Expr = l.overTotals(order.Expr, true)
		}
		above.OrderBy = append(above.OrderBy, order)
	}
	if l.keys == nil && l.calls == nil {
		l.fail("it has neither keys nor aggregates")
	}
	l.above = &above
}

// overTotals restates an expression over the keys and the calls. In the clauses after the select list, a name may mean
// an item although a column has it too.
func (l *leaf) overTotals(root *sqltree.Expr, afterItems bool) *sqltree.Expr {
	return root.Replace(func(e *sqltree.Expr) *sqltree.Expr {
		if l.IsAggregate(e) {
			return l.slotOf(l.withoutAliases(l.query, e))
		}
		if at := l.keyOf(l.withoutAliases(l.query, e)); at >= 0 {
			if name := e.Find(l.isAmbiguous); afterItems && name != nil {
				l.fail(name.Name.String(), " names both a column and an alias; rename the alias")
			}
			return column(keyName(at))
		}
		switch {
		case e.Op == sqltree.Subquery && l.Correlations(e.Query) != nil:
			l.fail("a subquery depends on its groups; write that as a join")
		case e.Op == sqltree.Call && !l.isScalar(e):
			l.fail(e.Name.String(), "() is not known to give one steady value for each group")
		case e.Op != sqltree.Column || e.MayBeConstant && l.isConstant(l.query, e):
		case l.Resolve(l.query, e.Name).Meaning == bind.OfSelect, afterItems && l.isAggregatedAlias(e):
		default:
			l.fail(e.Name.String(), " is neither aggregated nor in the GROUP BY; add it there")
		}
		return nil
	})
}

func (l *leaf) isAggregatedAlias(e *sqltree.Expr) bool {
	alias := l.InSelect(l.query, e.Name)
	return alias.Expr != nil && alias.Expr.Find(l.IsAggregate) != nil
}

func (l *leaf) isAmbiguous(e *sqltree.Expr) bool {
	if e.Op != sqltree.Column {
		return false
	}
	alias := l.InSelect(l.query, e.Name)
	return alias.Expr != nil && l.Resolve(l.query, e.Name).Meaning == bind.OfSource && l.canonical(alias.Expr) != l.canonical(e)
}

func (l *leaf) slotOf(aggregate *sqltree.Expr) *sqltree.Expr {
	text := l.canonical(aggregate)
	if at := slices.IndexFunc(l.calls, func(c call) bool { return l.canonical(c.Expr) == text }); at >= 0 {
		return l.calls[at].slot
	}
	l.calls = append(l.calls, call{aggregate, raw("")})
	return l.calls[len(l.calls)-1].slot
}
