package taqa

import (
	"context"
	"slices"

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

// merged is a query after its settled history has been merged in. Its SQL runs only in the session that it was made in.
type merged struct {
	query
	settled.Result
	// isSettled is set if nothing is left to sample.
	isSettled bool
}

// mergeHistory puts kept totals in the place of each aggregation that can be kept. What takes their place reads no table, so
// no sample can reach it.
func mergeHistory(ctx context.Context, c call, q query, zone string) (merged, error) {
	if c.History == nil {
		return merged{query: q}, nil
	}
	c.log.enter(keepStage)
	result, err := c.History.run.Rewrite(ctx, settled.Query{
		Session: c.session, Zone: zone, Key: c.HistoryKey, SQL: q.sql, Binding: q.binding, Columns: q.columns, DryRun: c.explaining,
	})
	m := merged{query: q, Result: result}
	if c.log.enter(analyseStage); err != nil || result.Kept == nil {
		return m, err
	}
	m.sql, m.isSettled = result.SQL, !result.ReadsTables
	if m.isSettled || c.Error == 0 {
		return m, nil
	}
	rest, err := describe(ctx, c.session, result.SQL)
	m.binding, m.isSettled = rest.binding, !slices.Equal(rest.estimates, q.estimates)
	return m, err
}

// approximate samples what is left.
func (m merged) approximate(ctx context.Context, c call) (got outcome, err error) {
	if !m.isSettled {
		got, err = approximate(ctx, c, m.query)
	}
	if m.isSettled || m.Kept != nil && m.NotKept == "" && got.Mode == Exact && (got.Reason == Requested || got.Reason == SmallTable) {
		got = outcome{Decision: Decision{Mode: Exact, Reason: Incremental}}
	}
	got.Kept, got.NotKept = m.Kept, m.NotKept
	return got, err
}
