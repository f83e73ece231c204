package jobs

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/objectstore"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/jobs/internal/auditlog"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/sinks"
	"github.com/pilotdb/pilotdb/taqa"
)

// run is one run in progress.
type run struct {
	Options
	runner    *Runner
	report    *reports.Report
	id        string
	started   time.Time
	log       zerolog.Logger
	random    *rand.Rand
	warehouse *Connection
	store     *objectstore.Store
	history   *taqa.History
	tables    tableState
	// manifests is nil for an ad hoc query, which publishes nothing. The first is the run's own.
	manifests []manifestFile
	// manifestSinks are those that the run replaces, and manifestCopies those whose earlier contents have been withdrawn.
	manifestSinks  []target
	manifestCopies []destination
	// pages are where the HTML pages go, which are made from sections.
	pages       []target
	pageOutputs []audit.Output
	sections    []*sinks.Section
	outcome     Outcome
}

func (r *Runner) newRun(report *reports.Report, options Options) *run {
	started, random := r.now(), r.newRand()
	if options.At.IsZero() {
		options.At = started.Truncate(time.Second)
	}
	options.At = options.At.In(report.Location)
	id := fmt.Sprintf("%s-%08x", started.UTC().Format("20060102T150405Z"), random.Uint32())
	warehouse := NewConnection(report)
	if r.dial != nil {
		warehouse.dial = r.dial
	}
	return &run{
		Options: options, runner: r, report: report, id: id, started: started, random: random,
		log:       r.Log.With().Str("report", report.Name).Str("run_id", id).Logger(),
		warehouse: warehouse,
		outcome:   Outcome{RunID: id, Status: audit.OK},
	}
}

func (r *run) execute(ctx context.Context) Outcome {
	switch err := r.steps(ctx); {
	case err == nil:
	case errors.Is(err, errRunning):
		r.stop(audit.Skipped, err)
	case ctx.Err() != nil:
		r.stop(audit.Interrupted, context.Cause(ctx))
	default:
		r.stop(audit.Failed, err)
	}
	r.log.Info().Str("status", string(r.outcome.Status)).Time("logical_time", r.At).Msg("run ended")
	return r.outcome
}

// steps returns what went wrong with the run as a whole. A query's failure goes into the outcome.
func (r *run) steps(ctx context.Context) error {
	queries, err := r.report.Select(r.Only)
	if err != nil {
		return err
	}
	if r.report.Path == "" {
		return r.answerAll(ctx, queries)
	}
	if err := r.checkSinks(); err != nil {
		return err
	}
	release, err := r.claim(ctx)
	if err != nil {
		return err
	}
	defer release()
	r.store = objectstore.New(r.statePath(runningFolder, r.report.Name, uploadsFolder))
	r.sweepUploads(ctx)
	defer r.sweepHistory()
	r.manifests = r.readManifests()
	r.chooseRunSinks(len(queries) == len(r.report.Queries))
	defer r.discardManifestSinks()
	if err := r.answerAll(ctx, queries); err != nil {
		return err
	}
	err = r.writePages(ctx)
	if err == nil {
		err = r.writeManifestSinks(ctx)
	}
	if err != nil && ctx.Err() != nil {
		return err // an upload was interrupted, so the slot is still owed
	}
	if err != nil {
		r.stop(audit.Failed, err)
	}
	return r.writeManifests()
}

// answerAll holds the warehouse for as long as the queries take, and no longer.
func (r *run) answerAll(ctx context.Context, queries []reports.Query) error {
	r.ownFiles()
	leave, err := r.runner.enter(ctx, r.warehouse.key(), r.report.Warehouse.MaxConcurrent)
	if err != nil {
		return err
	}
	defer leave()
	defer func() { r.warn(r.warehouse.Close(), "could not close the warehouse") }()
	var all []*query
	for _, spec := range queries {
		all = append(all, r.newQuery(spec))
	}
	r.warehouse.opening = func(ctx context.Context, w dialects.Warehouse) { r.sampleTogether(ctx, w, all) }
	for _, q := range all {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		r.warnOfClock(q.spec)
		result := q.execute(ctx)
		r.leaveAlone(result.LeftAlone)
		r.outcome.Results = append(r.outcome.Results, result)
		if result.Status != audit.OK {
			r.fail(audit.Failed, fmt.Errorf("query %s: %s", q.spec.Name, result.Message))
		}
		if r.Done != nil {
			r.Done(result)
		}
	}
	return ctx.Err()
}

func (r *run) fail(status audit.Status, err error) {
	r.outcome.Status, r.outcome.Err = status, errors.Join(r.outcome.Err, err)
}

// stop fails the run for a cause that belongs to no query.
func (r *run) stop(status audit.Status, cause error) {
	r.fail(status, errors.Join(cause, r.recordEvent(status, cause.Error())))
}

// recordEvent audits and logs what happened to the run as a whole.
func (r *run) recordEvent(status audit.Status, message string) error {
	record := r.newRecord("")
	record.Time, record.Status, record.Message = r.runner.now(), status, message
	level := zerolog.ErrorLevel
	if status == audit.Missed {
		level = zerolog.WarnLevel
	}
	r.log.WithLevel(level).Time("logical_time", r.At).Str("cause", message).Msg("run " + string(status))
	return auditlog.Append(r.runner.StateDir, record)
}

func (r *run) newRecord(query string) audit.Record {
	return audit.Record{RunID: r.id, Report: r.report.Name, Query: query, Status: audit.OK, LogicalTime: r.At}
}

// warn logs a fault that does not spoil the run.
func (r *run) warn(err error, message string) {
	if err != nil {
		r.log.Warn().Str("cause", err.Error()).Msg(message)
	}
}
