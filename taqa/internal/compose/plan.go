package compose

import (
	"cmp"
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// maxLeaves bounds the aggregations that are tried, each of which takes a few statements and a part of the risk.
const maxLeaves = 64

// Query is a query that the engine has accepted.
type Query struct {
	Binding *bind.Binding
	Columns []rowset.Column
	// Estimates marks the columns that get bounds.
	Estimates []bool
}

// Probe finds out, without drawing a sample, whether SQL could be sampled as one aggregation. It returns
// the columns that would get bounds, or else why it would run exactly.
type Probe func(sql string) ([]bool, *contract.Fallback, error)

// planning takes one query apart.
type planning struct {
	ctx     context.Context
	session contract.Session
	binding *bind.Binding
	names   scope.Scope
	probe   Probe
	// relations has the queries seen so far. One with no sample under it is nil, and keeps its own text.
	relations map[*sqltree.Query]*relation
	// leaves has the SQL probed so far, likewise.
	leaves      map[string]*relation
	aggregating map[*sqltree.Query]bool
	views       map[*sqltree.Query]sqltree.Name
	// reasons are why parts of the query cannot be sampled.
	reasons           []*contract.Fallback
	aggregatesExactly bool
}

// New takes a query apart, or says why that is of no use. It returns neither if the query has no parts
// to try, so that the reason why it is not one aggregation stands.
func New(ctx context.Context, session contract.Session, q Query, probe Probe) (*Plan, *contract.Fallback, error) {
	p := &planning{
		ctx: ctx, session: session, binding: q.Binding, probe: probe,
		relations: map[*sqltree.Query]*relation{}, leaves: map[string]*relation{},
		aggregating: map[*sqltree.Query]bool{}, views: map[*sqltree.Query]sqltree.Name{},
	}
	if !q.Binding.Syntax.Composes || !p.aggregates(q.Binding.Root) {
		return nil, nil, nil
	}
	var root *relation
	var err error
	if p.names, err = scope.Screen(q.Binding); err == nil {
		root, err = p.takeApart(q.Binding.Root)
	}
	if err == nil && root == nil {
		return nil, p.mostTelling(), nil
	}
	var plan *Plan
	if err == nil {
		plan, err = p.finish(root, q)
	}
	fallback, err := contract.Decided(err)
	return plan, fallback, err
}

// mostTelling prefers a refusal, since no setting or growth of a table would lift it.
func (p *planning) mostTelling() (first *contract.Fallback) {
	for _, reason := range p.reasons {
		first = cmp.Or(first, reason)
		if reason.Reason == contract.Unsupported {
			return reason
		}
	}
	return first
}

func (p *planning) finish(root *relation, q Query) (*Plan, error) {
	if len(root.columns) != len(q.Columns) {
		return nil, refuse("the query's columns cannot be told from its text; list them in place of *")
	}
	plan := &Plan{
		Leaves: root.leaves, Decides: root.decides, AggregatesExactly: p.aggregatesExactly,
		session: p.session, root: root, columns: q.Columns, estimates: q.Estimates,
	}
	for i, c := range root.columns {
		if err := sameKind(q.Columns[i], c.Type); err != nil {
			return nil, err
		}
		if c.estimated && !q.Estimates[i] {
			return nil, refuse("column ", q.Columns[i].Name, " is computed from an aggregate but is not a number, so it can have no bounds")
		}
		plan.Cancels = plan.Cancels || c.cancels
		for _, o := range c.from {
			o.leaf.Gain = max(o.leaf.Gain, c.gain)
			o.leaf.Uses = append(o.leaf.Uses, Use{Source: o.column, Column: i, Computed: o.computed})
		}
	}
	if !root.decides && len(root.exactColumns()) == len(root.columns) {
		return nil, refuse("the result needs every group of an aggregation and none of its figures, and no sample can list every group")
	}
	return plan, nil
}

// aggregates reports whether q or anything that it reads does.
func (p *planning) aggregates(q *sqltree.Query) bool {
	if found, seen := p.aggregating[q]; seen {
		return found
	}
	p.aggregating[q] = false
	found := false
	q.Walk(func(inner *sqltree.Query) {
		found = found || p.binding.Groups(inner) || slices.ContainsFunc(bind.Sources(inner), func(s *sqltree.Source) bool {
			target := p.binding.Target(s)
			return s.Query == nil && target != nil && target.Query != nil && p.aggregates(target.Query)
		})
	})
	p.aggregating[q] = found
	return found
}

// source returns the relation that a source reads, or nil if there is no sample under it.
func (p *planning) source(s *sqltree.Source) (*relation, error) {
	target := p.binding.Target(s)
	if target == nil || target.Query == nil || s.Lateral || target.Table != nil && target.Table.Obstacle != "" {
		return nil, nil
	}
	if target.Table != nil {
		p.views[target.Query] = s.Table
	}
	rel, err := p.nested(target.Query)
	if columns := p.binding.Source(s); rel != nil && (columns.Partial || len(columns.Columns) != len(rel.columns)) {
		return nil, refuse("the columns of ", cmp.Or(bind.Alias(s), "a subquery"), " cannot be told from its text; list them in place of *")
	}
	return rel, err
}

// nested returns the relation of a nested query, or nil if there is no sample under it.
func (p *planning) nested(q *sqltree.Query) (rel *relation, err error) {
	if rel, seen := p.relations[q]; seen || !p.aggregates(q) || len(p.binding.Correlations(q)) > 0 || p.readsItself(q) {
		return rel, nil
	}
	p.relations[q] = nil
	refused := true
	if p.isOneAggregation(q) && !hasScalarAggregate(p.binding, q, nil) {
		rel, refused, err = p.asItStands(q)
	}
	if err == nil && refused {
		rel, err = p.takeApart(q)
	}
	fallback, err := contract.Decided(err)
	if fallback != nil {
		// It replaces the reasons why q is not one aggregation.
		rel, p.reasons = nil, slices.Insert(p.reasons, 0, fallback)
	}
	p.relations[q] = rel
	return rel, err
}

func (p *planning) readsItself(q *sqltree.Query) bool {
	t := p.text()
	t.include(q)
	return slices.ContainsFunc(t.ctes, func(cte *sqltree.CTE) bool { return cte.Query == q })
}

// isOneAggregation reports whether q aggregates, or is a layer over an aggregation that nothing else reads.
func (p *planning) isOneAggregation(q *sqltree.Query) bool {
	for !p.binding.Groups(q) {
		if len(q.From) != 1 {
			return false
		}
		target := p.binding.Target(q.From[0])
		if target == nil || target.Query == nil || target.Readers > 1 {
			return false
		}
		q = target.Query
	}
	return true
}

// takeApart builds q's relation from those of its parts. It returns nil if there is no sample under it.
func (p *planning) takeApart(q *sqltree.Query) (*relation, error) {
	if obstacle := q.OtherObstacle(); obstacle != "" {
		return nil, refuse("the query uses ", obstacle, ", which rules out a sample")
	}
	if q.Branches != nil {
		return p.union(q)
	}
	s, err := sound.SelectOf(p.names, q, nil)
	if err != nil {
		return nil, err
	}
	var v *view
	if p.binding.Groups(q) {
		v, err = p.aggregation(q, s)
	} else {
		v, err = p.joined(q, s, outerExprs(s))
	}
	if v == nil || err != nil {
		return nil, err
	}
	return p.finishSelect(v, s, q.Distinct)
}

// outerExprs lists the expressions of a SELECT that are computed after its WHERE and GROUP BY.
func outerExprs(s sound.Select) []*sqltree.Expr {
	exprs := append(slices.Clone(s.Items), s.Having, s.Qualify)
	for _, order := range s.Order {
		exprs = append(exprs, order.Expr)
	}
	return slices.DeleteFunc(exprs, func(e *sqltree.Expr) bool { return e == nil })
}

// finishSelect adds a SELECT's windows, select list, DISTINCT, order and limit to its filtered rows.
func (p *planning) finishSelect(v *view, s sound.Select, distinct bool) (*relation, error) {
	exprs, err := p.lift(v, append(slices.Clone(s.Items), s.Qualify)...)
	if err != nil {
		return nil, err
	}
	last := clauses{items: exprs[:len(s.Items)], filter: exprs[len(s.Items)], offset: s.Offset, limit: s.Limit}
	in := v.relation
	if distinct {
		if in, err = p.step(in, clauses{items: last.items, filter: last.filter, limit: -1}); err != nil {
			return nil, err
		}
		in = distinctRows(in)
		v, last.items, last.filter = newView(in, s, s.Items), in.slots(), nil
	}
	for _, order := range s.Order {
		key, err := p.lift(v, order.Expr)
		if err != nil {
			return nil, err
		}
		order.Expr = key[0]
		last.order = append(last.order, order)
	}
	return p.step(in, last)
}

// describe asks the engine for the columns of a template.
func (p *planning) describe(sql string) ([]rowset.Column, error) {
	if len(sql) > sqltree.MaxBytes {
		return nil, refuse("the query is ", sqltree.TooLong)
	}
	columns, err := p.session.Describe(p.ctx, sql)
	return columns, rejected(p.ctx, err)
}

// relation makes a step over some inputs, and gives its columns the types of its template's.
func (p *planning) relation(template string, columns []column, inputs ...*relation) (*relation, error) {
	described, err := p.describe(template)
	if err != nil {
		return nil, err
	}
	if len(described) != len(columns) {
		return nil, refuse("the query's columns cannot be told from its text; list them in place of *")
	}
	rel := &relation{columns: columns, template: template}
	for i := range columns {
		columns[i].Type = described[i].Type
		if columns[i].estimated && !columns[i].Numeric() {
			return nil, refuse("a column is computed from an aggregate but is not a number, so it can have no bounds")
		}
	}
	for _, in := range inputs {
		rel.leaves, rel.decides = union(rel.leaves, in.leaves), rel.decides || in.decides
	}
	return rel, nil
}
