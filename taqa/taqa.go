// Package taqa answers one query from a sample that it can certify, or else exactly and says why.
//
// It follows TAQA, the two-stage method of "PilotDB: Database-Agnostic Online Approximate Query
// Processing with A Priori Error Guarantees" (Zhu et al., SIGMOD 2025), and adds a last step: a
// sample is published only if its own bounds meet the spec.
package taqa

import (
	"context"
	"errors"
	"fmt"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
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
	return answer(ctx, w, sql, options, false)
}

// Explain decides how a query would be answered. It runs the pilot, but neither the final sample nor
// the exact query. If a final sample is planned, its SQL is the last of the Decision's statements.
func Explain(ctx context.Context, w dialects.Warehouse, sql string, options Options) (Decision, error) {
	a, err := answer(ctx, w, sql, options, true)
	return a.Decision, err
}

// answer opens a session for a query. The session ends here, unless the rows of an exact answer need it.
func answer(ctx context.Context, w dialects.Warehouse, sql string, options Options, explaining bool) (a *Answer, err error) {
	a = &Answer{Decision: Decision{Mode: Exact}}
	log := newTrace(options.Progress)
	defer func() { a.Decision.Statements, a.Decision.StageMS = log.end() }()
	if options, err = options.withDefaults(); err != nil {
		return a, err
	}
	if len(sql) > sqltree.MaxBytes {
		return a, fmt.Errorf("the SQL is %d bytes long, and the limit is %d", len(sql), sqltree.MaxBytes)
	}
	log.enter(analyseStage)
	session, err := w.Begin(ctx, log.record)
	if err != nil {
		return a, err
	}
	streaming := false
	defer func() { // also after a driver's panic
		if !streaming {
			err = errors.Join(err, session.Close())
		}
	}()
	zone, err := session.UseTimeZone(ctx, options.TimeZone)
	if err != nil {
		return a, err
	}
	a.Decision.SessionTimezone = zone
	q, err := describe(ctx, session, sql)
	if err != nil {
		return a, err
	}
	c := call{session: session, log: log, Options: options, explaining: explaining}
	m, err := mergeHistory(ctx, c, q, zone)
	if err != nil {
		return a, err
	}
	q = m.query
	got, err := m.approximate(ctx, c)
	a.Decision = got.Decision
	a.Decision.SessionTimezone, a.Decision.EngineApproximates = zone, q.approximations.Names
	if err != nil || explaining {
		return a, err
	}
	if got.Mode == Approximate {
		a.Rows, a.Memory = rowset.Of(q.outputColumns(), got.rows), got.memory.Encode()
		return a, nil
	}
	log.enter(exactStage)
	if a.Rows, err = exactly(ctx, session, q); err == nil {
		a.Memory, streaming = got.memory.Encode(), true
	}
	return a, err
}

// call is what every step of one call of [Run] or [Explain] works with.
type call struct {
	session contract.Session
	log     *trace
	Options
	explaining bool
	// isPart is set for one of the aggregations of a composed query.
	isPart bool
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
