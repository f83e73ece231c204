package contract

import "context"

// Plan is the engine's plan for an exact query. Tables are numbered as they were given to
// [Session.Explain].
type Plan interface {
	Finder
	// Cost is the exact query's cost, in units of the dialect's choosing.
	Cost() float64
	// Scan says how the exact query reads a table.
	Scan(table int) Scan
	// Draw returns the SQL that reads a fresh sample of a table, or a [Refusal].
	Draw(ctx context.Context, table int, request Request) (Draw, error)
	// SampleCost is the cost of a rewritten statement, comparable with Cost. rates has the share
	// that it reads of each table, which is 1 for those that it does not sample.
	SampleCost(ctx context.Context, statement Statement, rates []float64) (float64, error)
	// QueryCost is that of other SQL on the same tables, which runs as it is.
	QueryCost(ctx context.Context, sql string) (float64, error)
	// Sharer returns nil unless a table's draws of [SingleRows] are sieves, and its sieves can share a scan.
	Sharer(table int) Sharer
}

// Scan is how an exact query reads one table.
type Scan struct {
	// Rows and Blocks are the size of what a sample would be drawn from: the table, less any
	// partitions that the query prunes. Both may be estimates.
	Rows, Blocks float64
	// IsWhole is set if that is known to be all of the table.
	IsWhole bool
	// Selected is the engine's estimate of the rows that the query takes from them, or 0 if it has none.
	Selected float64
	// HasBlindFilter is set if Selected allows only for a window of time, and the query filters on more.
	HasBlindFilter bool
	// Seek is set if the query reaches the table only through an index condition, or not at all.
	Seek bool
	// Window, if not 0, is about the share of the blocks that can hold the query's rows. [Plan.Cost] allows for it.
	Window float64
	// Prunes is set if the exact query skips stretches of the table that its filters rule out,
	// which a sample cannot. The unit numbers of draws must then rise with position, from 0 to Blocks.
	Prunes bool
	// ScansAll is set if a draw of any size reads every block of its columns, and saves only the work after that.
	ScansAll bool
	// FixedCount is set if a draw by [Blocks] has at least the blocks asked for, and not a number by chance.
	FixedCount bool
	// Planning is the part of [Plan.Cost], and of any statement on the table, that goes to planning it.
	Planning float64
	// Obstacle is like [Table.Obstacle], for what only shows in planning.
	Obstacle string
}
