package jobs

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/taqa"
)

// keptFolder, in the state folder, has the totals of settled history.
const keptFolder = "kept"

// WithHistory returns a query's options with the kept totals that it would find in a run at the given logical time, for
// [taqa.Explain].
func (r *Runner) WithHistory(options taqa.Options, report *reports.Report, q reports.Query, at time.Time) taqa.Options {
	return r.newRun(report, Options{At: at}).withHistory(options, q)
}

// withHistory adds the run's kept totals to a query's options, unless it is to do without them.
func (r *run) withHistory(options taqa.Options, q reports.Query) taqa.Options {
	if r.Exact || r.NoMemory || q.NotIncremental || r.report.Incremental == nil {
		return options
	}
	if r.history == nil {
		r.history = taqa.NewHistory(r.historyOptions())
	}
	// Each set of overridden parameters has its own totals. A date is taken to move from run to run, as {{date}} does.
	overrides := r.report.Overrides(q)
	maps.DeleteFunc(overrides, func(_, text string) bool {
		value, _ := sqltext.Infer(text) // what is not valid has no type
		return slices.Contains([]sqltext.Type{sqltext.Date, sqltext.Timestamp, sqltext.TimestampTZ}, value.Type())
	})
	options.History, options.HistoryKey = r.history, fmt.Sprintf("%q %q %q", q.Name, q.SQL, overrides) // fmt sorts a map by its keys
	return options
}

func (r *run) historyOptions() taqa.HistoryOptions {
	options := taqa.HistoryOptions{
		Folder: r.statePath(keptFolder), Report: r.report.Name + " " + r.warehouse.key(), At: r.At, Now: r.started, Refresh: r.Refresh,
	}
	for _, t := range r.report.Incremental {
		options.Tables = append(options.Tables, taqa.IncrementalTable{Name: t.Table, Time: t.Time, SettlesAfter: t.SettlesAfter, Unchecked: t.Unchecked})
	}
	for _, q := range r.report.Queries {
		options.Queries = append(options.Queries, q.SQL)
	}
	return options
}

// sweepHistory runs for every report, so that totals go even when no report keeps any.
func (r *run) sweepHistory() {
	if !r.Exact && !r.NoMemory {
		taqa.NewHistory(r.historyOptions()).Sweep()
	}
}

// logKept tells of revised slices, and of totals that could not be stored.
func (q *query) logKept(kept *taqa.Kept) {
	if kept == nil {
		return
	}
	if kept.Revised != nil {
		q.log.Info().Str("query", q.spec.Name).Str("revised", kept.RevisedDays()).Msg("settled rows had changed, and were read again")
	}
	if kept.Unsaved != "" {
		q.log.Warn().Str("query", q.spec.Name).Str("cause", kept.Unsaved).Msg("could not save kept totals")
	}
}
