package taqa

import (
	"slices"
	"time"

	"github.com/pilotdb/pilotdb/internal/sqltext"
)

// The stages of a query, as the audit log spells them.
const (
	analyseStage = "analyse"
	pilotStage   = "pilot"
	planStage    = "plan"
	finalStage   = "final"
	certifyStage = "certify"
	exactStage   = "exact"
)

// trace records the statements that a query sends, and the time of each of them and of each stage. No decision reads it.
type trace struct {
	progress func(stage string)
	now      func() time.Time
	// stage is "" while the trace is paused, and no time counts.
	stage string
	// since is when time was last counted, and running is set while it goes to the last statement too.
	since      time.Time
	running    bool
	statements []Statement
	stageTimes map[string]time.Duration
}

func newTrace(progress func(stage string)) *trace {
	return &trace{progress: progress, now: time.Now, stageTimes: map[string]time.Duration{}}
}

// record notes a statement that is about to be sent. Its time runs until the next one, or the end of the stage.
func (t *trace) record(sql string) {
	t.count()
	t.statements = append(t.statements, Statement{Stage: t.stage, SQL: sql, Catalog: t.isCatalog(sql)})
	t.running = true
}

func (t *trace) isCatalog(sql string) bool {
	previous := ""
	if len(t.statements) > 0 {
		previous = t.statements[len(t.statements)-1].SQL
	}
	if sqltext.ReadsNoRows(sql, previous) {
		return true
	}
	// The user's own query may be about the catalog, and a sample may consult it.
	return (t.stage == analyseStage || t.stage == planStage) && sqltext.ReadsCatalog(sql)
}

// enter ends the current stage and starts another, or pauses the trace if that is "".
func (t *trace) enter(stage string) {
	t.count()
	t.stage = stage
	if stage != "" && t.progress != nil {
		t.progress(stage)
	}
}

// count gives the time that has passed to the stage, and ends the statement that is running.
func (t *trace) count() {
	now := t.now()
	if t.stage != "" {
		passed := now.Sub(t.since)
		t.stageTimes[t.stage] += passed
		if t.running {
			t.statements[len(t.statements)-1].DurationMS = inMilliseconds(passed)
		}
	}
	t.since = now
	t.running = false
}

// end pauses the trace, and returns a copy of what it has recorded so far.
func (t *trace) end() ([]Statement, map[string]float64) {
	t.enter("")
	stageMS := map[string]float64{}
	for stage, took := range t.stageTimes {
		stageMS[stage] = inMilliseconds(took)
	}
	return slices.Clone(t.statements), stageMS
}

func inMilliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

// adopt adds what another trace has recorded for so many queries, with this one's part of its time.
func (t *trace) adopt(shared *trace, queries int) {
	for _, statement := range shared.statements {
		statement.DurationMS /= float64(queries)
		t.statements = append(t.statements, statement)
	}
	for stage, took := range shared.stageTimes {
		t.stageTimes[stage] += took / time.Duration(queries)
	}
}
