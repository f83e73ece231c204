package taqa

import (
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/compose"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// headroom is the part of its allowed error that a second round aims at, since its estimates will differ.
const headroom = 0.8

// composed is a tree of several aggregations. They are sampled in one round, or in two if their errors add up to too much.
type composed struct {
	*executor
	task *task
	// plan is nil if no part can be sampled, and whyNot may then say why.
	plan   *compose.Plan
	whyNot *contract.Fallback
	// prepared has the parts that may be sampled, by their SQL.
	prepared map[string]*aggregation
	memory   planner.Memory

	// latest has each part's leaf, and round those that the current round samples, with its share of the risk.
	latest map[*compose.Leaf]*leaf
	round  []*compose.Leaf
	share  float64
	// answers has the rows of the parts, and earlier the samples that later ones have replaced.
	answers map[*compose.Leaf]compose.Answer
	earlier []Plan
	// tooWide is why the first round was not the answer, once there is a second.
	tooWide *contract.Fallback
}

// takeApart draws no sample.
func (c *composed) takeApart(ctx context.Context) (err error) {
	c.prepared = map[string]*aggregation{}
	probe := func(sql string) ([]bool, *contract.Fallback, error) {
		part, err := describe(ctx, c.session, sql)
		if err != nil {
			return nil, nil, err
		}
		a, err := prepare(ctx, c.session, part, rewrite.Demands{Error: c.task.Error}, c.task.MinRows)
		if err != nil {
			fallback, err := contract.Decided(err)
			return nil, fallback, err
		}
		problem, fallback := a.problem(c.task.limits(), true)
		if fallback == nil {
			c.prepared[sql], c.task.size.Rows = a, max(c.task.size.Rows, problem.Size().Rows)
		}
		return a.estimates, fallback, nil
	}
	q := c.task.query
	c.plan, c.whyNot, err = compose.New(ctx, c.session, compose.Query{Binding: q.binding, Columns: q.columns, Estimates: q.estimates}, probe)
	return err
}

// start begins the first round, unless plan memory has a fallback.
func (c *composed) start(ctx context.Context, memory planner.Memory) error {
	t := c.task
	c.latest, c.answers = map[*compose.Leaf]*leaf{}, map[*compose.Leaf]compose.Answer{}
	if f := memory.Recall(t.size); f != nil {
		t.result = result{isDone: true, fallback: f, got: outcome{Decision: Decision{Remembered: true}, memory: memory.Used()}}
		return nil //nolint:nilerr // the fallback is a decision, and no failure
	}
	if len(memory.Parts) == len(c.plan.Leaves) {
		c.memory = memory
	}
	asked, share, scouts := map[*compose.Leaf]request{}, planner.LikelyShare, c.scouts()
	for _, part := range c.plan.Leaves {
		if part.Exact {
			continue
		}
		asked[part] = c.firstRequest(part, scouts)
		switch last := c.memoryOf(part); {
		case scouts && 0 < last.Error && last.Error < 1 && len(last.Columns) == len(asked[part].columns):
			asked[part] = request{last.Error, last.Columns}
		case scouts:
			share = 1 - planner.LikelyShare
		}
	}
	return c.ask(ctx, asked, share)
}

func (c *composed) memoryOf(part *compose.Leaf) planner.Memory {
	if c.memory.Parts == nil {
		return planner.Memory{}
	}
	return c.memory.Parts[slices.Index(c.plan.Leaves, part)]
}

// ask starts a round that samples some parts afresh, each within its own error and with an equal part of the
// round's share of the risk.
func (c *composed) ask(ctx context.Context, requests map[*compose.Leaf]request, share float64) error {
	c.round, c.share = nil, share
	for _, part := range c.plan.Leaves {
		r, isAsked := requests[part]
		if !isAsked {
			continue
		}
		if replaced := c.latest[part]; replaced != nil {
			c.earlier = append(c.earlier, replaced.samples()...)
		}
		a, err := c.prepared[part.SQL].within(ctx, c.session, r)
		if err != nil {
			return err
		}
		asked := brief{limits: c.task.limits(), isPart: true, needsAll: part.NeedsAll}
		asked.limits.Error, asked.limits.Confidence = r.error, 1-(1-c.task.Confidence)*share/float64(len(requests))
		asked.limits.Columns, asked.limits.Names = r.columns, c.outputNames(part)
		asked.limits.Cut = asked.limits.Cut.Inner()
		asked.limits.SmallGroups = 0 // what stands above a leaf needs bounds on all of its rows
		if memory := c.memoryOf(part); r.equals(request{memory.Error, memory.Columns}) {
			asked.memory = memory
		}
		c.task.log.enter(planStage)
		l, err := c.newLeaf(ctx, c.task, a.named(part.Names), asked)
		if err != nil {
			return err
		}
		c.latest[part], c.round = l, append(c.round, part)
		delete(c.answers, part)
	}
	return nil
}

// named gives an aggregation's columns the names by which the query's author knows them.
func (a aggregation) named(names []string) *aggregation {
	a.columns = slices.Clone(a.columns)
	for i, name := range names {
		a.columns[i].Name = name
	}
	return &a
}

func (c *composed) leaves() (leaves []*leaf) {
	for _, part := range c.round {
		leaves = append(leaves, c.latest[part])
	}
	return leaves
}

func (c *composed) isRipe() bool {
	return c.failedPart() != nil || !slices.ContainsFunc(c.leaves(), func(l *leaf) bool { return !l.isDone })
}

// failedPart returns one that could not be sampled, and without which composing is of no use.
func (c *composed) failedPart() *compose.Leaf {
	for _, part := range c.round {
		if c.latest[part].fallback != nil && (part.Required || c.tooWide != nil) {
			return part
		}
	}
	return nil
}

// samples lists all that a leaf has drawn.
func (l *leaf) samples() []Plan {
	got := l.got
	if got.rows == nil || slices.ContainsFunc(got.Pilots, func(p Plan) bool { return slices.Equal(p.Tables, got.Plan.Tables) }) {
		return got.Pilots
	}
	return append(slices.Clip(got.Pilots), *got.Plan)
}

func (c *composed) pilots() []Plan {
	plans := slices.Clip(c.earlier)
	for _, part := range c.plan.Leaves {
		if l := c.latest[part]; l != nil {
			plans = append(plans, l.samples()...)
		}
	}
	return plans
}
