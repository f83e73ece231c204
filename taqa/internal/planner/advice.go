package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

const (
	theFloor = "the floor that min_share sets"
	// outlierBlame is how many times the allowed error a margin must be for large rows to be named as its cause.
	outlierBlame = 2
)

// limit names what bounds the rate.
func (p *Problem) limit() string {
	if p.capped {
		return "max_rate"
	}
	return "the most that can pay"
}

func skips(t *Table, share float64) string {
	return "the exact query skips all but " + percent(share) + " of " + t.Label + ", which a sample cannot"
}

// TooFewRows explains that a table is below min_rows.
func TooFewRows(label string, rows float64, minRows int64) *contract.Fallback {
	return contract.Because(contract.SmallTable, fmt.Sprintf("%s has about %.0f rows to scan, and min_rows is %d", label, rows, minRows))
}

// tooFewBlocks explains that the smallest sample is too much of a table, and how large one must be.
func (p *Problem) tooFewBlocks(t *Table) *contract.Fallback {
	const many = 1e15
	needed := p.floorRate(t, many) * many
	return contract.Because(contract.SmallTable, fmt.Sprintf("%s has its %.0f rows in only %.0f blocks. A sample needs %.0f blocks, and may read %s of a table (%s), "+
		"so this one must have about %.0f rows; %s would allow a smaller one", t.Label, t.Rows, t.Blocks, needed, percent(p.MaxRate), p.limit(),
		roundedUp(needed/p.MaxRate*t.Rows/t.Blocks), either(when(p.capped, "a larger max_rate"), "a larger min_share")))
}

// roundedUp keeps two digits.
func roundedUp(x float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(x))-1)
	return math.Ceil(x/unit) * unit
}

// lessWouldDo lists what would let a smaller sample meet a spec.
func (p *Problem) lessWouldDo(longTail bool) string {
	return either(when(p.Regroups, "coarser groups"), when(p.MayExempt && longTail, "small_groups"), "a larger error") + " would need less"
}

// lessWouldDo also names an absolute error, if the sample shows that a column needs one.
func (n next) lessWouldDo(longTail bool) string {
	r := n.remedyAt(n.evenly(max(n.last.share(), n.MaxRate/pilotStep)))
	return n.Problem.lessWouldDo(longTail) + when(r.nearZero != nil, r.advice())
}

// outOfReach explains why not even the largest allowed sample would meet the spec.
func (n next) outOfReach(largest []contract.Strata) (Step, error) {
	step := Step{Comparison: compared(n.exactCost())}
	verdict := n.sample.Foresee(n.spec, largest, 0)
	if verdict.Flaw == formula.Sound {
		verdict = n.sample.Foresee(n.spec, largest, fullCaution)
	}
	sample := fmt.Sprintf("a sample of %s of %s (%s)", percent(largest[0].Share()), n.last.Tables[0].Label, n.limit())
	if step.Exact = n.blameOutliers(largest, verdict, sample); step.Exact != nil {
		return step, nil //nolint:nilerr // the fallback is a decision, and no failure
	}
	mayRaise := n.capped && n.MaxRate < 1
	if step.Exact = explain(verdict, sample); step.Exact != nil {
		return step, nil //nolint:nilerr // the fallback is a decision, and no failure
	}
	if verdict.Flaw != formula.Wide {
		remedies := either(when(mayRaise, "a larger max_rate"), "a wider filter", when(n.Regroups, "coarser groups"))
		step.Exact = contract.Because(contract.RateTooHigh, fmt.Sprintf("%s would have too few blocks with rows for %s; %s would give more%s",
			sample, cmp.Or(verdict.Where, theFloor), remedies, n.groupAdvice()))
		return step, nil
	}
	reach, err := n.reach()
	detail := fmt.Sprintf("%s would not bound %s to within %s", sample, verdict.Where, n.allowed(verdict))
	if advice := reach.advice(); advice != "" {
		detail += advice + when(mayRaise && reach.nearZero == nil, ", or raise max_rate")
	} else {
		detail += ", and the pilot shows no error that it would meet" + when(n.last.share() < n.MaxRate, "; a larger pilot_rate may") +
			when(verdict.Allowed.Error > 0, "; if it is near zero, give it an absolute error with within, under columns")
	}
	step.Exact = &contract.Fallback{Reason: contract.RateTooHigh, Detail: detail + n.groupAdvice(), Reachable: reach.reachable()}
	return step, err
}

// blameOutliers explains a sample that would do but for the large rows that it could miss, and otherwise returns nil.
func (n next) blameOutliers(strata []contract.Strata, verdict estimate.Verdict, sample string) *contract.Fallback {
	without := n.spec
	without.WithoutOutliers = true
	if verdict.Flaw != formula.Wide || verdict.Load < outlierBlame || n.sample.Foresee(without, strata, leanCaution).Flaw != formula.Sound {
		return nil
	}
	by := percent(min(1, verdict.Error)) + when(verdict.Error > 1, " or more")
	if verdict.Allowed.Error == 0 {
		by = "far more than " + n.allowed(verdict)
	}
	return contract.Because(contract.OutlierRisk, "by the extremes that the engine knows, "+sample+" could miss enough large rows to move "+verdict.Where+
		" by "+by+"; allow a larger error, or filter out the extreme values if they do not belong")
}

// groupAdvice points to what spares a query its smallest groups.
func (n next) groupAdvice() string {
	if n.sample.IsSeries() {
		return when(!n.sample.ReadsEnds(), "; if the first or last period is short, filter it out or index the time column")
	}
	return when(n.MayExempt && n.sample.Groups().LongTail, "; small_groups would exempt a long tail")
}

// exactIsCheaper explains that the sample which the spec needs would not pay.
func (n next) exactIsCheaper(best *Attempt) (*contract.Fallback, error) {
	exact, t := n.exactCost(), best.Tables[0]
	if seen := n.sample.Summary(0); exact < n.ExactCost/2 && !n.byRow {
		return contract.Because(contract.ExactCheaper, skips(t, max(0, seen.Last-seen.First))), nil
	}
	if doubt*best.Cost < exact && best.Cost < n.PublishingCost {
		return n.publishingTooDear(), nil
	}
	if !n.last.IsJoin() {
		strata := scaled(best.Strata, min(1, exact/doubt/best.Cost))
		paying := n.sample.Foresee(n.spec, strata, leanCaution)
		if f := n.blameOutliers(strata, paying, "any sample that would pay"); f != nil {
			return f, nil
		}
		if paying.Flaw == formula.Unsure && !paying.Unseen {
			return explain(paying, "any sample that would pay"), nil
		}
	}
	reach, err := n.reach()
	return &contract.Fallback{Reason: contract.ExactCheaper, Detail: fmt.Sprintf("the sample of %s that the spec needs, %s of it, would cost %s of the exact query%s",
		t.Label, percent(best.share()), percent(best.Cost/exact), reach.advice()), Reachable: reach.reachable()}, err
}

func (p *Problem) publishingTooDear() *contract.Fallback {
	return contract.Because(contract.ExactCheaper, "the result needs every group, and the scan that counts them would cost "+
		percent(p.PublishingCost/p.ExactCost)+" of the exact query"+when(p.Series, "; an index on the time column would spare it"))
}

// reach returns a spec that a sample for half the exact query's cost would meet, if there is one. It takes that sample's rate from
// the line through the last attempt's cost and that of a larger one.
func (n next) reach() (remedy, error) {
	if n.last.IsJoin() {
		return remedy{}, nil
	}
	rate, drawn := n.MaxRate, n.last.share()
	if larger := min(1, pilotStep*drawn); larger > drawn && !n.byRow {
		probe, err := n.quote(n.propose(n.evenly(larger)))
		if err != nil {
			return remedy{}, err
		}
		if slope := (probe.Cost - n.last.Cost) / (probe.share() - drawn); slope > 0 {
			rate = min(rate, drawn+(n.exactCost()/2-n.last.Cost)/slope)
		}
	}
	if rate < n.leastForFloor() {
		return remedy{}, nil
	}
	return n.remedyAt(n.atLeastFloor(n.last.Tables, rate)), nil
}

// notCertified explains why a final sample is not published.
func (p *Problem) notCertified(last *Attempt, verdict estimate.Verdict) *contract.Fallback {
	if decided := explain(verdict, "the final sample"); decided != nil {
		return decided
	}
	advice := when(last.firstRate < p.MaxRate, "; a larger pilot_rate would plan it better")
	if verdict.Flaw == formula.Thin {
		return contract.Because(contract.NotCertified, "the final sample had too few blocks for "+verdict.Where+advice)
	}
	advice = cmp.Or(p.nearZeroRemedy(verdict).advice(), advice)
	return contract.Because(contract.NotCertified, fmt.Sprintf("the final sample did not bound %s to within %s%s", verdict.Where, p.allowed(verdict), advice))
}

// explain handles the flaws that have a reason of their own.
func explain(verdict estimate.Verdict, sample string) *contract.Fallback {
	switch {
	case verdict.Flaw == formula.Skewed:
		return contract.Because(contract.OutlierRisk, "a few blocks dominate "+verdict.Where+", so "+sample+" cannot be trusted; filter out the extreme values if they do not belong")
	case verdict.Flaw == formula.Unsure && verdict.Unseen:
		return contract.Because(contract.UncertainRows, "a group too rare to be in a sample could pass "+verdict.Where+"; all_groups: true checks that there is none")
	case verdict.Flaw == formula.Unsure:
		return contract.Because(contract.UncertainRows, "the bounds of "+sample+" cannot decide "+verdict.Where+"; apply it to the published bounds instead"+
			when(verdict.Advice != "", "; "+verdict.Advice))
	}
	return nil
}

// when returns advice only if it can be followed.
func when(possible bool, advice string) string {
	if possible {
		return advice
	}
	return ""
}

// either lists the choices that are not empty, as in "a, b or c".
func either(choices ...string) string {
	choices = slices.DeleteFunc(choices, func(choice string) bool { return choice == "" })
	last := len(choices) - 1
	if last == 0 {
		return choices[0]
	}
	return strings.Join(choices[:last], ", ") + " or " + choices[last]
}

// percent writes a share with up to three digits.
func percent(share float64) string {
	if share >= 1 {
		return fmt.Sprintf("%.0f%%", 100*share)
	}
	return fmt.Sprintf("%.3g%%", 100*share)
}
