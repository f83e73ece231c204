package taqa

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/method"
	"github.com/pilotdb/pilotdb/taqa/internal/method/keys"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// aggregation is a query that has been analysed and planned as one. That is done once, however often it is sampled.
type aggregation struct {
	query
	demands rewrite.Demands
	shape   *rewrite.Shape
	plan    contract.Plan
	tables  []*planner.Table
	guards  map[string]rewrite.Guard
}

// prepare returns a [contract.Fallback] if a query is not one aggregation that is sound to sample, or if the catalog
// shows that none of its tables has minRows.
func prepare(ctx context.Context, session contract.Session, q query, demands rewrite.Demands, minRows int64) (*aggregation, error) {
	shape, err := rewrite.Analyse(ctx, session, q.binding, q.columns, demands)
	if err != nil {
		return nil, err
	}
	var stored []*contract.Table
	for _, t := range shape.Tables {
		stored = append(stored, t.Table)
	}
	mayBeLarge := func(t *contract.Table) bool { return t.MostRows == 0 || t.MostRows >= float64(minRows) }
	if !slices.ContainsFunc(stored, mayBeLarge) {
		largest := slices.MaxFunc(shape.Tables, func(a, b *rewrite.Table) int { return cmp.Compare(a.MostRows, b.MostRows) })
		return nil, planner.TooFewRows(largest.Label(), largest.MostRows, minRows)
	}
	a := &aggregation{query: q, demands: demands, shape: shape, guards: map[string]rewrite.Guard{}}
	if a.plan, err = session.Explain(ctx, cmp.Or(shape.OneScan(), q.sql), stored); err != nil {
		return nil, err
	}
	for i, t := range shape.Tables {
		table := &planner.Table{Scan: a.plan.Scan(i), Number: i, Label: t.Label(), Refusal: t.Refusal, HasSieves: a.plan.Sharer(i) != nil}
		for j, u := range shape.Tables {
			if t.Joins(u) {
				table.JoinedTo = append(table.JoinedTo, j)
			}
		}
		a.tables = append(a.tables, table)
	}
	return a, nil
}

// within returns the aggregation for other errors. Only a statement that depends on that is written again.
func (a *aggregation) within(ctx context.Context, session contract.Session, asked request) (_ *aggregation, err error) {
	if asked.equals(request{a.demands.Error, a.demands.Columns}) || !a.shape.DependsOnError() {
		return a, nil
	}
	other := *a
	other.demands.Error, other.demands.Columns, other.guards = asked.error, asked.columns, map[string]rewrite.Guard{}
	other.shape, err = rewrite.Analyse(ctx, session, a.binding, a.columns, other.demands)
	return &other, err
}

// problem finds the tables that are worth sampling, or says why there is none. isPart is set for one of the
// aggregations of a composed query.
func (a *aggregation) problem(limits planner.Limits, isPart bool) (*planner.Problem, *contract.Fallback) {
	shape := a.shape
	traits := planner.Query{
		Series: shape.Period != nil && shape.Period.Monotone, CanLeaveOut: shape.CanLeaveOut(), Selected: shape.Selected(),
		Variances: shape.HasVariance(), Grouped: shape.Grouped, Regroups: shape.Grouped && !isPart,
	}
	traits.Counts = a.countTolerance(limits)
	traits.MayExempt = traits.Regroups && limits.SmallGroups == 0 && !shape.SplitsRows() && traits.Selected == 0
	if shape.SplitsRows() {
		limits.SmallGroups = 0 // no sample shows a group's share of the rows
	}
	return planner.New(limits, traits, a.tables, keys.Of(shape, a.tables), a.plan.Cost())
}

// countTolerance is the tightest tolerance of the distinct counts or, if there are none, the tightest relative one.
func (a *aggregation) countTolerance(limits planner.Limits) tolerance.Tolerance {
	var counts, relative tolerance.Tolerance
	for i := range a.shape.Columns {
		allowed := limits.Columns.Of(i, limits.Error)
		if a.shape.IsDistinctCount(i) {
			counts = counts.And(allowed)
		} else if a.estimates[i] {
			relative = relative.And(tolerance.Tolerance{Error: allowed.Error})
		}
	}
	return cmp.Or(counts, relative)
}

// countingCost is that of proving that a sample lacks no group. Consecutive periods whose ends can be read need no scan.
func countingCost(ctx context.Context, l *method.Leaf) (float64, error) {
	period := l.Shape.Period
	if !l.Shape.Grouped {
		return 0, nil
	}
	if period != nil && period.Monotone && period.Only {
		end, err := l.Plan.Search(ctx, period.Table, period.Column, []contract.Range{{Min: math.MaxInt32, Max: math.Inf(1)}}, l.AllOutliers)
		if end != nil || err != nil {
			return 0, err
		}
	}
	return l.Plan.QueryCost(ctx, l.Shape.CountGroups())
}
