package taqa

// Mode says how a query was answered.
type Mode string

// The modes.
const (
	Approximate Mode = "approximate"
	Exact       Mode = "exact"
)

// Reason says why a query was answered exactly.
type Reason string

// The reasons, as the audit log spells them.
const (
	Requested     Reason = "requested"      // no error spec
	Unsupported   Reason = "unsupported"    // the SQL or the table cannot be sampled soundly
	SmallTable    Reason = "small_table"    // no scanned table is large enough
	ExactCheaper  Reason = "exact_cheaper"  // an index, pruning or the cost estimate favours exact
	RateTooHigh   Reason = "rate_too_high"  // the spec needs more than the largest allowed rate
	NotCertified  Reason = "not_certified"  // the final sample's own bounds missed the spec
	UncertainRows Reason = "uncertain_rows" // the bounds cannot decide a HAVING or a LIMIT
	OutlierRisk   Reason = "outlier_risk"   // the data are too skewed to trust a sample
	MissingGroups Reason = "missing_groups" // AllGroups found a group that the sample lacks
	RewriteFailed Reason = "rewrite_failed" // the warehouse rejected a rewritten statement
	TimedOut      Reason = "timed_out"      // the server's own time limit ended a statement of the sampler
	Incremental   Reason = "incremental"    // kept totals and fresh rows gave the answer
)

// Decision records how a query was answered and why. Its JSON form is part of the audit log.
type Decision struct {
	Mode   Mode   `json:"mode"`
	Reason Reason `json:"reason,omitempty"`
	// Detail names the obstacle to sampling and what would remove it.
	Detail string `json:"detail,omitempty"`
	// ReachableError is a relative error that a sample could meet, when the one asked for cannot be.
	ReachableError float64 `json:"reachable_error,omitempty"`
	// AchievedError is the largest relative error that any cell's bounds allow, but for columns with an absolute error.
	AchievedError float64 `json:"achieved_error"`
	// ColumnErrors has the columns of an approximate answer that have their own error.
	ColumnErrors []ColumnError `json:"column_errors,omitempty"`
	// Cut is set if [Options.NearTies] applied to an approximate answer's LIMIT.
	Cut *Cut `json:"cut,omitempty"`
	// Plan is the sample that gave an approximate answer.
	Plan *Plan `json:"plan,omitempty"`
	// Pilots are the samples drawn to size the plan. A pilot that certifies is also the Plan.
	Pilots []Plan `json:"pilots,omitempty"`
	// Candidates are the plans considered, with their costs. The one with no tables is exact.
	Candidates []Candidate `json:"candidates,omitempty"`
	// SmallestGroup is the share of a table's blocks that a group must occupy to be seen with 95%
	// probability. It is 0 when no row can be absent, as under a HAVING or a LIMIT that the bounds decide.
	SmallestGroup float64 `json:"smallest_group,omitempty"`
	// ExemptGroups counts the rows that are exempt from the error spec under [Options.SmallGroups].
	ExemptGroups int `json:"exempt_groups,omitempty"`
	// Unchecked names the columns, as table.column, whose outliers could not be ruled out.
	Unchecked []string `json:"unchecked,omitempty"`
	// EngineApproximates names what the engine itself approximates the answer by, as in "approx_count_distinct" or
	// "TABLESAMPLE". Mode is then Exact, since the SQL ran as written, and the figures that may depend on it have NULL bounds.
	EngineApproximates []string `json:"engine_approximates,omitempty"`
	// SharedScans are the scans that the query's samples shared with those of others. Each query keeps its own
	// guarantee, but those that share a scan tend to miss on the same runs.
	SharedScans []SharedScan `json:"shared_scans,omitempty"`
	// Remembered is set when plan memory chose the first sample or the fallback.
	Remembered bool `json:"remembered,omitempty"`
	// Kept is set if the answer used or built totals of settled history. NotKept says why the query, or one of its
	// aggregations, did not, although [Options.History] was set.
	Kept    *Kept  `json:"kept,omitempty"`
	NotKept string `json:"not_kept,omitempty"`
	// SessionTimezone is the zone in which the SQL ran. It is empty on an engine whose sessions have none.
	SessionTimezone string `json:"session_timezone,omitempty"`
	// Statements are the statements sent, in order, with long block lists given as their seed.
	Statements []Statement `json:"statements,omitempty"`
	// StageMS is the time in milliseconds by stage: analyse, keep, pilot, plan, final, certify, exact.
	StageMS map[string]float64 `json:"stage_ms,omitempty"`
}

// SharedScan is one scan of a table that served several samples.
type SharedScan struct {
	Table string `json:"table"`
	// Queries has the [Query.Name] of each query that it served, including this one.
	Queries []string `json:"queries"`
}

// Plan is a choice of tables to sample.
type Plan struct {
	Tables []SampledTable `json:"tables"`
	// Parts say how each table is read, unless all of it is simply sampled at its rate.
	Parts []Part `json:"parts,omitempty"`
}

// Part is a set of a table's rows that is read in one way.
type Part struct {
	Table string `json:"table"`
	// Rows says which: a stretch, as in "blocks from 12.5% to 25%", or a condition in SQL.
	Rows string `json:"rows"`
	// Rate is the share of them that is read. At 1 the part is exact.
	Rate float64 `json:"rate"`
}

// SampledTable is one table's part in a [Plan].
type SampledTable struct {
	Name string `json:"name"`
	// Rate is the share of the table that is read.
	Rate float64 `json:"rate"`
	// Blocks is the number of blocks drawn, or of rows under row sampling.
	Blocks int64 `json:"blocks"`
	// Method is what is drawn: "block", "row" or "key". Key then names the column.
	Method string `json:"method,omitempty"`
	Key    string `json:"key,omitempty"`
	// ExactRows counts the matching rows that were read exactly, beside the sample.
	ExactRows int64 `json:"exact_rows,omitempty"`
}

// Candidate is a plan with its estimated cost, in the engine's own units.
type Candidate struct {
	Plan
	Cost   float64 `json:"cost"`
	Chosen bool    `json:"chosen,omitempty"`
}

// Statement is one statement sent to the warehouse.
type Statement struct {
	Stage string `json:"stage"`
	SQL   string `json:"sql"`
	// DurationMS is the time in milliseconds until the next statement was sent, or the stage ended. It is 0 if unknown.
	DurationMS float64 `json:"duration_ms,omitempty"`
	// Catalog is set if it only reads the catalog or a plan, or sets up the session.
	Catalog bool `json:"catalog,omitempty"`
}
