package jobs

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os"
	"time"

	"github.com/pilotdb/pilotdb/reports"
)

const memoryVersion = 1

// memory is what a query's last run learnt about its sample. Plan is taqa's.
type memory struct {
	V        int    `json:"v"`
	Plan     []byte `json:"plan"`
	Checksum uint32 `json:"crc32"`
	// LogicalTime is that of the run that learnt it. A file of this version may lack it.
	LogicalTime time.Time `json:"logical_time,omitzero"`
}

// recollection is the plan memory that a query starts with.
type recollection struct {
	path string
	// stored is what path holds, and plan is the part of it that applies to this run.
	stored memory
	plan   []byte
	// keep is set if this run must leave the file as it is.
	keep bool
}

// memoryPath depends on the SQL as written, so that a new date keeps the memory. Overridden
// parameters may select far more or less than the report's own, so each set of them has a file.
func (r *run) memoryPath(q reports.Query, overrides map[string]string) string {
	identity := fmt.Appendf(nil, "%s %q %v %v %v %v %v %v %v %v", r.warehouse.key(), q.SQL,
		q.Error, q.Confidence, q.MaxRate, q.MinRows, q.MinShare, q.PilotRate, q.AllGroups, q.RowSampling)
	if q.AllOutliers || q.SmallGroups > 0 { // a query without these keeps the key that state folders hold
		identity = fmt.Appendf(identity, " %v %v", q.AllOutliers, q.SmallGroups)
	}
	if columns := q.ColumnSpecs(); columns != nil || q.NearTies { // likewise
		identity = fmt.Appendf(identity, " near_ties %v", q.NearTies)
		for _, c := range columns {
			identity = fmt.Appendf(identity, " %q %v %v", c.Name, c.Error, c.Within)
		}
	}
	if len(overrides) > 0 {
		identity = fmt.Appendf(identity, " %q", overrides) // fmt sorts a map by its keys
	}
	key := sha256.Sum256(identity)
	return r.statePath(memoryFolder, fmt.Sprintf("%x.json", key[:16]))
}

// Memory returns the plan memory that a query would start with in a run at the given logical time, for
// the Memory field of taqa's options. It is nil if there is none. The state folder is left as it is.
func (r *Runner) Memory(report *reports.Report, q reports.Query, at time.Time) []byte {
	return r.newRun(report, Options{At: at}).lookUp(q, func(string) {}).plan
}

// recall discards a file that cannot be trusted.
func (r *run) recall(q reports.Query) recollection {
	return r.lookUp(q, func(path string) {
		if os.Remove(path) == nil {
			r.log.Warn().Str("query", q.Name).Msg("discarded plan memory that could not be read")
		}
	})
}

// lookUp changes nothing. It calls unreadable with the path of each file that is absent or damaged.
func (r *run) lookUp(q reports.Query, unreadable func(path string)) recollection {
	if r.NoMemory || q.IsExact() {
		return recollection{keep: true}
	}
	overrides := r.report.Overrides(q)
	path := r.memoryPath(q, overrides)
	stored, found := readMemory(path, unreadable)
	switch {
	case !found && r.report.Path == "" && len(overrides) > 0:
		// A state folder may hold an ad hoc query's memory under its text alone, for unknown values.
		shared, _ := readMemory(r.memoryPath(q, nil), unreadable)
		return recollection{path: path, plan: sampleSizeOnly(shared.Plan)}
	case found && r.At.Before(r.learntAt(stored)):
		// This is a backfill, and its period may be nothing like the current one.
		return recollection{plan: sampleSizeOnly(stored.Plan), keep: true}
	}
	return recollection{path: path, stored: stored, plan: stored.Plan}
}

func readMemory(path string, unreadable func(path string)) (m memory, found bool) {
	if readJSON(path, &m) == nil && m.V == memoryVersion && m.Checksum == crc32.ChecksumIEEE(m.Plan) {
		return m, true
	}
	unreadable(path)
	return memory{}, false
}

// learntAt takes memory that has no logical time to be from the report's latest run.
func (r *run) learntAt(m memory) time.Time {
	if m.LogicalTime.IsZero() {
		return r.latestLogicalTime()
	}
	return m.LogicalTime
}

// sampleSizeOnly returns a plan unless it is a remembered fallback, which taqa stores with a reason.
// A sample's size is safe to borrow, because the sample must still certify itself.
func sampleSizeOnly(plan []byte) []byte {
	var fallback struct {
		Reason string `json:"reason"`
	}
	if json.Unmarshal(plan, &fallback) != nil || fallback.Reason != "" {
		return nil
	}
	return plan
}

// remember replaces the memory that a query started with by the plan that it ended with.
func (r *run) remember(before recollection, plan []byte) {
	// A run for a time still to come must not make backfills of all the runs until then.
	at := r.At
	if at.After(r.started) {
		at = r.started.Truncate(time.Second)
	}
	switch unchanged := bytes.Equal(before.stored.Plan, plan); {
	case before.keep || unchanged && (plan == nil || at.Equal(before.stored.LogicalTime)):
	case plan == nil:
		r.warn(os.Remove(before.path), "could not drop plan memory")
	default:
		r.warn(writeJSON(before.path, memory{memoryVersion, plan, crc32.ChecksumIEEE(plan), at.UTC()}), "could not save plan memory")
	}
}
