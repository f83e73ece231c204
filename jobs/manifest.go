package jobs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/taqa"
)

const (
	manifestVersion = 1
	// partial is a manifest's status when nothing failed, but some queries have not been run.
	partial audit.Status = "partial"
	// slotLayout has the offset, since a wall time occurs twice when the clocks go back.
	slotLayout = "150405Z0700"
)

// manifest lists a report's outputs for one logical date, or for one slot. It is the last thing that a run writes.
type manifest struct {
	V           int             `json:"v"`
	Report      string          `json:"report"`
	RunID       string          `json:"run_id"`
	Status      audit.Status    `json:"status"`
	LogicalTime time.Time       `json:"logical_time"`
	Started     time.Time       `json:"started"`
	Finished    time.Time       `json:"finished"`
	Queries     []manifestQuery `json:"queries"`
	Pages       []audit.Output  `json:"pages,omitempty"`
}

type manifestQuery struct {
	Name    string         `json:"name"`
	RunID   string         `json:"run_id"`
	Status  audit.Status   `json:"status"`
	Mode    taqa.Mode      `json:"mode,omitempty"`
	Reason  taqa.Reason    `json:"reason,omitempty"`
	Rows    int64          `json:"rows"`
	Outputs []audit.Output `json:"outputs,omitempty"`
	// Unconfirmed and LeftAlone are as in the audit record.
	Unconfirmed []audit.Output `json:"unconfirmed,omitempty"`
	LeftAlone   []string       `json:"left_alone,omitempty"`
	// EarlierRunID is set for a failed query that an earlier run has published for the same time.
	EarlierRunID string `json:"earlier_run_id,omitempty"`
	// The warnings are as in the audit record.
	Unchecked          []string `json:"unchecked,omitempty"`
	EngineApproximates []string `json:"engine_approximates,omitempty"`
}

// lastPublisher returns the id of the last run that replaced any of the query's outputs, or "" if none has.
func (q manifestQuery) lastPublisher() string {
	if q.Status == audit.OK || len(q.Outputs)+len(q.Unconfirmed) > 0 {
		return q.RunID
	}
	return q.EarlierRunID
}

func (r *run) manifestPath() string {
	return r.statePath(manifestFolder, r.report.Name, r.At.Format(time.DateOnly)+".json")
}

// latestLogicalTime returns the latest time that the report has been run for, leaving out runs ahead
// of their time. It is zero if no manifest says.
func (r *run) latestLogicalTime() time.Time {
	files, _ := os.ReadDir(r.statePath(manifestFolder, r.report.Name)) // sorted by name, and so by date
	for _, file := range slices.Backward(files) {
		var m manifest
		if readJSON(r.statePath(manifestFolder, r.report.Name, file.Name()), &m) == nil && !m.LogicalTime.After(m.Started) {
			return m.LogicalTime
		}
	}
	return time.Time{}
}

// manifestFile is a manifest that the run replaces. Its earlier entries carry over, so that running
// only the query that failed completes it.
type manifestFile struct {
	path    string
	earlier []manifestQuery
}

// readManifests returns the slot's own manifest, if a date can have several, and then the date's.
func (r *run) readManifests() (files []manifestFile) {
	paths := []string{r.manifestPath()}
	if r.report.SeveralADay() {
		paths = []string{filepath.Join(r.slotFolder(), r.At.Format(slotLayout)+".json"), r.manifestPath()}
	}
	for _, path := range paths {
		var earlier manifest
		if readJSON(path, &earlier) != nil || earlier.V != manifestVersion {
			earlier = manifest{}
		}
		files = append(files, manifestFile{path, earlier.Queries})
	}
	return files
}

func (r *run) slotFolder() string {
	return r.statePath(manifestFolder, r.report.Name, r.At.Format(time.DateOnly))
}

// withdrawManifests comes before a file is replaced, so that neither the date's manifest nor the
// slot's ever lists a checksum that has ceased to be true.
func (r *run) withdrawManifests() error {
	for _, file := range r.manifests {
		if err := os.Remove(file.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("cannot withdraw the earlier manifest: %w", err)
		}
	}
	return nil
}

func (r *run) writeManifests() error {
	for _, file := range r.manifests {
		if err := writeJSON(file.path, r.newManifest(file)); err != nil {
			return err
		}
	}
	r.outcome.Manifest = r.manifests[0].path
	return nil
}

func (r *run) newManifest(file manifestFile) manifest {
	m := manifest{
		V: manifestVersion, Report: r.report.Name, RunID: r.id, Status: r.outcome.Status,
		LogicalTime: r.At, Started: r.started.UTC(), Finished: r.runner.now().UTC(), Pages: r.pageOutputs,
	}
	var known []manifestQuery // the newest entry for a query comes first
	for _, result := range r.outcome.Results {
		entry := manifestQuery{
			Name: result.Query, RunID: r.id, Status: result.Status, Mode: result.Mode, Reason: result.Reason, Rows: result.Rows,
			Outputs: result.Outputs, Unchecked: result.Unchecked, EngineApproximates: result.EngineApproximates,
			Unconfirmed: result.Unconfirmed, LeftAlone: result.LeftAlone,
		}
		if i := slices.IndexFunc(file.earlier, func(q manifestQuery) bool { return q.Name == entry.Name }); i >= 0 && entry.Status != audit.OK {
			entry.EarlierRunID = file.earlier[i].lastPublisher()
		}
		known = append(known, entry)
	}
	known = append(known, file.earlier...)
	for _, q := range r.report.Queries {
		i := slices.IndexFunc(known, func(entry manifestQuery) bool { return entry.Name == q.Name })
		if i >= 0 {
			m.Queries = append(m.Queries, known[i])
		}
		if i >= 0 && known[i].Status != audit.OK {
			m.Status = audit.Failed
		} else if i < 0 && m.Status == audit.OK {
			m.Status = partial
		}
	}
	return m
}
