package taqa

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/compose"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

const (
	// likelyRisk is the part of 1 − confidence for the round of samples that is expected to be the answer.
	// The other round has the rest, as a retry after plan memory does.
	likelyRisk = 0.8
	// scoutingError is asked of the leaves in a first round that only measures how far a difference
	// magnifies their errors. A pilot usually meets it, so a hopeless difference costs no final sample.
	scoutingError = 0.25
	// headroom is the part of its allowed error that a second round aims at, since its estimates will differ.
	headroom = 0.8
)

// sampleOrCompose answers a query as one aggregation if it is one, and otherwise as a tree of them.
func sampleOrCompose(ctx context.Context, c call, q query) (outcome, error) {
	got, err := outcome{Decision: Decision{Mode: Exact}}, error(nil)
	composesFirst := compose.HasScalarAggregate(q.binding)
	if !composesFirst {
		var refusal *contract.Fallback
		if got, err = sample(ctx, c, q); !errors.As(err, &refusal) && (err != nil || got.Reason != Unsupported) || len(got.Pilots) > 0 {
			return got, err
		}
	}
	k, fallback, planErr := newComposer(ctx, c, q)
	switch {
	case planErr != nil:
		return got, planErr
	case k != nil && (!composesFirst || len(k.plan.Leaves) > 1):
		return k.answer(ctx)
	case composesFirst:
		whole, err := sample(ctx, c, q)
		var refusal *contract.Fallback
		switch refused := errors.As(err, &refusal) || err == nil && whole.Reason == Unsupported; {
		case refused && k != nil:
			return k.answer(ctx)
		case !refused || fallback == nil:
			return whole, err
		}
	case fallback == nil || fallback.Reason != contract.Unsupported && got.Reason == Unsupported:
		// A large table that cannot be sampled says more than a small aggregation beside it.
		return got, err
	}
	return got.exact(Reason(fallback.Reason), fallback.Detail), nil
}

// composer answers the leaves of one query. It does not change once it is made.
type composer struct {
	call
	plan *compose.Plan
	// queries has the leaves that may be sampled, by their SQL, and rows the size of their largest table.
	queries map[string]query
	rows    float64
}

// newComposer takes a query apart without drawing a sample. It returns nil, and perhaps why, if no part can be sampled.
func newComposer(ctx context.Context, c call, q query) (k *composer, fallback *contract.Fallback, err error) {
	k = &composer{call: c, queries: map[string]query{}}
	probe := func(sql string) ([]bool, *contract.Fallback, error) {
		leaf, err := describe(ctx, c.session, sql)
		if err != nil {
			return nil, nil, err
		}
		s, fallback, err := choose(ctx, c, leaf)
		var refusal *contract.Fallback
		if errors.As(err, &refusal) {
			return nil, &contract.Fallback{Reason: contract.Unsupported, Detail: refusal.Detail}, nil
		}
		if fallback == nil && err == nil {
			k.queries[sql], k.rows = leaf, max(k.rows, s.problem.Rows())
		}
		return leaf.estimates, fallback, err
	}
	k.plan, fallback, err = compose.New(ctx, c.session, compose.Query{Binding: q.binding, Columns: q.columns, Estimates: q.estimates}, probe)
	if k.plan == nil {
		return nil, fallback, err
	}
	return k, nil, nil
}

// named gives a leaf's columns the names by which the query's author knows them.
func (q query) named(names []string) query {
	q.columns = slices.Clone(q.columns)
	for i, name := range names {
		q.columns[i].Name = name
	}
	return q
}

// round is the state of a composed query after a round of samples.
type round struct {
	// sampled has the leaves that have a certified sample, and answers those that have rows.
	sampled map[*compose.Leaf]outcome
	answers map[*compose.Leaf]compose.Answer
	pilots  []Plan
	// Result has a Fallback unless the round is the answer.
	compose.Result
}

func (k *composer) answer(ctx context.Context) (outcome, error) {
	got := outcome{Decision: Decision{Mode: Exact}}
	if f, memory := planner.Decode(k.Memory).Recall(k.rows); f != nil {
		got.Remembered, got.memory = true, memory
		return got.exact(Reason(f.Reason), f.Detail), nil
	}
	asked, risk := map[*compose.Leaf]float64{}, likelyRisk
	scouts := k.plan.Cancels && !k.plan.Decides && !k.plan.AggregatesExactly && k.Error < scoutingError
	for _, leaf := range k.plan.Leaves {
		switch {
		case leaf.Exact:
		case scouts:
			asked[leaf], risk = scoutingError, 1-likelyRisk
		default:
			asked[leaf] = leafError(k.Error, leaf.Gain)
		}
	}
	last, err := k.round(ctx, round{sampled: map[*compose.Leaf]outcome{}, answers: map[*compose.Leaf]compose.Answer{}}, asked, risk)
	if asked = k.tighter(last); err == nil && len(asked) > 0 {
		tooWide := last.Fallback
		if last, err = k.round(ctx, last, asked, 1-risk); last.Fallback != nil && last.Fallback.Reason == contract.RateTooHigh {
			last.Fallback = tooWide
		}
	}
	if f := last.Fallback; f != nil || err != nil {
		if got.Pilots = slices.Concat(last.pilots, k.finals(last.sampled)); err != nil {
			return got, err
		}
		if len(got.Pilots) > 0 {
			got.memory = planner.Remember(f, k.rows)
		}
		got.ReachableError = f.Reachable
		return got.exact(Reason(f.Reason), f.Detail), nil
	}
	return outcome{Decision: k.merge(last), rows: last.Rows}, nil
}

// leafError is the error of each estimate that keeps a product or a quotient of so many within allowed. Their
// errors add up, and the rest is room for the terms of the second order.
func leafError(allowed, gain float64) float64 {
	if gain <= 1 {
		return allowed
	}
	return allowed / (gain * (1 + 2*allowed))
}

// round samples some leaves afresh, each within its own error and with an equal part of the round's risk,
// and composes the result. A leaf that cannot be sampled is read exactly, but only once the others have
// shown that composing is of use.
func (k *composer) round(ctx context.Context, before round, asked map[*compose.Leaf]float64, risk float64) (round, error) {
	r := round{sampled: maps.Clone(before.sampled), answers: maps.Clone(before.answers), pilots: before.pilots}
	var first *contract.Fallback
	for _, leaf := range k.plan.Leaves {
		if asked[leaf] == 0 {
			continue
		}
		c := k.call
		c.Error, c.Confidence, c.Memory = asked[leaf], 1-(1-k.Confidence)*risk/float64(len(asked)), nil
		c.SmallGroups, c.isPart = 0, true // what stands above a leaf needs bounds on all of its rows
		earlier, isRetry := r.sampled[leaf]
		r.pilots = slices.Concat(r.pilots, k.finals(map[*compose.Leaf]outcome{leaf: earlier}))
		delete(r.sampled, leaf)
		k.log.enter(planStage)
		got, err := sample(ctx, c, k.queries[leaf.SQL].named(leaf.Names))
		if r.pilots = slices.Concat(r.pilots, got.Pilots); err != nil {
			return r, err
		}
		if got.Mode == Approximate {
			r.sampled[leaf], r.answers[leaf] = got, k.answerOf(got)
			continue
		}
		f := &contract.Fallback{Reason: contract.Reason(got.Reason), Detail: got.Detail}
		if len(asked) == 1 && leaf.Gain == 1 && !k.plan.Cancels {
			f.Reachable = got.ReachableError
		}
		if c.Error != k.Error && (f.Reason == contract.RateTooHigh || f.Reason == contract.NotCertified || got.ReachableError > 0) {
			f.Detail = fmt.Sprintf("for one of the aggregations that the result is computed from, which must be within %.2g%%, %s", 100*c.Error, f.Detail)
		}
		if first = mostTelling(first, f); leaf.Required || isRetry {
			r.Fallback = f
			return r, nil
		}
	}
	if len(r.sampled) == 0 {
		r.Fallback = first
		return r, nil
	}
	return k.evaluate(ctx, r)
}

// mostTelling prefers a reason that comes with advice on the data or the spec to one of cost or size.
func mostTelling(a, b *contract.Fallback) *contract.Fallback {
	isPlain := func(f *contract.Fallback) bool {
		return f.Reason == contract.ExactCheaper || f.Reason == contract.SmallTable
	}
	if a != nil && isPlain(a) && !isPlain(b) {
		return b
	}
	return cmp.Or(a, b)
}

// answerOf remembers whether a sample has every group, since finding out may take a scan. Explain assumes it.
func (k *composer) answerOf(got outcome) compose.Answer {
	whole := k.explaining
	return compose.Answer{Rows: got.rows, HasAllGroups: func(ctx context.Context) (_ bool, err error) {
		if !whole {
			whole, err = got.hasAllGroups(ctx)
		}
		return whole, err
	}}
}

// evaluate reads the leaves that have no rows yet exactly, and composes all. Explain stops short of that
// unless pilots have answered every leaf.
func (k *composer) evaluate(ctx context.Context, r round) (_ round, err error) {
	for _, leaf := range k.plan.Leaves {
		_, answered := r.answers[leaf]
		switch {
		case k.explaining && (r.sampled[leaf].rows == nil || k.plan.AggregatesExactly):
			r.Gaps = k.plan.Leaves
			return r, nil
		case !answered:
			k.log.enter(exactStage)
			if r.answers[leaf], r.Fallback, err = k.plan.Exactly(ctx, leaf); r.Fallback != nil || err != nil {
				return r, err
			}
		}
	}
	k.log.enter(certifyStage)
	r.Result, err = k.plan.Evaluate(ctx, r.answers, k.Error)
	return r, err
}

// tighter returns the errors to ask of the leaves so that bounds that were too wide would do, or nil if a
// leaf would then need more than the largest rate. A sample's error falls with the root of its size.
func (k *composer) tighter(r round) map[*compose.Leaf]float64 {
	if r.Fallback == nil || r.Width == 0 {
		return nil
	}
	shrink := headroom * min(1, k.Error/(1+k.Error)/r.Width)
	asked := map[*compose.Leaf]float64{}
	for leaf, got := range r.sampled {
		rate := slices.MinFunc(got.Plan.Tables, func(a, b SampledTable) int { return cmp.Compare(a.Rate, b.Rate) }).Rate
		switch {
		case rate >= 1 || got.AchievedError == 0:
		case rate > k.limits().LargestRate()*shrink*shrink:
			return nil
		default:
			asked[leaf] = shrink * got.AchievedError
		}
	}
	return asked
}

// finals lists the samples of some leaves that are not already among their pilots.
func (k *composer) finals(sampled map[*compose.Leaf]outcome) (plans []Plan) {
	for _, leaf := range k.plan.Leaves {
		got := sampled[leaf]
		if got.rows != nil && !slices.ContainsFunc(got.Pilots, func(p Plan) bool { return slices.Equal(p.Tables, got.Plan.Tables) }) {
			plans = append(plans, *got.Plan)
		}
	}
	return plans
}

// merge makes one decision of those of the leaves.
func (k *composer) merge(r round) Decision {
	d := Decision{Mode: Approximate, Plan: &Plan{}, Pilots: r.pilots, AchievedError: r.Error}
	for _, leaf := range k.plan.Leaves {
		got, isSampled := r.sampled[leaf]
		if !isSampled {
			continue
		}
		d.Plan.Tables, d.Plan.Parts = append(d.Plan.Tables, got.Plan.Tables...), append(d.Plan.Parts, got.Plan.Parts...)
		d.Unchecked = slices.Compact(slices.Sorted(slices.Values(append(d.Unchecked, got.Unchecked...))))
		if slices.Contains(r.Gaps, leaf) {
			d.SmallestGroup = max(d.SmallestGroup, got.SmallestGroup)
		}
	}
	return d
}
