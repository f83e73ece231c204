package taqa

import (
	"context"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/method"
	"github.com/pilotdb/pilotdb/taqa/internal/method/blocks"
	"github.com/pilotdb/pilotdb/taqa/internal/method/keys"
	"github.com/pilotdb/pilotdb/taqa/internal/method/rows"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// leaf is one aggregation that is being sampled to one spec. It says what it wants next in its step, and takes the
// result. It runs no sample by itself.
type leaf struct {
	method.Leaf
	task      *task
	estimates []bool
	methods   map[contract.Method]method.Method
	byKey     *keys.Method
	memory    planner.Memory

	step planner.Step
	// decide works the step out from all that the leaf has seen.
	decide func(context.Context) (planner.Step, error)
	// hope is what the step was decided with.
	hope float64
	// countsGroups is set if publishing will take a scan for that.
	countsGroups bool
	// hasLooked is set once it has read any rows.
	hasLooked bool
	// isPart is set in a composed query, and achieved has the errors of each column once a sample is published.
	isPart   bool
	achieved []tolerance.Distance

	result
}

// brief is what a leaf is asked for.
type brief struct {
	limits planner.Limits
	memory planner.Memory
	// isPart is set in a composed query, and needsAll if that will ask whether the leaf's sample lacks a group.
	isPart, needsAll bool
}

// newLeaf returns a leaf that has decided its first step.
func (e *executor) newLeaf(ctx context.Context, t *task, a *aggregation, asked brief) (*leaf, error) {
	l := &leaf{task: t, estimates: a.estimates, memory: asked.memory, hope: planner.UsualHope, isPart: asked.isPart}
	l.Leaf = method.Leaf{
		Session: e.session, Plan: a.plan, Shape: a.shape, Columns: a.columns, AllOutliers: t.AllOutliers, Rand: t.Rand, Guards: a.guards,
	}
	if l.Problem, l.fallback = a.problem(asked.limits, asked.isPart); l.fallback != nil {
		l.isDone = true
		return l, nil //nolint:nilerr // the fallback is a decision, and no failure
	}
	if t.AllGroups || asked.needsAll && l.Problem.Selected == 0 {
		cost, err := countingCost(ctx, &l.Leaf)
		if err != nil {
			return nil, err
		}
		l.countsGroups = cost > 0
		if !t.AllGroups { // which asks for that scan, whatever it costs
			l.Problem.PublishingCost = cost
		}
	}
	byBlocks := blocks.New(&l.Leaf)
	l.byKey = keys.New(&l.Leaf, e.counts)
	l.methods = map[contract.Method]method.Method{
		contract.Blocks: byBlocks, contract.IndependentBlocks: byBlocks, contract.SingleRows: rows.New(&l.Leaf, e.spreads), contract.Keys: l.byKey,
	}
	l.decide = l.first
	return l, l.replan(ctx)
}

func (l *leaf) pricer(ctx context.Context) planner.Pricer {
	return func(proposal planner.Proposal) (planner.Quote, error) {
		return l.methods[proposal.Method].Price(ctx, proposal)
	}
}

// first plans by blocks or rows, and by keys where those are dear. Keys take a look at the data.
func (l *leaf) first(ctx context.Context) (step planner.Step, err error) {
	if l.Problem.HasBlocks() {
		step, err = l.Problem.First(l.memory, l.hope, l.pricer(ctx))
		if err != nil || !l.Problem.PrefersKeys(step) {
			return step, err
		}
	} else if step = l.Problem.RecallExact(l.memory); step.Remembered {
		return step, nil
	}
	byKey, err := l.firstByKey(ctx)
	if byKey.Exact != nil && l.Problem.HasBlocks() {
		byKey = step
	} else {
		l.hasLooked = true
	}
	l.decide = func(context.Context) (planner.Step, error) { return byKey, nil }
	return byKey, err
}

func (l *leaf) firstByKey(ctx context.Context) (step planner.Step, err error) {
	l.task.log.enter(pilotStage)
	census, err := l.byKey.Census(ctx, l.memory)
	if err != nil {
		step.Exact, err = contract.Decided(err)
		return step, err
	}
	l.task.log.enter(planStage)
	return l.Problem.FirstByKey(l.memory, census, l.pricer(ctx))
}

// replan decides the step again. A leaf that wants the exact query is done, unless it has a bid to wait for.
func (l *leaf) replan(ctx context.Context) (err error) {
	if l.step, err = l.decide(ctx); err != nil {
		return err
	}
	l.got.Remembered = l.got.Remembered || l.step.Remembered
	l.got.Candidates = l.candidates(l.step, l.got.Candidates)
	if a := l.step.Draw; a != nil && a.Guard.Unsafe != "" && a.Strata[0].Least() < 1 {
		l.step.Draw, l.step.Exact = nil, contract.Because(contract.OutlierRisk, a.Guard.Unsafe)
	}
	if bid := l.step.Bid; bid != nil && (bid.Guard.Unsafe != "" || l.task.isAlone) {
		l.step.Bid = nil
	}
	if l.step.Exact != nil && l.step.Bid == nil {
		l.giveUp(l.step.Exact)
	}
	return nil
}

func (l *leaf) giveUp(f *contract.Fallback) {
	l.isDone, l.fallback = true, f
	switch {
	case l.step.Remembered && l.memory.Reason != "":
		l.got.memory = l.memory.Used()
	case l.hasLooked || l.hope < planner.UsualHope:
		l.got.memory = planner.Remember(f, l.Problem.Size())
	}
}

// write returns an attempt with the statement that draws it under a seed.
func (l *leaf) write(ctx context.Context, a *planner.Attempt, seed uint64) (_ *planner.Attempt, err error) {
	written := *a
	written.Statement, err = l.methods[a.Method].Write(ctx, a, seed)
	return &written, err
}

func stageOf(a *planner.Attempt) string {
	if a.IsFinal() {
		return finalStage
	}
	return pilotStage
}

// take judges the result of an attempt's statement, and publishes it or plans the next step. Unless mayPublish is set,
// it only plans.
func (l *leaf) take(ctx context.Context, a *planner.Attempt, result rowset.Rows, mayPublish bool) error {
	l.hasLooked, l.step = true, planner.Step{}
	fallback, err := contract.Decided(l.judge(ctx, a, result, mayPublish))
	if fallback != nil {
		l.giveUp(fallback)
	}
	if l.isDone { // the samples need not stay in memory until the report's other leaves are done
		l.decide = nil
		if !l.isPart {
			l.got.hasAllGroups = nil
		}
	}
	return err
}

func (l *leaf) judge(ctx context.Context, a *planner.Attempt, result rowset.Rows, mayPublish bool) error {
	m := l.methods[a.Method]
	drawn, err := m.Read(ctx, a, result)
	if !a.IsFinal() {
		l.got.Pilots = append(l.got.Pilots, l.plan(a, drawn))
	}
	if err != nil {
		return err
	}
	l.task.log.enter(certifyStage)
	verdict := l.Problem.Certify(a, drawn)
	if verdict.Flaw == formula.Sound && mayPublish {
		return l.publish(ctx, a, drawn, verdict)
	}
	l.task.log.enter(planStage)
	var evidence *estimate.Sample
	if evidence, err = m.Learn(ctx, a, drawn); err != nil {
		return err
	}
	l.decide = func(ctx context.Context) (planner.Step, error) {
		return l.Problem.Next(a, evidence, verdict, l.hope, l.pricer(ctx))
	}
	err = l.replan(ctx)
	if a.IsFinal() && !l.isDone {
		l.got.Pilots = append(l.got.Pilots, l.plan(a, drawn))
	}
	return err
}
