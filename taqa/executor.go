package taqa

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/method/keys"
	"github.com/pilotdb/pilotdb/taqa/internal/method/rows"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// executor runs the requests of all the leaves of some queries, in one session, so that it can group them.
type executor struct {
	session contract.Session
	zone    string
	tasks   []*task
	// log is where the session's statements are recorded just now.
	log *trace
	// spreads and counts are what looks at the tables have shown, which several leaves may need.
	spreads rows.Spreads
	counts  keys.Counts
	// culprit is the query whose own timeout has ended the session, if any.
	culprit *task
}

// begin opens a session for some queries, which have one time zone.
func begin(ctx context.Context, w dialects.Warehouse, tasks ...*task) (_ *executor, err error) {
	e := &executor{tasks: tasks, log: tasks[0].log, spreads: rows.Spreads{}, counts: keys.Counts{}}
	if e.session, err = w.Begin(ctx, func(sql string) { e.log.record(sql) }); err != nil {
		return nil, err
	}
	isOpen := false
	defer func() { // also after a driver's panic
		if !isOpen {
			err = errors.Join(err, e.session.Close())
		}
	}()
	e.zone, err = e.session.UseTimeZone(ctx, tasks[0].TimeZone)
	isOpen = err == nil
	return e, err
}

// as does some work for one query: on its trace, in its stage and within its timeout.
func (e *executor) as(ctx context.Context, t *task, stage string, work func(context.Context) error) error {
	own := ctx
	if t.Timeout > 0 {
		var cancel context.CancelFunc
		own, cancel = context.WithTimeout(ctx, t.Timeout-t.spent)
		defer cancel()
	}
	started := time.Now()
	e.log = t.log
	if t.log.stage != stage {
		t.log.enter(stage)
	}
	err := work(own)
	t.spent += time.Since(started)
	if len(e.tasks) > 1 {
		t.log.enter("")
	}
	if err != nil && own.Err() != nil && ctx.Err() == nil {
		e.culprit = t
	}
	return err
}

// try is [executor.as] for work whose failure only has the query run exactly.
func (e *executor) try(ctx context.Context, t *task, stage string, work func(context.Context) error) error {
	started := t.now()
	defer func() { t.times.Samples += inMilliseconds(t.now().Sub(started)) }()
	return e.as(ctx, t, stage, func(ctx context.Context) error { return t.survive(ctx, work(ctx)) })
}

// describe has the engine accept a query. Its errors are the query's own.
func (e *executor) describe(ctx context.Context, t *task) error {
	return e.as(ctx, t, analyseStage, func(ctx context.Context) (err error) {
		t.zone = e.zone
		t.query, err = describe(ctx, e.session, t.SQL)
		if err != nil || t.isDone {
			return err
		}
		return t.settleSpec(ctx, e.session)
	})
}

// run samples the queries until each is done. After an error the session is of no more use.
func (e *executor) run(ctx context.Context) error {
	if err := e.copySlowTables(ctx); err != nil {
		return err
	}
	for _, t := range e.tasks {
		if t.isDone {
			continue
		}
		if err := e.try(ctx, t, analyseStage, func(ctx context.Context) error { return e.plant(ctx, t) }); err != nil {
			return err
		}
		t.times.Samples = 0
	}
	for slices.ContainsFunc(e.tasks, func(t *task) bool { return !t.isDone }) {
		if err := e.advance(ctx); err != nil {
			return err
		}
	}
	return nil
}

// advance does the first of these that can be done. What waits for no scan comes before one, so that as many leaves as
// may gain by a scan have made their bids.
func (e *executor) advance(ctx context.Context) error {
	for _, t := range e.tasks {
		if !t.isDone && t.tree.isRipe() {
			return e.try(ctx, t, certifyStage, func(ctx context.Context) (err error) {
				t.result, err = t.tree.conclude(ctx)
				return err
			})
		}
	}
	waiting := e.waiting()
	for _, l := range dearestFirst(waiting) {
		if l.step.Bid == nil && (!l.step.Draw.IsMeantToAnswer() || !e.awaitsTails(l, l.step.Draw)) {
			return e.drawAlone(ctx, l, l.step.Draw)
		}
	}
	if changed, err := e.rehope(ctx, waiting); changed || err != nil {
		return err
	}
	if acted, err := e.shareScan(ctx, waiting); acted || err != nil {
		return err
	}
	// No scan pays. Those that can go on alone may yet bid for one, and only then do the others give up.
	canDraw := slices.ContainsFunc(waiting, func(l *leaf) bool { return l.step.Draw != nil })
	for _, l := range waiting {
		if l.step.Draw != nil {
			l.step.Bid = nil
		} else if !canDraw {
			l.giveUp(l.step.Exact)
		}
	}
	return nil
}

// waiting lists the leaves that want a sample.
func (e *executor) waiting() (all []*leaf) {
	for _, t := range e.tasks {
		if !t.isDone {
			all = append(all, slices.DeleteFunc(t.tree.leaves(), func(l *leaf) bool { return l.isDone })...)
		}
	}
	return all
}

// dearestFirst puts some leaves in the order in which they draw. Those have most to gain, and what becomes of them sets
// the hope for the others.
func dearestFirst(leaves []*leaf) []*leaf {
	return slices.SortedStableFunc(slices.Values(leaves), func(a, b *leaf) int { return cmp.Compare(b.Problem.ExactCost, a.Problem.ExactCost) })
}

// hope is the chance that a sample will answer a leaf, by how the others have fared.
func (e *executor) hope() float64 {
	var helped, inVain int
	for _, t := range e.tasks {
		if t.tree == nil {
			continue
		}
		for _, l := range t.tree.leaves() {
			switch {
			case !l.hasLooked:
			case l.fallback != nil:
				inVain++
			default:
				helped++
			}
		}
	}
	return planner.Hope(helped, inVain)
}

// rehope has the first of some leaves that decided on another hope than there now is decide again. It reports whether
// there is one.
func (e *executor) rehope(ctx context.Context, leaves []*leaf) (bool, error) {
	const noticeable = 0.1
	hope := e.hope()
	for _, l := range leaves {
		if math.Abs(hope-l.hope) >= noticeable {
			l.hope = hope
			return true, e.try(ctx, l.task, planStage, l.replan)
		}
	}
	return false, nil
}

// drawAlone draws one of the attempts of a leaf's step by itself, unless the leaf has changed its mind.
func (e *executor) drawAlone(ctx context.Context, l *leaf, planned *planner.Attempt) error {
	if changed, err := e.rehope(ctx, []*leaf{l}); changed || err != nil {
		return err
	}
	return e.try(ctx, l.task, planStage, func(ctx context.Context) error {
		a, err := l.write(ctx, planned, l.Rand.Uint64())
		if err != nil {
			return err
		}
		if l.task.explaining && a.IsFinal() {
			l.foresee(a, a.Statement)
			return nil
		}
		l.task.log.enter(stageOf(a))
		result, err := e.session.Sample(ctx, a.Statement)
		if err != nil {
			return err
		}
		return l.take(ctx, a, result, !e.awaitsTails(l, a))
	})
}

// copySlowTables has the session copy those that several queries would each parse.
func (e *executor) copySlowTables(ctx context.Context) error {
	copier, canCopy := e.session.(contract.Copier)
	if !canCopy || len(e.tasks) == 1 {
		return nil
	}
	readers := map[string][]*task{}
	for _, t := range e.tasks {
		for _, table := range t.query.binding.StoredTables() {
			readers[table.Name.String()] = append(readers[table.Name.String()], t)
		}
	}
	for _, t := range e.tasks {
		for _, table := range t.query.binding.StoredTables() {
			own := readers[table.Name.String()]
			if own[0] != t {
				continue
			}
			err := e.together(ctx, own, analyseStage, func(ctx context.Context) error {
				_, err := copier.CopyOnce(ctx, table, len(own))
				return err
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// together does some work for several queries, each of which gets its statements and a part of its time. It ends at the
// first of their timeouts.
func (e *executor) together(ctx context.Context, tasks []*task, stage string, work func(context.Context) error) error {
	joint := &task{log: newTrace(tasks[0].Progress)}
	var soonest *task
	for _, t := range tasks {
		if left := max(1, t.Timeout-t.spent); t.Timeout > 0 && (soonest == nil || left < joint.Timeout) {
			soonest, joint.Timeout = t, left
		}
		t.log.enter("")
	}
	started := tasks[0].now()
	err := e.as(ctx, joint, stage, work)
	joint.log.enter("")
	took := inMilliseconds(tasks[0].now().Sub(started))
	for _, t := range tasks {
		t.log.adopt(joint.log, len(tasks))
		t.spent += joint.spent / time.Duration(len(tasks))
		t.times.Samples += took / float64(len(tasks))
	}
	if e.culprit == joint {
		e.culprit = soonest
	}
	return err
}
