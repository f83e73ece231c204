package planner

import (
	"fmt"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// Measured times beat any estimate of cost, where they are long enough to be more than noise.

// timedMS is the least time from which anything is learnt.
const timedMS = 250

// Times are those of a query's run, in milliseconds. Each is 0 if it was not measured.
type Times struct {
	// Analysis is what it took to reach the first decision, and Samples what followed before an answer or a fallback.
	Analysis float64 `json:"analysis_ms,omitempty"`
	Samples  float64 `json:"samples_ms,omitempty"`
	// Exact is that of the exact query, when it last ran, and ExactRows the size of its largest table then.
	Exact     float64 `json:"exact_ms,omitempty"`
	ExactRows float64 `json:"exact_rows,omitempty"`
}

// RecallUnchecked returns the remembered fallback of a query whose analysis alone is slow, as on thousands of
// partitions. It is then not worth finding out whether the table has grown.
func (m Memory) RecallUnchecked() *contract.Fallback {
	if m.Reason == "" || m.Times.Analysis < timedMS || m.Times.Analysis < smallShare*m.Times.Exact {
		return nil
	}
	return m.fallback()
}

// AfterExact completes the memory of a run that ended in the exact query. Any decision that took long is kept.
func (m Memory) AfterExact(f *contract.Fallback, size Size, took Times) Memory {
	isPassing := f.Reason == contract.RewriteFailed || f.Reason == contract.TimedOut || f.Reason == contract.Requested
	if m.Reason == "" && took.Analysis >= timedMS && !isPassing {
		m = Memory{Reason: f.Reason, Detail: f.Detail, Reachable: f.Reachable, Rows: size.Rows, Selected: size.Selected}
	}
	if m.Runs > 0 { // this run did not repeat the work that the memory saves
		took.Analysis, took.Samples = m.Times.Analysis, m.Times.Samples
	}
	m.Times = took
	m.Times.ExactRows = size.Rows
	return m
}

// AfterAnswer completes the memory of a run that published a sample, given the memory that it began with. If the
// exact query is known to be faster, that is what is remembered.
func (m Memory) AfterAnswer(before Memory, size Size, took Times) Memory {
	took.Exact, took.ExactRows = before.Times.Exact, before.Times.ExactRows
	if took.Exact > 0 && took.ExactRows > 0 {
		sampled, exact := took.Analysis+took.Samples, took.Exact*max(1, size.Rows/took.ExactRows)
		if sampled >= timedMS && sampled > exact {
			detail := fmt.Sprintf("sampling took %.0f ms, and the exact query takes about %.0f ms", sampled, exact)
			m = Remember(contract.Because(contract.ExactCheaper, detail), size)
		}
	}
	m.Times = took
	return m
}
