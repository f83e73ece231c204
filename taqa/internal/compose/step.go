package compose

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// clauses are a SELECT over the slots of one relation. Its windows see every row, and its filter comes after them.
type clauses struct {
	items  []*sqltree.Expr
	filter *sqltree.Expr
	order  []sqltree.Order
	// limit is negative if there is none.
	offset, limit int
}

// step computes some clauses. The engine gives each row its attributes, which are the expressions that read
// no estimate, and its ranks by those. Formulas do the rest.
type step struct {
	*text
	clauses
	in         *relation
	translator sound.Translator
	attributes []attribute
	// ranks are lists of sort keys over the attributes.
	ranks   []string
	windows []*window
	// outputs has a formula for each item. That of an exact one is an attribute.
	outputs   []*formula.Node
	condition *formula.Node
	keys      []key
	// needsAll names what needs every row of the input, if anything does.
	needsAll string
	decides  bool
	err      error
}

// attribute is SQL over the input's slots, or the slot itself if that is not negative.
type attribute struct {
	sql  string
	slot int
}

func (p *planning) step(in *relation, c clauses) (*relation, error) {
	keepsAll := len(c.items) == len(in.columns) && c.filter == nil && c.order == nil && c.offset == 0 && c.limit < 0
	for i, item := range c.items {
		at, isSlot := slotOf(item)
		keepsAll = keepsAll && isSlot && at == i
	}
	if keepsAll {
		return in, nil
	}
	s := &step{text: p.text(), clauses: c, in: in}
	s.translator = sound.NewTranslator(p.names, s)
	columns := s.translate()
	selection := func(items []string) (string, error) {
		return s.exactStatement("SELECT " + list(items) + " FROM " + in.typed(sqltree.Numbered("s", 0)))
	}
	err := cmp.Or(s.err, s.translator.Finish(func(items []string) ([]rowset.Column, error) {
		sql, err := selection(items)
		if err != nil {
			return nil, err
		}
		return p.describe(sql)
	}))
	if err != nil {
		return nil, err
	}
	template, err := selection(s.exprs(c.items))
	if err != nil {
		return nil, err
	}
	rel, err := p.relation(template, columns, in)
	if err != nil {
		return nil, err
	}
	rel.decides = rel.decides || s.decides
	if s.needsAll != "" || s.decides {
		in.needsAll()
	}
	rel.compute = func(r *run) (*table, error) { return s.compute(r, rel) }
	return rel, nil
}

// translate restates the clauses as formulas, and describes the items.
func (s *step) translate() (columns []column) {
	all := append(slices.Clone(s.items), s.filter)
	for _, item := range s.items {
		node := &formula.Node{Op: sqltree.Column}
		if s.IsEstimated(item) {
			node = s.translator.Number(item)
		} else {
			node.Index = s.Attribute(item, "%s")
		}
		s.outputs = append(s.outputs, node)
		columns = append(columns, s.columnOf(node))
	}
	if s.filter != nil {
		s.condition = s.translator.Condition(s.filter)
	}
	if s.IsEstimated(s.filter) {
		s.needsAll, s.decides = "a condition on the aggregates", true
	}
	for _, order := range s.order {
		s.keys = append(s.keys, s.key(order))
		all = append(all, order.Expr)
		s.decides = s.decides || s.IsEstimated(order.Expr) && (s.limit >= 0 || s.offset > 0)
	}
	if slices.ContainsFunc(all, hasWindow) {
		s.needsAll = "a window"
	}
	if s.order == nil && (s.limit >= 0 || s.offset > 0) {
		s.fail("a LIMIT above the aggregations has no ORDER BY of its own")
	}
	return columns
}

func (s *step) fail(words ...string) { s.err = cmp.Or(s.err, refuse(words...)) }

// IsEstimated is for [sound.Terms].
func (s *step) IsEstimated(e *sqltree.Expr) bool { return s.in.isEstimated(e) }

// Attribute is for [sound.Terms].
func (s *step) Attribute(e *sqltree.Expr, format string) int {
	a := attribute{fmt.Sprintf(format, s.expr(e)), -1}
	if i, isSlot := slotOf(e); isSlot && format == "%s" {
		a.slot = i
	}
	return intern(&s.attributes, a)
}

// Operand is for [sound.Terms]. The terms of a row are its entries, and after them its windows.
func (s *step) Operand(e *sqltree.Expr) *formula.Node {
	i, isSlot := slotOf(e)
	switch {
	case e.Op == sqltree.Window:
		w := s.window(e)
		i = len(s.in.columns) + len(s.windows)
		s.windows = append(s.windows, w)
	case !isSlot:
		return nil
	}
	return &formula.Node{Op: sqltree.Call, Term: formula.Term{Total: i}}
}

func intern[T comparable](all *[]T, one T) int {
	if !slices.Contains(*all, one) {
		*all = append(*all, one)
	}
	return slices.Index(*all, one)
}

// columnOf describes the column that a formula gives. Relative errors add up in products and quotients.
func (s *step) columnOf(node *formula.Node) (c column) {
	if node == nil {
		return c
	}
	if node.Op == sqltree.Call {
		if i := node.Term.Total; i >= len(s.in.columns) {
			return s.columnOf(s.windows[i-len(s.in.columns)].argument).beside(column{estimated: true}).computed()
		}
		return s.in.columns[node.Term.Total]
	}
	total := 0.0
	for _, arg := range node.Args {
		operand := s.columnOf(arg)
		c, total = c.beside(operand), total+operand.gain
	}
	switch {
	case node.Op == sqltree.Multiply || node.Op == sqltree.Divide:
		c.gain = total
	case node.Function == formula.Power && node.Args[1].Op == sqltree.Number && math.Abs(node.Args[1].Value) > 0:
		c.gain *= math.Abs(node.Args[1].Value)
	case node.Op == sqltree.Subtract || node.Function == formula.Exp || node.Function == formula.Power:
		c.cancels = c.estimated
	}
	if node.Op == sqltree.Cast {
		return c
	}
	return c.computed()
}

// row is a row of a step's input, as formulas see it.
type row struct {
	*formula.Evaluator
	terms      []entry
	attributes []rowset.Value
	types      []rowset.Type
	ranks      []rowset.Value
}

// Attribute is for [formula.Group].
func (r *row) Attribute(index int) float64 {
	number := r.types[index].Number(r.attributes[index])
	if math.IsNaN(number) && !r.attributes[index].Null {
		return math.Inf(1)
	}
	return number
}

// Total is for [formula.Group].
func (r *row) Total(term formula.Term) (float64, formula.Nullness) {
	return r.terms[term.Total].Value, r.terms[term.Total].Null
}

// Margin is for [formula.Group]. It assumes the worst of how the terms are correlated.
func (r *row) Margin(_ *formula.Node, weights []formula.Weight, _ float64) (margin float64, flaw formula.Flaw) {
	for _, w := range weights {
		term := r.terms[w.Total].Result
		distance := reach(term)
		if term.Null == formula.MaybeNull { // formulas take the bounds of such a term to hold zero
			distance = max(distance, math.Abs(term.Value))
		}
		margin, flaw = margin+math.Abs(w.Factor)*distance, max(flaw, term.Flaw)
	}
	return margin, flaw
}

// result evaluates a formula. A bare term keeps its own bounds, which need not be symmetric.
func (r *row) result(node *formula.Node) formula.Result {
	if node.Op == sqltree.Call {
		return r.terms[node.Term.Total].Result
	}
	return r.Result(node)
}

// rows gives each row of the input its attributes and ranks.
func (s *step) rows(r *run, in *table) ([]*row, error) {
	rows, types := make([]*row, len(in.rows)), make([]rowset.Type, len(s.attributes))
	for i, entries := range in.rows {
		rows[i] = &row{terms: slices.Clone(entries), types: types}
		rows[i].Evaluator = formula.New(rows[i])
	}
	if len(s.ranks) == 0 && !slices.ContainsFunc(s.attributes, func(a attribute) bool { return a.slot < 0 }) {
		for i, a := range s.attributes {
			types[i] = s.in.columns[a.slot].Type
			for _, row := range rows {
				row.attributes = append(row.attributes, row.terms[a.slot].value)
			}
		}
		return rows, nil
	}
	values, err := r.values(s.in, in)
	if err != nil {
		return nil, err
	}
	inner, outer := []string{rowID}, []string{"*"}
	for i, a := range s.attributes {
		inner = append(inner, a.sql+" AS "+sqltree.Numbered("f", i))
	}
	for _, order := range s.ranks {
		outer = append(outer, "DENSE_RANK() OVER (ORDER BY "+order+")")
	}
	sql, err := s.statement(fmt.Sprintf("SELECT %s FROM (SELECT %s FROM %s AS %s) AS %s", list(outer), list(inner), values, sqltree.Numbered("s", 0), sqltree.Numbered("s", 1)))
	if err != nil {
		return nil, err
	}
	computed, described, err := r.query(sql)
	if err != nil {
		return nil, err
	}
	for i := range types {
		types[i] = described[i+1].Type
	}
	for _, values := range computed {
		row := rows[values[0].Int]
		if row.attributes != nil {
			return nil, refuse("a function above the aggregations gives several rows for one")
		}
		row.attributes, row.ranks = values[1:len(inner)], values[len(inner):]
	}
	if len(computed) != len(rows) {
		return nil, refuse("a function above the aggregations gives no value for some rows")
	}
	return rows, nil
}

func (s *step) compute(r *run, rel *relation) (*table, error) {
	in, err := r.table(s.in)
	if err == nil && s.needsAll != "" {
		err = r.needAll(in.gaps, s.needsAll)
	}
	if err != nil {
		return nil, err
	}
	rows, err := s.rows(r, in)
	for i := 0; i < len(s.windows) && err == nil; i++ {
		err = s.windows[i].compute(r, rows)
	}
	if err == nil {
		rows, err = s.passing(rows)
	}
	if err == nil {
		rows, err = s.cut(r, rows, in.gaps, rel == r.root)
	}
	if err != nil {
		return nil, err
	}
	out := &table{gaps: in.gaps}
	for _, row := range rows {
		entries := make([]entry, len(s.outputs))
		for i, node := range s.outputs {
			if rel.columns[i].estimated {
				entries[i].Result = row.result(node)
				continue
			}
			entries[i].value = row.attributes[node.Index]
			err = cmp.Or(err, sameKind(rowset.Column{Type: row.types[node.Index]}, rel.columns[i].Type))
		}
		out.rows = append(out.rows, entries)
	}
	return out, err
}

func (s *step) passing(rows []*row) (kept []*row, err error) {
	if s.condition == nil {
		return rows, nil
	}
	for _, row := range rows {
		switch result := row.result(s.condition); {
		case result.True():
			kept = append(kept, row)
		case !result.False():
			return nil, because(contract.UncertainRows, "the bounds cannot decide a condition on the aggregates; apply it to the published bounds instead")
		}
	}
	return kept, nil
}
