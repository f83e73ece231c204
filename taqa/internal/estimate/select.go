package estimate

import (
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/ranking"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

const theCondition = "the condition on the aggregates"

// selected applies the query's conditions, orders and limits to the rows, and notes what the bounds leave
// undecided. It follows a group that the sample lacks through the same stages, and reports whether
// one of those, or a small group that it left out, could still belong in the result.
func (j *judge) selected(rows []*row) (kept []*row, mayLack bool) {
	// absent is set while such a group may be among the rows, and passed names what it may have passed.
	absent, passed := j.rest != nil || j.Shape.Grouped && !j.census && !j.IsScan() && !j.AllGroups && !j.HasAllPeriods(j.foreseen), ""
	for i, stage := range j.Shape.Stages {
		rule := j.Cut.Inner()
		if i == len(j.Shape.Stages)-1 {
			rule = j.Cut
		}
		var leftOut bool
		rows, leftOut = j.filter(stage.Filter, rows)
		mayLack = mayLack || leftOut
		if absent && sound.IsEstimated(stage.Filter) {
			absent, passed = !formula.New(unseenGroup{j, true}).Result(stage.Filter).False(), theCondition
		}
		var upTo []*row
		rows, upTo = j.cut(stage, rows, rule)
		full := len(upTo) == stage.Offset+stage.Limit && stage.Limit >= 0
		switch {
		case !absent || len(upTo) == 0:
		case full && j.unseenFollows(stage, upTo, ranking.Rule{}):
			absent = false
		case full && j.unseenFollows(stage, upTo, rule):
			absent, j.verdict.Close = false, true
		case full || stage.Offset > 0:
			j.unseenBelongs("the LIMIT")
		}
	}
	switch {
	case !absent || j.smallRows > 0 && unseenGroup{judge: j}.isExempt():
	case j.smallRows > 0:
		j.note(formula.Thin, math.Inf(1), "ruling out a missed group of the share that small_groups names", nil)
	case passed != "":
		j.unseenBelongs(passed)
	case j.rest != nil:
		j.unseenBelongs("the LIMIT")
	}
	return rows, mayLack || absent
}

func (j *judge) undecided(flaw formula.Flaw, what string, r *row) {
	if flaw != formula.Skewed {
		flaw = formula.Unsure
	}
	j.note(flaw, math.Inf(1), what, r)
}

func (j *judge) unseenBelongs(what string) {
	if j.verdict.Flaw <= formula.Unsure {
		j.verdict.Flaw, j.verdict.Where, j.verdict.Unseen, j.worst = formula.Unsure, what, true, math.Inf(1)
	}
}

// filter keeps the rows that surely pass a condition. It leaves out an exempt group that may pass, and
// reports that, unless the result must have every group or a limit counts them.
func (j *judge) filter(condition *formula.Node, rows []*row) (kept []*row, leftOut bool) {
	if condition == nil {
		return rows, false
	}
	limited := slices.ContainsFunc(j.Shape.Stages, func(stage rewrite.Stage) bool { return stage.Limit >= 0 || stage.Offset > 0 })
	for _, r := range rows {
		switch result := r.Result(condition); {
		case result.False():
		case result.True() && result.Flaw == formula.Sound:
			kept = append(kept, r)
		case !r.exempt || limited || j.AllGroups:
			j.undecided(result.Flaw, theCondition, r)
		default:
			leftOut = true
		}
	}
	return kept, leftOut
}

// sortKey is a formula's value as a row sorts by it.
func sortKey(e *formula.Evaluator, order rewrite.Order) formula.Result {
	return ranking.Key(e.Result(order.Formula), order.Desc, order.NullsFirst)
}

func (r *row) sortKey(order rewrite.Order) formula.Result {
	if order.Formula == nil {
		rank := float64(r.view.group.ranks[order.Rank])
		return formula.Result{Value: rank, Bounds: bsap.Around(rank, 0)}
	}
	return sortKey(r.Evaluator, order)
}

// cut sorts the rows by their estimates, and keeps the stage's range if the bounds agree on it. It also
// returns the rows up to the end of that range.
func (j *judge) cut(stage rewrite.Stage, rows []*row, rule ranking.Rule) (kept, upTo []*row) {
	sorted := make([]ranking.Row[*row], len(rows))
	for i, r := range rows {
		sorted[i].Of = r
		for _, order := range stage.Order {
			sorted[i].Keys = append(sorted[i].Keys, r.sortKey(order))
		}
	}
	ranking.Sort(sorted)
	for i, r := range sorted {
		rows[i] = r.Of
	}
	j.closeGap(sorted, stage.Limit, rule)
	cut := ranking.Cut(sorted, stage.Offset, stage.Limit, rule)
	j.verdict.Close = j.verdict.Close || cut.Close
	for _, doubt := range cut.Doubts {
		isWorst := j.verdict.Flaw < formula.Unsure
		j.undecided(doubt.Flaw, "the LIMIT's cut", rows[doubt.Row])
		if isWorst {
			j.verdict.Advice = rule.Advice
		}
	}
	dropsRows := cut.End-cut.Start < len(rows)
	for _, r := range sorted[:cut.End] {
		for _, key := range r.Keys {
			if key.Null == formula.MaybeNull && (dropsRows || !r.Of.exempt) || key.Flaw != formula.Sound && dropsRows {
				j.undecided(key.Flaw, "the order", r.Of)
			}
		}
	}
	return rows[cut.Start:cut.End], rows[:cut.End]
}

// closeGap allows, in a cautious forecast under near ties, for the gap at the cut to be narrower than this sample shows
// it. It moves the rows that are left out towards the last that is kept.
func (j *judge) closeGap(sorted []ranking.Row[*row], limit int, rule ranking.Rule) {
	if j.caution == 0 || rule.Near == (tolerance.Tolerance{}) || limit <= 0 || limit >= len(sorted) {
		return
	}
	last, order := sorted[limit-1], j.Shape.Stages[len(j.Shape.Stages)-1].Order[0]
	present := j.newJudge(j.Spec, j.Strata(), 0, false)
	seen := present.row(last.Of.view.group).sortKey(order)
	// That is the standard error of a difference. The plan is never for more than the strict rule would need.
	luck := j.caution * math.Sqrt2 * (seen.Bounds.High - seen.Bounds.Low) / 2 / present.large.z
	luck = min(luck, rule.Near.Within+rule.Near.Error*math.Abs(seen.Value))
	for _, r := range sorted[limit:] {
		if key := &r.Keys[0]; key.Null == formula.NotNull && luck > 0 {
			key.Bounds.Low -= min(luck, key.Value-last.Keys[0].Value)
		}
	}
}

// unseenFollows reports whether a rule lets every group that the sample lacks be left out after some rows.
func (j *judge) unseenFollows(stage rewrite.Stage, rows []*row, rule ranking.Rule) bool {
	if len(stage.Order) == 0 {
		return true
	}
	order := stage.Order[0]
	if order.Formula == nil {
		return false
	}
	unseen := sortKey(formula.New(unseenGroup{judge: j}), order)
	return !slices.ContainsFunc(rows, func(r *row) bool { return !rule.MayLeaveOut(r.sortKey(order), unseen) })
}
