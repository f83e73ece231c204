// Package taqa answers one query from a sample that it can certify, or else exactly and says why.
//
// It follows TAQA, the two-stage method of "PilotDB: Database-Agnostic Online Approximate Query
// Processing with A Priori Error Guarantees" (Zhu et al., SIGMOD 2025), and adds a last step: a
// sample is published only if its own bounds meet the spec.
package taqa

import (
	"context"
	"errors"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// Answer is a query's result, and how it came about.
type Answer struct {
	// Rows has the query's columns. Each number computed from an aggregate is followed by its lower
	// and upper bounds, which equal it in an exact answer, but see [Decision.EngineApproximates].
	// Rows must be closed. It is nil after an error.
	Rows     rowset.Rows
	Decision Decision
	// Memory is what to give as [Options.Memory] next time. It is nil if there is nothing to remember.
	Memory []byte
}

// Run answers a query. Anything but a single read-only query is an error. The Answer is never nil:
// after an error its Decision has the statements that were sent.
func Run(ctx context.Context, w dialects.Warehouse, sql string, options Options) (*Answer, error) {
	return newTask(Query{SQL: sql, Options: options}, false).answer(ctx, w)
}

// Explain decides how a query would be answered. It runs the pilot, but neither the final sample nor
// the exact query. If a final sample is planned, its SQL is the last of the Decision's statements.
func Explain(ctx context.Context, w dialects.Warehouse, sql string, options Options) (Decision, error) {
	a, err := newTask(Query{SQL: sql, Options: options}, true).answer(ctx, w)
	return a.Decision, err
}

// answer opens a session for a query, and samples it there unless that has been tried. The session ends here, unless
// the rows of an exact answer need it.
func (t *task) answer(ctx context.Context, w dialects.Warehouse) (a *Answer, err error) {
	a = &Answer{}
	defer func() { a.Decision = t.decision() }()
	if t.invalid != nil {
		return a, t.invalid
	}
	if t.isDone && t.explaining {
		return a, nil
	}
	if t.isDone && t.fallback == nil {
		return t.sampled(), nil
	}
	t.log.enter(analyseStage)
	e, err := begin(ctx, w, t)
	if err != nil {
		return a, err
	}
	streaming := false
	defer func() { // also after a driver's panic
		if !streaming {
			err = errors.Join(err, e.session.Close())
		}
	}()
	if err := e.describe(ctx, t); err != nil {
		return a, err
	}
	if err := e.mergeHistory(ctx, t); err != nil {
		return a, err
	}
	if err := e.run(ctx); err != nil || t.explaining {
		return a, err
	}
	if t.fallback == nil {
		return t.sampled(), nil
	}
	t.log.enter(exactStage)
	started := t.now()
	if a.Rows, err = exactly(ctx, e.session, t.query); err != nil {
		return a, err
	}
	t.times.Exact = inMilliseconds(t.now().Sub(started))
	a.Memory, streaming = t.got.memory.AfterExact(t.fallback, t.size, t.times).Encode(), true
	if t.fallback.Reason == contract.Incremental {
		a.Memory = nil // its time says nothing of the exact query's
	}
	return a, nil
}

// sampled returns the answer of a query that a sample has answered.
func (t *task) sampled() *Answer {
	memory := t.got.memory.AfterAnswer(planner.Decode(t.Memory), t.size, t.times)
	return &Answer{Rows: rowset.Of(t.query.outputColumns(), t.got.rows), Memory: memory.Encode()}
}

// query is SQL that the engine has accepted, with its names resolved.
type query struct {
	sql     string
	binding *bind.Binding
	// columns are the query's own, and estimates marks those that get bounds.
	columns   []rowset.Column
	estimates []bool
	// approximations are the engine's own.
	approximations bind.Approximations
}

// describe finds a query's columns. Its errors are the query's own.
func describe(ctx context.Context, session contract.Session, sql string) (query, error) {
	root, err := session.Parse(ctx, sql)
	if err != nil {
		return query{}, err
	}
	columns, err := session.Describe(ctx, sql)
	if err != nil {
		return query{}, err
	}
	binding, err := bind.Bind(ctx, session, root)
	if err != nil {
		return query{}, err
	}
	estimates := binding.Estimates(columns)
	return query{sql, binding, columns, estimates, binding.Approximations(len(columns))}, nil
}
