package taqa

import (
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// party is some leaves that bid for a scan of one table.
type party []*leaf

func (p party) tasks() (tasks []*task) {
	for _, l := range p {
		if !slices.Contains(tasks, l.task) {
			tasks = append(tasks, l.task)
		}
	}
	return tasks
}

func (p party) sharer() contract.Sharer { return p[0].Plan.Sharer(p[0].step.Bid.Tables[0].Number) }

func (p party) id() string { return p.sharer().Party(p[0].step.Bid.Statement) }

// manyLooks is the number of leaves that have seen nothing from which they look before any scan is priced. A look costs
// little more than the scout that each would draw by itself.
const manyLooks = 4

// looks counts the bids that need one.
func (p party) looks() (n int) {
	for _, l := range p {
		if l.step.Bid.Look != nil {
			n++
		}
	}
	return n
}

// parties groups the bids of some leaves by what they would scan.
func parties(leaves []*leaf) (all []party) {
	for _, l := range leaves {
		if l.step.Bid == nil {
			continue
		}
		at := slices.IndexFunc(all, func(p party) bool { return p.id() == (party{l}).id() })
		if at < 0 {
			at, all = len(all), append(all, nil)
		}
		all[at] = append(all[at], l)
	}
	return all
}

// awaitsTails reports whether a scan that another leaf is sure to make may yet find outliers which an attempt leaves unchecked.
func (e *executor) awaitsTails(l *leaf, a *planner.Attempt) bool {
	if a.Key != nil || len(a.Guard.Unchecked) == 0 {
		return false
	}
	table := l.Shape.Tables[a.Tables[0].Number].Name
	return slices.ContainsFunc(e.waiting(), func(other *leaf) bool {
		bid := other.step.Bid
		return bid != nil && bid.Key != nil && slices.Equal(other.Shape.Tables[bid.Tables[0].Number].Name, table)
	})
}

// shareScan makes the first scan that pays, or draws the looks that must come before it. It reports whether there is one.
func (e *executor) shareScan(ctx context.Context, waiting []*leaf) (bool, error) {
	for _, bidders := range parties(waiting) {
		if len(bidders) < 2 {
			continue
		}
		if blind := slices.DeleteFunc(slices.Clone(bidders), func(l *leaf) bool { return l.hasLooked }); blind.looks() >= manyLooks {
			return true, e.look(ctx, blind)
		}
		var winners party
		err := e.together(ctx, bidders.tasks(), planStage, func(ctx context.Context) (err error) {
			winners, err = bidders.winners(ctx)
			return err
		})
		switch {
		case err != nil:
			return true, e.disband(ctx, bidders, err)
		case winners == nil:
		case winners.looks() > 0:
			return true, e.look(ctx, winners)
		default:
			return true, e.scan(ctx, winners)
		}
	}
	return false, nil
}

// winners returns those of the party that gain by sharing, or nil.
func (p party) winners(ctx context.Context) (winners party, err error) {
	var savings []float64
	for _, l := range p {
		bid := l.step.Bid
		savings = append(savings, bid.Saving/l.Plan.Sharer(bid.Tables[0].Number).Scale(bid.Statement))
	}
	members, err := planner.Share(savings, func(members []int) (float64, error) {
		var pass contract.Pass
		for _, i := range members {
			pass.Statements = append(pass.Statements, p[i].step.Bid.Statement)
		}
		return p.sharer().PassCost(ctx, pass)
	})
	for _, i := range members {
		winners = append(winners, p[i])
	}
	return winners, err
}

// disband has each leaf of a party go on alone after their joint work has failed, since the fault may be one query's.
func (e *executor) disband(ctx context.Context, p party, cause error) error {
	if ctx.Err() != nil || e.culprit != nil || dialects.Transient(cause) {
		return cause
	}
	for _, l := range p {
		l.task.isAlone, l.step.Bid = true, nil
		if l.step.Exact != nil {
			l.giveUp(l.step.Exact)
		}
	}
	return nil
}

// look draws the looks that a party needs.
func (e *executor) look(ctx context.Context, p party) error {
	for _, l := range dearestFirst(p) {
		if l.task.isDone {
			continue
		}
		_, err := e.rehope(ctx, []*leaf{l})
		if bid := l.step.Bid; err == nil && !l.task.isDone && bid != nil && bid.Look != nil {
			err = e.drawAlone(ctx, l, bid.Look)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// scan draws the bids of a party under one seed, from one pass.
func (e *executor) scan(ctx context.Context, p party) error {
	seed, sharer := p[0].Rand.Uint64(), p.sharer()
	attempts := make([]*planner.Attempt, len(p))
	var pass contract.Pass
	var shared contract.Shared
	isForeseen := p[0].task.explaining && !slices.ContainsFunc(p, func(l *leaf) bool { return !l.step.Bid.IsFinal() })
	err := e.together(ctx, p.tasks(), stageOf(p[0].step.Bid.Attempt), func(ctx context.Context) (err error) {
		for i, l := range p {
			if attempts[i], err = l.write(ctx, l.step.Bid.Attempt, seed); err != nil {
				return err
			}
			pass.Statements = append(pass.Statements, attempts[i].Statement)
		}
		if isForeseen {
			e.log.enter(finalStage)
			e.log.record(pass.Scan(nil, nil).Brief())
			return nil
		}
		shared, err = sharer.Share(ctx, pass)
		return err
	})
	if err != nil {
		return e.disband(ctx, p, err)
	}
	p.note()
	for i, l := range p {
		if err := e.takeShared(ctx, l, attempts[i], pass, shared, i); err != nil {
			return err
		}
	}
	if shared.FoundTails {
		return e.guardAgain(ctx)
	}
	return nil
}

// note tells each query of the party whom it has shared a scan with.
func (p party) note() {
	scan := SharedScan{Table: p[0].step.Bid.Tables[0].Label}
	for _, t := range p.tasks() {
		scan.Queries = append(scan.Queries, t.Name)
	}
	for _, t := range p.tasks() {
		t.shared = append(t.shared, scan)
	}
}

// takeShared gives a leaf the result of its statement in a pass.
func (e *executor) takeShared(ctx context.Context, l *leaf, a *planner.Attempt, pass contract.Pass, shared contract.Shared, statement int) error {
	if l.task.isDone {
		return nil
	}
	return e.try(ctx, l.task, stageOf(a), func(ctx context.Context) error {
		l.got.Candidates = l.candidates(l.step.Sharing(a), l.got.Candidates)
		if l.task.explaining && a.IsFinal() {
			l.foresee(a, pass.Reading(statement))
			return nil
		}
		part := shared.Parts[statement]
		return l.take(ctx, a, rowset.Of(part.Columns, part.Rows), true)
	})
}

// guardAgain has the leaves whose next sample would leave a column unchecked ask the engine once more.
func (e *executor) guardAgain(ctx context.Context) error {
	for _, l := range e.waiting() {
		if a := l.step.Draw; a == nil || a.Key != nil || len(a.Guard.Unchecked) == 0 || l.task.isDone {
			continue
		}
		clear(l.Guards)
		if err := e.try(ctx, l.task, planStage, l.replan); err != nil {
			return err
		}
	}
	return nil
}
