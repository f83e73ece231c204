package taqa

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/method"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// publish makes a sample that has certified the leaf's answer. It returns a [contract.Fallback] if the sample may
// lack what it must have.
func (l *leaf) publish(ctx context.Context, a *planner.Attempt, drawn *estimate.Sample, verdict estimate.Verdict) error {
	endsChecked, err := l.methods[a.Method].CheckEnds(ctx, a, drawn)
	if err != nil {
		return err
	}
	checkGroups := func(ctx context.Context) error {
		if endsChecked && drawn.HasNoGaps() {
			return nil
		}
		return l.checkGroups(ctx, drawn, verdict)
	}
	if l.Problem.AllGroups && !l.task.explaining {
		if err := checkGroups(ctx); err != nil {
			return err
		}
	}
	got := l.got
	if !drawn.IsCensus() {
		got.Unchecked = l.unchecked(a, drawn.IsSeries() && a.Cuts == nil && !endsChecked)
	}
	if l.AllOutliers && got.Unchecked != nil {
		return contract.Refusal("all_outliers is set, and the newest rows by " + got.Unchecked[0] + " cannot be read beside a sample")
	}
	if verdict.MayLack {
		got.SmallestGroup = max(l.Problem.SmallGroups, bsap.SmallestShare(min(math.MaxFloat32, l.Problem.Coverage(a, drawn))))
	}
	got.Plan, got.AchievedError, got.ExemptGroups = new(l.plan(a, drawn)), verdict.Error, verdict.Exempt
	got.hasAllGroups = func(ctx context.Context) (bool, error) {
		if l.Problem.AllGroups || !verdict.MayLack {
			return true, nil
		}
		lacking, err := contract.Decided(checkGroups(ctx))
		return lacking == nil, err
	}
	got.rows, got.memory = drawn.Rows(verdict, l.estimates), l.Problem.AfterSample(a, drawn)
	if !l.isPart {
		got.Decision = l.task.withAchieved(got.Decision, verdict.Columns, verdict.Close)
	}
	l.got, l.achieved, l.isDone = got, verdict.Columns, true
	return nil
}

// foresee makes a final sample the leaf's answer without drawing it, for [Explain].
func (l *leaf) foresee(a *planner.Attempt, statements ...contract.Statement) {
	log := l.task.log
	if l.countsGroups {
		log.enter(certifyStage)
		log.record(l.Shape.CountGroups())
	}
	log.enter(finalStage)
	for _, statement := range statements {
		log.record(statement.Brief())
	}
	l.got.Plan, l.got.Unchecked = new(l.plan(a, nil)), l.unchecked(a, l.Shape.Period != nil && a.Cuts == nil && a.Key == nil)
	l.isDone = true
}

// unchecked adds the time column to the guard's columns if a series may lack its first or last period.
// It always adds those of the other keys.
func (l *leaf) unchecked(a *planner.Attempt, mayLackEnds bool) []string {
	if l.Shape.Period == nil || l.Problem.AllGroups || a.Key != nil && a.Key.Totals {
		return a.Guard.Unchecked
	}
	columns := slices.Concat(a.Guard.Unchecked, l.Shape.Period.Others)
	if mayLackEnds {
		columns = append(columns, l.Shape.Period.Label)
	}
	return slices.Compact(slices.Sorted(slices.Values(columns)))
}

// checkGroups returns a [contract.Fallback] if a sample may lack a group of the result. Where it must ask the
// engine it compares counts only, since every group of a sample is a true one.
func (l *leaf) checkGroups(ctx context.Context, drawn *estimate.Sample, verdict estimate.Verdict) error {
	groups := drawn.Groups()
	switch {
	case groups.LeftOut && verdict.MayLack:
		return contract.Because(contract.MissingGroups, fmt.Sprintf("there are more than %d groups; without all_groups the small ones would be left out", groups.Count))
	case groups.LeftOut || !l.Shape.Grouped || drawn.IsCensus() || drawn.IsScan() || drawn.HasAllPeriods(false):
		return nil
	}
	_, count, err := method.Collect(l.Session.Query(ctx, l.Shape.CountGroups()))
	if err != nil || count[0][0].Float == float64(groups.Count) {
		return err
	}
	return contract.Because(contract.MissingGroups,
		fmt.Sprintf("the sample has %d of the %.0f groups; without all_groups the rest would be left out", groups.Count, count[0][0].Float))
}
