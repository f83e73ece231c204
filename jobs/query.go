package jobs

import (
	"context"
	"errors"
	"time"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/caveat"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/jobs/internal/auditlog"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/sinks"
	"github.com/pilotdb/pilotdb/taqa"
)

// query is one query of a run, in progress.
type query struct {
	*run
	spec         reports.Query
	sql          string
	section      *sinks.Section
	recalled     recollection
	spotChecking bool
	streamed     bool
	retries      []string
	// unbound says why it has no SQL.
	unbound error
	// prepared has the samples that it drew beside the other queries.
	prepared   *taqa.Prepared
	isAnswered bool

	// These belong to the latest attempt.
	result Result
	out    outputs
	spent  time.Duration
	learnt []byte
}

func (r *run) newQuery(spec reports.Query) *query {
	if r.Exact {
		spec.Error, spec.Confidence = 0, 0
	}
	q := &query{
		run: r, spec: spec, section: &sinks.Section{Title: spec.Title, Description: spec.Description}, recalled: r.recall(spec),
		spotChecking: r.random.Float64() < spec.SpotCheck,
	}
	q.sql, q.unbound = r.report.Bind(spec, r.At)
	return q
}

func (q *query) execute(ctx context.Context) Result {
	q.sections = append(q.sections, q.section)
	defer q.out.discard()
	err := q.answer(ctx)
	if err == nil {
		q.remember(q.recalled, q.learnt)
		err = q.publish(ctx)
	}
	if err != nil {
		q.out.discard() // which may free the space that the audit record needs
		q.recordFailure(err)
	}
	q.warnOfChangedTypes()
	q.isAnswered = true
	q.logResult()
	return q.result
}

// answer leaves the query's files complete but unpublished.
func (q *query) answer(ctx context.Context) error {
	q.reset()
	if q.unbound != nil {
		return q.unbound
	}
	q.warehouse.pause, q.warehouse.spent = q.beforeRetry, q.alreadySpent
	q.progress("connect")
	return q.warehouse.Try(ctx, q.spec, func(ctx context.Context, w dialects.Warehouse, options taqa.Options) error {
		err := q.attempt(ctx, w, options)
		if q.streamed {
			return final(err)
		}
		return err
	})
}

func (q *query) reset() {
	q.out.discard()
	q.result, q.spent = Result{Record: q.newRecord(q.spec.Name)}, 0
	q.result.Error, q.result.Confidence, q.result.Retries = q.spec.Error, q.spec.Confidence, q.retries
	q.result.ColumnSpecs, q.result.NearTies = q.spec.ColumnSpecs(), q.spec.NearTies && !q.spec.IsExact()
}

func (q *query) beforeRetry(ctx context.Context, wait time.Duration, fault error) error {
	// Reports that one outage hit together should not all come back together.
	wait += time.Duration(q.random.Int64N(int64(wait / 4)))
	q.log.Warn().Str("query", q.spec.Name).Str("cause", fault.Error()).
		Stringer("wait", wait.Round(time.Millisecond)).Msg("passing fault; will retry")
	q.retries = append(q.retries, fault.Error())
	q.reset()
	q.progress("retry")
	return q.runner.pause(ctx, wait)
}

func (q *query) attempt(ctx context.Context, w dialects.Warehouse, options taqa.Options) error {
	if q.prepared == nil {
		q.prepared = taqa.Prepare(ctx, w, []taqa.Query{q.forTaqa(options)})[0]
	}
	q.spent = q.alreadySpent()
	answer, err := q.ask(ctx, w, q.prepared.Run)
	if err != nil {
		return err
	}
	q.learnt = answer.Memory
	sampled, exactly := answer.Decision.Mode == taqa.Approximate, taqa.Options{TimeZone: options.TimeZone}
	if sampled && q.spotChecking {
		return q.spotCheck(ctx, w, answer.Rows, exactly)
	}
	if sampled && len(q.spec.Checks()) > 0 {
		return q.deliverDecided(ctx, w, answer.Rows, exactly)
	}
	return q.deliver(ctx, answer.Rows)
}

func (q *query) ask(ctx context.Context, w dialects.Warehouse, run func(context.Context, dialects.Warehouse) (*taqa.Answer, error)) (*taqa.Answer, error) {
	defer q.timed()()
	answer, err := run(ctx, w)
	q.result.Decision = answer.Decision
	q.warehouse.RedactDetail(&q.result.Decision)
	return answer, err
}

func (q *query) askExactly(ctx context.Context, w dialects.Warehouse, options taqa.Options) (*taqa.Answer, error) {
	options.Progress = q.progress
	return q.ask(ctx, w, func(ctx context.Context, w dialects.Warehouse) (*taqa.Answer, error) {
		return taqa.Run(ctx, w, q.sql, options)
	})
}

// timed counts the time until stop is called towards duration_ms.
func (q *query) timed() (stop func()) {
	start := q.runner.now()
	return func() {
		q.spent += q.runner.now().Sub(start)
		q.result.DurationMS = float64(q.spent.Microseconds()) / 1000
	}
}

func (q *query) progress(stage string) {
	if q.Progress != nil {
		q.Progress(q.spec.Name, stage, q.result.Rows)
	}
}

// publish writes the audit record first: a crash in between leaves a record with no file, which is
// harmless, and never a file with no record.
func (q *query) publish(ctx context.Context) error {
	q.result.Time, q.result.Pages = q.runner.now(), pathsOf(q.pages)
	if q.manifests == nil {
		return auditlog.Append(q.runner.StateDir, q.result.Record)
	}
	q.result.Manifest = q.manifests[0].path
	if err := auditlog.Append(q.runner.StateDir, q.result.Record); err != nil {
		return err
	}
	publishing, cancel := context.WithTimeoutCause(context.WithoutCancel(ctx), publishTime, errPublishTime)
	defer cancel()
	if err := q.withdrawManifestSinks(ctx, publishing); err != nil {
		return err
	}
	if err := q.withdrawManifests(); err != nil {
		return err
	}
	return q.out.publish(publishing)
}

func (q *query) recordFailure(cause error) {
	if bug, ok := errors.AsType[*panicked](cause); ok {
		q.log.Error().Str("query", q.spec.Name).Bytes("stack", bug.stack).Msg("recovered from a panic")
	}
	result := &q.result
	result.Time, result.Status, result.Message = q.runner.now(), audit.Failed, cause.Error()
	result.Rows, result.Head, result.Pages, result.LeftAlone = 0, nil, nil, nil
	result.Outputs, result.Unconfirmed = publishedDespite(cause)
	if result.Mode == "" {
		result.Mode = taqa.Exact // nothing was approximated
	}
	if err := auditlog.Append(q.runner.StateDir, result.Record); err != nil && err.Error() != cause.Error() {
		result.Message = errors.Join(cause, err).Error()
	}
}

func (q *query) logResult() {
	result := q.result
	if result.Status != audit.OK {
		q.log.Error().Str("query", result.Query).Str("cause", result.Message).Msg("query failed")
		return
	}
	level := zerolog.InfoLevel
	if result.Reason == taqa.RewriteFailed || result.Reason == taqa.TimedOut {
		level = zerolog.WarnLevel
	}
	event := q.log.WithLevel(level).Str("query", result.Query).Str("mode", string(result.Mode))
	if result.Mode == taqa.Exact {
		event.Str("reason", string(result.Reason)).Str("detail", result.Detail)
	} else {
		event.Float64("achieved_error", result.AchievedError)
	}
	if len(result.EngineApproximates) > 0 {
		event.Strs("engine_approximates", result.EngineApproximates)
	}
	event.Int64("rows", result.Rows).Float64("duration_ms", result.DurationMS).Msg("query done")
	q.logKept(result.Kept)
	if len(result.Unchecked) > 0 {
		q.log.Warn().Str("query", result.Query).Strs("unchecked", result.Unchecked).Msg(caveat.Unchecked)
	}
	if len(result.EngineApproximates) > 0 {
		q.log.Warn().Str("query", result.Query).Strs("engine_approximates", result.EngineApproximates).Msg(caveat.EngineApproximates)
	}
	if check := result.SpotCheck; check != nil && !check.Passed {
		q.log.Warn().Str("query", result.Query).Float64("achieved_error", check.MaxError).Float64("column_load", check.ColumnLoad).Int("missed_groups", check.MissedGroups).
			Int("extra_groups", check.ExtraGroups).Int("exempt_missed", check.ExemptMissed).Msg("spot check failed; the exact answer was published")
	}
}
