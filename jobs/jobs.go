// Package jobs carries out one run of one report: it answers the queries, writes the sinks and
// audits each decision.
//
// A file is published only after the audit record that leads to it is on disk, and a query that
// fails leaves its earlier outputs as they were, but for any that its record lists.
package jobs

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/sinks"
	"github.com/pilotdb/pilotdb/taqa"
)

// Runner runs reports. It is safe for concurrent use, and a process should have only one, since it
// is what bounds the runs on each warehouse. Only StateDir must be set.
type Runner struct {
	// StateDir holds the audit log, the locks, the manifests, the plan memory and the kept totals.
	StateDir string
	// Log gets one event for each query, retry and run.
	Log zerolog.Logger
	// Now is the clock. Default: [time.Now].
	Now func() time.Time
	// Rand chooses the spot checks and seeds the samples. Default: a fresh seed.
	Rand *rand.Rand

	sleep    func(context.Context, time.Duration) error                                // between retries
	dial     func(ctx context.Context, engine, dsn string) (dialects.Warehouse, error) // nil for the real engines
	lockWait time.Duration                                                             // zero for usualLockWait
	mutex    sync.Mutex                                                                // guards Rand and gates
	gates    map[gateKey]chan struct{}
}

// Options are the choices for one run. The zero value runs every query, for the present moment.
type Options struct {
	// At is the logical time: what {{date}} and {date} stand for.
	At time.Time
	// Only, if not empty, names the queries to run. Such a run writes no HTML page.
	Only []string
	// Exact answers every query exactly, from all of its rows.
	Exact bool
	// NoMemory neither reads nor writes plan memory or kept totals.
	NoMemory bool
	// Refresh builds the kept totals of the queries anew.
	Refresh bool
	// Wait queues the run behind an earlier run of the same report, where it would be skipped.
	Wait bool
	// Progress, if set, is told of each stage of a query as it starts, and of the rows written so far.
	Progress func(query, stage string, rows int64)
	// Stream, if set, returns one more destination for a query's rows. What it got cannot be taken
	// back, so the query is not retried afterwards.
	Stream func(columns []taqa.Column) (sinks.Writer, error)
	// Done, if set, is called as each query ends.
	Done func(Result)
}

// Outcome is how a run ended. Its status and its results are in the audit log, unless Err says that the log failed.
type Outcome struct {
	RunID string
	// Status is "ok", "failed", "skipped" (the report was already running) or "interrupted" (the
	// context ended).
	Status audit.Status
	// Err says why Status is not "ok". It never holds a password.
	Err error
	// Results has one entry for each query that was started, in order.
	Results []Result
	// Pages and Manifest are the paths of the HTML pages and the manifest that were written. The
	// manifest is the one in the state folder: the slot's, if a date can have several.
	Pages    []string
	Manifest string
	// LeftAlone has the sinks' paths that were not replaced, since they hold the results of a later logical time.
	LeftAlone []string
}

// Result is one query's audit record, with the start of its result.
type Result struct {
	audit.Record
	Columns []taqa.Column
	// Head holds up to 20 rows.
	Head [][]taqa.Value
}

// Run runs a report, and returns when its outputs and its manifest are in place. A query that fails
// does not stop the others. When ctx ends, the running statement is cancelled on the server.
//
// A report never overlaps itself among the processes that share a state folder. A run waits its
// turn while the warehouse has as many runs as it allows.
func (r *Runner) Run(ctx context.Context, report *reports.Report, options Options) Outcome {
	return r.newRun(report, options).execute(ctx)
}

// RecordMissed audits a slot that was due at the given time and will not be run. why is for people.
func (r *Runner) RecordMissed(report *reports.Report, at time.Time, why string) error {
	run := r.newRun(report, Options{At: at})
	return run.recordEvent(audit.Missed, why)
}

func (r *Runner) now() time.Time {
	if r.Now == nil {
		return time.Now()
	}
	return r.Now()
}

// newRand returns a generator for one run alone.
func (r *Runner) newRand() *rand.Rand {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.Rand == nil {
		return rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))
	}
	return rand.New(rand.NewPCG(r.Rand.Uint64(), r.Rand.Uint64()))
}

func (r *Runner) pause(ctx context.Context, d time.Duration) error {
	if r.sleep == nil {
		return sleep(ctx, d)
	}
	return r.sleep(ctx, d)
}
