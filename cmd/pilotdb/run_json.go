package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/internal/buildinfo"
	"github.com/pilotdb/pilotdb/jobs"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

// runFormat is the version of a [runObject].
const runFormat = 1

// refusedStatus is that of a command with bad usage or a bad report file. The audit log has no record of it.
const refusedStatus audit.Status = "refused"

// runObject is what run --json prints for one run.
type runObject struct {
	V      int          `json:"v"`
	Status audit.Status `json:"status"`
	// RunID is empty if the run never started.
	RunID       string    `json:"run_id"`
	Report      string    `json:"report"`
	LogicalTime time.Time `json:"logical_time,omitzero"`
	Message     string    `json:"message,omitempty"`
	DurationMS  float64   `json:"duration_ms"`
	// Queries has the audit record of each query that was started, and NotStarted the names of the others.
	Queries    []queryObject `json:"queries"`
	NotStarted []string      `json:"not_started,omitempty"`
	Pages      []string      `json:"pages,omitempty"`
	Manifest   string        `json:"manifest,omitempty"`
	LeftAlone  []string      `json:"left_alone,omitempty"`
}

// queryObject always has a list of outputs, which a script can loop over.
type queryObject struct {
	audit.Record
	Outputs []audit.Output `json:"outputs"`
}

// objects is the view for programs.
type objects struct{ out *printer }

func (objects) started(target)     {}
func (objects) result(jobs.Result) {}

func (v objects) ended(t target, o jobs.Outcome, took time.Duration) {
	object := runObject{
		V: runFormat, Status: o.Status, RunID: o.RunID, Report: t.report.Name, LogicalTime: t.at.In(t.report.Location),
		DurationMS: float64(took.Microseconds()) / 1000, Queries: []queryObject{}, NotStarted: t.only[len(o.Results):],
		Pages: o.Pages, Manifest: o.Manifest, LeftAlone: o.LeftAlone,
	}
	if o.Err != nil {
		object.Message = o.Err.Error()
	}
	for _, result := range o.Results {
		// The workings are long, and the statements hold the parameters' values. The audit log has them.
		result.Statements, result.Pilots, result.Candidates = nil, nil, nil
		if result.SpotCheck != nil {
			check := *result.SpotCheck
			check.Sampled.Statements, check.Sampled.Pilots, check.Sampled.Candidates = nil, nil, nil
			result.SpotCheck = &check
		}
		result.V, result.Version, result.Time = audit.Format, buildinfo.Version(), result.Time.UTC()
		object.Queries = append(object.Queries, queryObject{result.Record, append([]audit.Output{}, result.Outputs...)})
	}
	printJSON(v.out, object)
}

func (v objects) notStarted(t target, cause error) {
	v.ended(t, jobs.Outcome{Status: audit.Interrupted, Err: cause}, 0)
}

func (v objects) refused(message string) {
	printJSON(v.out, runObject{V: runFormat, Status: refusedStatus, Message: message, Queries: []queryObject{}})
}

// asksForJSON reads the format alone, since a bad flag stops the command from reading those after it.
func asksForJSON(args []string) bool {
	var format string
	lenient := &cobra.Command{FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true}}
	addFormat(lenient, &format, "text")
	_ = lenient.ParseFlags(args) // the command has reported what is wrong
	return format == formatJSON
}
