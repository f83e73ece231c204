package taqa

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/compose"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// conclude composes the round's answers. It starts a second round if their bounds were only too wide.
func (c *composed) conclude(ctx context.Context) (result, error) {
	composition, err := c.evaluate(ctx)
	if err != nil {
		return result{}, err
	}
	f := composition.Fallback
	if f == nil {
		return result{isDone: true, got: c.merge(composition)}, nil
	}
	if f.Reason == contract.RateTooHigh {
		f.Detail += c.absoluteAdvice(composition)
	}
	if asked := c.tighter(composition); len(asked) > 0 && c.tooWide == nil {
		c.tooWide = f
		return result{}, c.ask(ctx, asked, 1-c.share)
	}
	if c.tooWide != nil && f.Reason == contract.RateTooHigh {
		f = c.tooWide
	}
	got := outcome{Decision: Decision{Pilots: c.pilots()}}
	if len(got.Pilots) > 0 {
		got.memory = planner.Remember(f, c.task.size)
	}
	return result{isDone: true, got: got, fallback: f}, nil
}

// sampled returns a part's leaf if a sample has answered it, and otherwise nil.
func (c *composed) sampled(part *compose.Leaf) *leaf {
	if l := c.latest[part]; l != nil && l.isDone && l.fallback == nil {
		return l
	}
	return nil
}

// evaluate composes all parts. One that has no sample is read exactly, but only once the others have shown that composing
// is of use. Explain stops short of that, unless pilots have answered every part.
func (c *composed) evaluate(ctx context.Context) (_ compose.Result, err error) {
	if f := c.hopeless(); f != nil {
		return compose.Result{Fallback: f}, nil //nolint:nilerr // the fallback is a decision, and no failure
	}
	for _, part := range c.plan.Leaves {
		l := c.sampled(part)
		_, isAnswered := c.answers[part]
		switch {
		case c.task.explaining && (l == nil || l.got.rows == nil || c.plan.AggregatesExactly):
			return compose.Result{Gaps: c.plan.Leaves}, nil
		case isAnswered:
		case l != nil:
			c.answers[part] = c.answerOf(l.got)
		default:
			c.task.log.enter(exactStage)
			var f *contract.Fallback
			if c.answers[part], f, err = c.plan.Exactly(ctx, part); f != nil || err != nil {
				return compose.Result{Fallback: f}, err
			}
		}
	}
	c.task.log.enter(certifyStage)
	return c.plan.Evaluate(ctx, c.answers, c.demand())
}

// hopeless says why the round's leaves leave nothing worth composing, or returns nil.
func (c *composed) hopeless() (why *contract.Fallback) {
	if part := c.failedPart(); part != nil {
		return c.fallbackOf(part)
	}
	if slices.ContainsFunc(c.plan.Leaves, func(part *compose.Leaf) bool { return c.sampled(part) != nil }) {
		return nil
	}
	for _, part := range c.round {
		why = mostTelling(why, c.fallbackOf(part))
	}
	return why
}

// fallbackOf puts a leaf's fallback in terms of the whole query.
func (c *composed) fallbackOf(part *compose.Leaf) *contract.Fallback {
	l := c.latest[part]
	f := *l.fallback
	isOfError := f.Reason == contract.RateTooHigh || f.Reason == contract.NotCertified || f.Reachable > 0
	if isOfError && l.Problem.Columns != nil {
		f.Detail = "for one of the aggregations that the result is computed from, " + f.Detail
	} else if isOfError && l.Problem.Error != c.task.Error {
		f.Detail = fmt.Sprintf("for one of the aggregations that the result is computed from, which must be within %.2g%%, %s", 100*l.Problem.Error, f.Detail)
	}
	if len(c.round) > 1 || part.Gain != 1 || c.plan.Cancels {
		f.Reachable = 0
	}
	return &f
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
func (c *composed) answerOf(got outcome) compose.Answer {
	whole := c.task.explaining
	return compose.Answer{Rows: got.rows, HasAllGroups: func(ctx context.Context) (_ bool, err error) {
		if !whole {
			whole, err = got.hasAllGroups(ctx)
		}
		return whole, err
	}}
}

// tighter returns the errors to ask of the leaves so that bounds that were too wide would do, or nil if a
// leaf would then need more than the largest rate. A sample's error falls with the root of its size.
func (c *composed) tighter(composition compose.Result) map[*compose.Leaf]request {
	if composition.Excess == 0 {
		return nil
	}
	shrink := headroom * min(1, 1/composition.Excess)
	asked := map[*compose.Leaf]request{}
	for _, part := range c.plan.Leaves {
		l := c.sampled(part)
		if l == nil {
			continue
		}
		rate := l.leastRate()
		r, hadErrors := l.shrunk(shrink)
		switch {
		case rate >= 1 || !hadErrors:
		case rate > l.Problem.MaxRate*shrink*shrink:
			return nil
		default:
			asked[part] = r
		}
	}
	return asked
}

// merge makes one outcome of those of the leaves.
func (c *composed) merge(composition compose.Result) outcome {
	got := outcome{Decision: Decision{Plan: &Plan{}, Pilots: c.earlier, AchievedError: composition.Error}, rows: composition.Rows}
	if composition.Columns != nil { // as they are unless Explain has stopped short
		got.Decision = c.task.withAchieved(got.Decision, composition.Columns, composition.Close)
	}
	got.memory.Parts = make([]planner.Memory, len(c.plan.Leaves))
	for i, part := range c.plan.Leaves {
		l := c.latest[part]
		if l == nil || l.Problem == nil {
			continue
		}
		got.Pilots, got.Remembered = append(got.Pilots, l.got.Pilots...), got.Remembered || l.got.Remembered
		got.memory.Parts[i] = l.got.memory
		got.memory.Parts[i].Error, got.memory.Parts[i].Columns = l.Problem.Error, l.Problem.Columns
		if l.fallback != nil {
			continue
		}
		got.Plan.Tables, got.Plan.Parts = append(got.Plan.Tables, l.got.Plan.Tables...), append(got.Plan.Parts, l.got.Plan.Parts...)
		got.Unchecked = slices.Compact(slices.Sorted(slices.Values(append(got.Unchecked, l.got.Unchecked...))))
		if slices.Contains(composition.Gaps, part) {
			got.SmallestGroup = max(got.SmallestGroup, l.got.SmallestGroup)
		}
	}
	return got
}
