package taqa

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// publish completes the outcome of a sample that has certified, unless it may lack what it must have.
func (s *sampler) publish(ctx context.Context, got outcome, a *planner.Attempt, drawn *estimate.Sample, verdict estimate.Verdict) (outcome, *contract.Fallback, error) {
	endsChecked, fallback, err := s.checkEnds(ctx, a, drawn)
	if fallback != nil || err != nil {
		return got, fallback, err
	}
	lacking := func(ctx context.Context) (*contract.Fallback, error) {
		if endsChecked && drawn.HasNoGaps() {
			return nil, nil
		}
		return s.checkGroups(ctx, drawn, verdict)
	}
	if s.AllGroups && !s.explaining {
		if fallback, err := lacking(ctx); fallback != nil || err != nil {
			return got, fallback, err
		}
	}
	if !drawn.IsCensus() {
		if got.Unchecked = s.unchecked(a, drawn.IsSeries() && a.Cuts == nil && !endsChecked); s.AllOutliers && got.Unchecked != nil {
			return got, nil, contract.Refusal("all_outliers is set, and the newest rows by " + got.Unchecked[0] + " cannot be read beside a sample")
		}
	}
	if verdict.MayLack {
		got.SmallestGroup = max(s.problem.SmallGroups, bsap.SmallestShare(min(math.MaxFloat32, s.problem.Coverage(a, drawn))))
	}
	got.Mode, got.Plan, got.AchievedError, got.ExemptGroups = Approximate, new(s.plan(a, drawn)), verdict.Error, verdict.Exempt
	got.hasAllGroups = func(ctx context.Context) (bool, error) {
		if s.AllGroups || !verdict.MayLack {
			return true, nil
		}
		fallback, err := lacking(ctx)
		return fallback == nil, err
	}
	got.rows, got.memory = drawn.Rows(verdict, s.query.estimates), s.problem.AfterSample(a, drawn)
	return got, nil, nil
}

// unchecked adds the time column to the guard's columns if a series may lack its first or last period.
// It always adds those of the other keys.
func (s *sampler) unchecked(a *planner.Attempt, mayLackEnds bool) []string {
	if s.shape.Period == nil || s.AllGroups || a.Key != nil && a.Key.Totals {
		return a.Guard.Unchecked
	}
	columns := slices.Concat(a.Guard.Unchecked, s.shape.Period.Others)
	if mayLackEnds {
		columns = append(columns, s.shape.Period.Label)
	}
	return slices.Compact(slices.Sorted(slices.Values(columns)))
}

// checkGroups says why a sample may lack a group of the result, or returns nil. Where it must ask the
// engine it compares counts only, since every group of a sample is a true one.
func (s *sampler) checkGroups(ctx context.Context, drawn *estimate.Sample, verdict estimate.Verdict) (*contract.Fallback, error) {
	groups := drawn.Groups()
	switch {
	case groups.LeftOut && verdict.MayLack:
		return &contract.Fallback{Reason: contract.MissingGroups, Detail: fmt.Sprintf("there are more than %d groups; without all_groups the small ones would be left out", groups.Count)}, nil
	case groups.LeftOut || !s.shape.Grouped || drawn.IsCensus() || drawn.IsScan() || drawn.HasAllPeriods(false):
		return nil, nil
	}
	rows, err := s.session.Query(ctx, s.shape.CountGroups())
	if err != nil {
		return nil, err
	}
	count, err := rowset.Collect(rows)
	if err != nil || count[0][0].Float == float64(groups.Count) {
		return nil, err
	}
	detail := fmt.Sprintf("the sample has %d of the %.0f groups; without all_groups the rest would be left out", groups.Count, count[0][0].Float)
	return &contract.Fallback{Reason: contract.MissingGroups, Detail: detail}, nil
}

// methodNames are as the audit log spells them.
var methodNames = map[contract.Method]string{contract.Blocks: "block", contract.IndependentBlocks: "block", contract.SingleRows: "row", contract.Keys: "key"}

// plan describes an attempt, with what was drawn if there is a sample.
func (s *sampler) plan(a *planner.Attempt, drawn *estimate.Sample) (plan Plan) {
	for i, t := range a.Tables {
		strata := a.Statement.Draws[i].Design.Strata()
		seen := estimate.Summary{Drawn: strata.Share() * s.problem.Population(t)}
		if drawn != nil {
			seen = drawn.Summary(i)
		}
		plan.Tables = append(plan.Tables, SampledTable{
			Name: t.Label, Rate: strata.Share(), Blocks: int64(math.Round(seen.Drawn)), Method: methodNames[a.Method], ExactRows: int64(seen.ExactRows),
		})
		if a.Key != nil { // its blocks are buckets of values, and only those with rows are counted
			plan.Tables[i].Key, plan.Tables[i].Blocks = a.Key.Column, int64(seen.Hits)
		}
		plan.Parts = append(plan.Parts, parts(t.Label, strata, a.Tails[i])...)
	}
	return plan
}

// parts lists a table's tails and strata, unless it has no tail and only one stratum.
func parts(table string, strata contract.Strata, tails []contract.Tail) (list []Part) {
	for _, tail := range tails {
		rows := tail.Condition
		if tail.Leaves != nil {
			rows += fmt.Sprintf(" in %d of its partitions", len(tail.Leaves))
		}
		list = append(list, Part{table, rows, 1})
	}
	if len(strata) == 1 && list != nil {
		return append(list, Part{table, "the other rows", strata[0].Rate})
	}
	start := 0.0
	for i := 0; i < len(strata) && len(strata) > 1; i++ {
		list, start = append(list, Part{table, fmt.Sprintf("blocks from %.4g%% to %.4g%%", 100*start, 100*strata[i].End), strata[i].Rate}), strata[i].End
	}
	return list
}
