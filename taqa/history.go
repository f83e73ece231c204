package taqa

import (
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/settled"
)

// keepStage is that in which tables are checked, and totals are built and merged.
const keepStage = "keep"

// HistoryOptions describe one run of a report that keeps settled history: its Tables, the Folder that holds the totals
// of all reports and the Report's name there, the logical time At and the clock's time Now. Refresh builds all totals
// anew. Queries has the SQL of the whole report, whose columns the check then hashes together.
type HistoryOptions = settled.Config

// IncrementalTable is a table whose old rows seldom change: its Name, its Time column, the age from which it SettlesAfter,
// and whether it is trusted Unchecked.
type IncrementalTable = settled.Table

// Kept says what an answer took from kept totals: of which Tables, Until which date, whether their rows were Checked,
// and the slices that were Built or Revised. Unsaved is set if they could not be stored.
type Kept = settled.Kept

// KeptSlice is the days From one date Until, and not including, another.
type KeptSlice = settled.Slice

// History is the kept totals that the queries of one run share. It checks each table once, so every run needs a new one.
// It is not safe for concurrent use.
type History struct{ run *settled.Run }

// NewHistory touches neither the warehouse nor the folder.
func NewHistory(options HistoryOptions) *History { return &History{settled.NewRun(options)} }

// Sweep removes the totals that no report has used for 45 days.
func (h *History) Sweep() { h.run.Sweep() }

// wasKept reports whether a query's last run used kept totals. Such a query runs by itself, since they are given to one session.
func (o Options) wasKept() bool { return o.History != nil && o.History.run.WasKept(o.HistoryKey) }

func (t *task) forHistory(session contract.Session) settled.Query {
	return settled.Query{
		Session: session, Zone: t.zone, Key: t.HistoryKey, SQL: t.SQL, Binding: t.query.binding, Columns: t.query.columns, DryRun: t.explaining,
	}
}

// dismissIfKept takes a query out of a joint session if it may be given kept totals, in a session of its own.
func (e *executor) dismissIfKept(ctx context.Context, t *task) error {
	if t.History == nil {
		return nil
	}
	err := e.as(ctx, t, keepStage, func(ctx context.Context) (err error) {
		t.merged.NotKept, err = t.History.run.WhyNot(ctx, t.forHistory(e.session))
		return err
	})
	if t.merged.NotKept == "" {
		e.tasks = slices.DeleteFunc(slices.Clone(e.tasks), func(other *task) bool { return other == t })
	}
	return err
}

// mergeHistory puts kept totals in the place of each aggregation that can be kept. What takes their place reads no table, so
// no sample can reach it. The query is done if nothing is left to sample.
func (e *executor) mergeHistory(ctx context.Context, t *task) error {
	if t.History == nil || t.isDone {
		return nil
	}
	return e.as(ctx, t, keepStage, func(ctx context.Context) (err error) {
		if t.merged, err = t.History.run.Rewrite(ctx, t.forHistory(e.session)); err != nil || t.merged.Kept == nil {
			return err
		}
		t.query.sql = t.merged.SQL
		if !t.merged.ReadsTables {
			t.result = result{isDone: true, fallback: contract.Because(contract.Incremental, "")}
			return nil
		}
		if t.Error == 0 {
			return nil
		}
		rest, err := describe(ctx, e.session, t.merged.SQL)
		t.query.binding = rest.binding
		if !slices.Equal(rest.estimates, t.query.estimates) {
			t.result = result{isDone: true, fallback: contract.Because(contract.Unsupported, "what is not kept cannot be told from what is")}
		}
		return err
	})
}

// withHistory completes a decision. An answer is incremental too if what was left to read was no aggregation of such a table.
func (t *task) withHistory(d Decision) Decision {
	d.Kept, d.NotKept = t.merged.Kept, t.merged.NotKept
	if d.Kept != nil && d.NotKept == "" && d.Mode == Exact && d.Reason != "" {
		d.Reason, d.Detail, d.ReachableError = Incremental, "", 0
	}
	return d
}
