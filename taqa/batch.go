package taqa

import (
	"context"
	"slices"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// Query is one of several that are planned together.
type Query struct {
	// Name is what a [SharedScan] calls it.
	Name string
	SQL  string
	Options
	// Timeout, if not 0, bounds the time that goes to it while the others wait.
	Timeout time.Duration
	// Clock, if set, times the samples and the exact query, so that [Answer.Memory] learns which is faster.
	Clock func() time.Time
}

// Prepared is a query whose samples may have been drawn.
type Prepared struct {
	query Query
	// task is nil if the query is to run by itself.
	task       *task
	explaining bool
	took       time.Duration
}

// Prepare draws the samples of some queries in one session, where they share a scan of a table if that pays. It runs no
// exact query, and returns one Prepared for each query. It cannot fail: a query that meets an error or its timeout, or
// that a passing fault interrupts, is left to run by itself.
func Prepare(ctx context.Context, w dialects.Warehouse, queries []Query) []*Prepared {
	return prepareAll(ctx, w, queries, false)
}

// PrepareToExplain is [Prepare] without the final samples. Each [Prepared.Run] then does what [Explain] does, and
// gives no rows.
func PrepareToExplain(ctx context.Context, w dialects.Warehouse, queries []Query) []*Prepared {
	return prepareAll(ctx, w, queries, true)
}

// Took is the time that has gone to the query so far, with its part of any shared scan.
func (p *Prepared) Took() time.Duration { return p.took }

// Run answers the query as [Run] does, from its samples or else exactly. A second call starts afresh.
func (p *Prepared) Run(ctx context.Context, w dialects.Warehouse) (*Answer, error) {
	t := p.task
	if t == nil {
		t = newTask(p.query, p.explaining)
	}
	p.task, p.took, t.Timeout = nil, 0, 0 // the caller's context bounds it from here on
	return t.answer(ctx, w)
}

func prepareAll(ctx context.Context, w dialects.Warehouse, queries []Query, explaining bool) []*Prepared {
	var all, pending []*Prepared
	for _, q := range queries {
		p := &Prepared{query: q, explaining: explaining}
		all = append(all, p)
		maySample := !q.isExact() && newTask(q, explaining).invalid == nil && !planner.Decode(q.Memory).ExpectsExact() && !q.wasKept()
		if maySample && (pending == nil || q.TimeZone == pending[0].query.TimeZone) {
			pending = append(pending, p)
		}
	}
	for len(pending) > 1 {
		pending = sampleTogether(ctx, w, pending)
	}
	return all
}

// sampleTogether runs one session. If one query's error or timeout ends that, it returns the others that must start again.
func sampleTogether(ctx context.Context, w dialects.Warehouse, queries []*Prepared) (again []*Prepared) {
	var tasks []*task
	for _, p := range queries {
		tasks = append(tasks, newTask(p.query, p.explaining))
	}
	tasks[0].log.enter(analyseStage)
	e, err := begin(ctx, w, tasks...)
	if err != nil {
		return nil
	}
	// An answer rests on statements that have ended, whatever becomes of the session.
	defer func() { _ = e.session.Close() }()
	for i, t := range tasks {
		err := e.describe(ctx, t)
		if err == nil {
			err = e.dismissIfKept(ctx, t)
		}
		if err != nil {
			if ctx.Err() != nil || e.culprit == nil && dialects.Transient(err) {
				return nil
			}
			// A query that the engine refuses may have left the session half prepared for it.
			queries[i].took = t.spent
			return slices.Delete(slices.Clone(queries), i, i+1)
		}
	}
	_ = e.run(ctx) // a query that it has not finished runs by itself, and reports its own error
	for i, t := range tasks {
		p := queries[i]
		switch {
		case t.isDone:
			p.task, p.took = t, t.spent
		case t == e.culprit:
			p.took = t.spent
		case e.culprit != nil:
			again = append(again, p)
		}
	}
	return again
}
