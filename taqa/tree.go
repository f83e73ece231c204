package taqa

import (
	"cmp"
	"context"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/compose"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// tree is a query as its leaves, and what it makes of their answers.
type tree interface {
	// leaves are those of the current round.
	leaves() []*leaf
	// isRipe reports whether they have settled the round.
	isRipe() bool
	// conclude returns the query's result, which is not done if it has started another round.
	conclude(ctx context.Context) (result, error)
	// pilots lists the samples drawn so far.
	pilots() []Plan
}

// single is a tree of one leaf, which has the whole of the risk.
type single struct{ *leaf }

func (s single) leaves() []*leaf                          { return []*leaf{s.leaf} }
func (s single) isRipe() bool                             { return s.isDone }
func (s single) conclude(context.Context) (result, error) { return s.result, nil }
func (s single) pilots() []Plan                           { return s.got.Pilots }

// plant takes a query apart, unless it is known to run exactly. It returns a [contract.Fallback] if it has no tree.
func (e *executor) plant(ctx context.Context, t *task) (err error) {
	if f := t.obstacle(); f != nil {
		return f
	}
	if detail := e.session.Syntax().ExactOnly; detail != "" {
		return contract.Refusal(detail)
	}
	memory := planner.Decode(t.Memory)
	if f := memory.RecallUnchecked(); f != nil {
		t.result = result{isDone: true, fallback: f, got: outcome{Decision: Decision{Remembered: true}, memory: memory.Used()}}
		return nil //nolint:nilerr // the fallback is a decision, and no failure
	}
	started := t.now()
	t.tree, err = e.treeOf(ctx, t, memory)
	t.times.Analysis = inMilliseconds(t.now().Sub(started))
	return err
}

// treeOf prefers one leaf, unless that would read a subquery's aggregate exactly which could be a leaf of its own.
func (e *executor) treeOf(ctx context.Context, t *task, memory planner.Memory) (tree, error) {
	parts, partsFirst := &composed{executor: e, task: t}, compose.HasScalarAggregate(t.query.binding)
	if partsFirst {
		if err := parts.takeApart(ctx); err != nil {
			return nil, err
		}
		if parts.plan != nil && len(parts.plan.Leaves) > 1 {
			return parts, parts.start(ctx, memory)
		}
	}
	whole, err := e.whole(ctx, t, memory)
	refusal, err := contract.Decided(err)
	switch {
	case err != nil:
		return nil, err
	case refusal != nil && refusal.Reason != contract.Unsupported:
		return nil, refusal
	case refusal == nil && (whole.fallback == nil || whole.fallback.Reason != contract.Unsupported):
		return single{whole}, nil
	case !partsFirst:
		if err := parts.takeApart(ctx); err != nil {
			return nil, err
		}
	}
	switch {
	case parts.plan != nil:
		return parts, parts.start(ctx, memory)
	case refusal != nil:
		return nil, cmp.Or(parts.whyNot, refusal)
	case parts.whyNot != nil && (partsFirst || parts.whyNot.Reason == contract.Unsupported):
		return nil, parts.whyNot
	}
	// A large table that cannot be sampled says more than a small aggregation beside it.
	return single{whole}, nil
}

// whole returns the leaf that the query is, or a [contract.Fallback] if it is not one aggregation.
func (e *executor) whole(ctx context.Context, t *task, memory planner.Memory) (*leaf, error) {
	a, err := prepare(ctx, e.session, t.query, t.demands(), t.MinRows)
	if err != nil {
		return nil, err
	}
	l, err := e.newLeaf(ctx, t, a, brief{limits: t.limits(), memory: memory})
	if err == nil && l.Problem != nil {
		t.size = l.Problem.Size()
	}
	return l, err
}
