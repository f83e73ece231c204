// Package audit describes and searches the append-only log of every query of every run.
package audit

import (
	"time"

	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/taqa"
)

// Format is the newest format of record that this package understands, and the one that runs write.
const Format = 1

// LogName is the log's file in a state folder.
const LogName = "audit.jsonl"

// Status says how a query, or a whole run, ended.
type Status string

// The statuses. The last three describe a whole run, so their records name no query.
const (
	OK          Status = "ok"
	Failed      Status = "failed"
	Skipped     Status = "skipped"     // the report was still running
	Missed      Status = "missed"      // a slot passed during downtime and was not caught up
	Interrupted Status = "interrupted" // the process died; a later run noticed
)

// Record is one line of the log. The fields that a [Filter] reads come first and are never omitted,
// which lets a search leave the rest of a line unread.
type Record struct {
	V      int       `json:"v"`
	Time   time.Time `json:"time"`
	RunID  string    `json:"run_id"`
	Report string    `json:"report"`
	Query  string    `json:"query"`
	Status Status    `json:"status"`
	// LogicalTime is the time that the run stands for: its slot, or --at.
	LogicalTime time.Time `json:"logical_time"`
	// Message says why the status is not OK.
	Message    string  `json:"message,omitempty"`
	Error      float64 `json:"error"`
	Confidence float64 `json:"confidence"`
	Rows       int64   `json:"rows"`
	DurationMS float64 `json:"duration_ms"`
	// ColumnSpecs are the errors that columns have in place of Error, which is 0 if the query gives only those.
	ColumnSpecs []taqa.ColumnSpec `json:"column_specs,omitempty"`
	// NearTies is set if the query allows them. The decision's Cut says whether that applied.
	NearTies bool `json:"near_ties,omitempty"`
	taqa.Decision
	// Retries holds the passing fault that ended each earlier attempt.
	Retries   []string   `json:"retries,omitempty"`
	SpotCheck *SpotCheck `json:"spot_check,omitempty"`
	Checks    []Check    `json:"checks,omitempty"`
	// Outputs are the query's files. In a failed record they are those that were published before another failed,
	// and Unconfirmed has any that the server may or may not have put in place.
	Outputs     []Output `json:"outputs,omitempty"`
	Unconfirmed []Output `json:"unconfirmed,omitempty"`
	// LeftAlone has the query's paths that were not replaced, since they hold the results of a later logical time.
	LeftAlone []string `json:"left_alone,omitempty"`
	// Pages are the run's HTML pages. They are written last, so their checksums are in the manifest.
	Pages    []string `json:"pages,omitempty"`
	Manifest string   `json:"manifest,omitempty"`
	Version  string   `json:"version"`
}

// Output is a file that a run publishes.
type Output struct {
	Path   string `json:"path"`
	SHA256 string `json:"sha256"`
	Bytes  int64  `json:"bytes"`
}

// SpotCheck is how a sampled answer compared with the exact one that was published in its place.
type SpotCheck struct {
	Passed bool `json:"passed"`
	Comparison
	// Sampled is the decision behind the answer that was checked.
	Sampled taqa.Decision `json:"sampled"`
}

// Comparison says how far a sampled result is from the exact one. MaxError is the largest relative
// error of any cell, and BoundsMissed counts the cells whose bounds do not hold the exact value.
// MissedGroups counts the rows that only the exact result has, and ExtraGroups those that it lacks.
// A row that is exempt from the error spec is left out of MaxError, and ExemptMissed counts the cells
// of such rows among BoundsMissed. Columns with their own error are left out of MaxError too: ColumnLoad is
// the largest part of that error which any of their cells is off by. NearTies counts the rows that a LIMIT has
// kept in place of others, as near_ties allows.
type Comparison = verify.Comparison
