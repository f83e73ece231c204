package planner

import (
	"encoding/json"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/tolerance"
)

const (
	memoryVersion = 1
	// A remembered fallback is probed again after a week of nightly runs, or when its table has grown by a quarter.
	probeRuns, probeGrowth = 7, 1.25
	// So it is when the query selects twice or half as much, which is beyond the noise in an engine's estimate.
	probeSelected = 2
)

// Memory is what one run passes to the next: the sample that it needed, or why none would do. It decides
// only what is tried, never what is published. The zero Memory remembers nothing.
type Memory struct {
	V      int          `json:"v"`
	Tables []remembered `json:"tables,omitempty"`
	// ByRow is set if their sizes count single rows.
	ByRow bool `json:"by_row,omitempty"`
	// Key and KeyRate are those of a sample by key.
	Key     string  `json:"key,omitempty"`
	KeyRate float64 `json:"key_rate,omitempty"`
	// Parts has the memory of each aggregation of a composed query, and Error and Columns are what one of those was asked for.
	Parts   []Memory          `json:"parts,omitempty"`
	Error   float64           `json:"error,omitempty"`
	Columns tolerance.Columns `json:"columns,omitempty"`

	Reason    contract.Reason `json:"reason,omitempty"`
	Detail    string          `json:"detail,omitempty"`
	Reachable float64         `json:"reachable_error,omitempty"`
	// Rows is the size that the largest table had, and Runs counts the runs since.
	Rows float64 `json:"rows,omitempty"`
	Runs int     `json:"runs,omitempty"`
	// Selected is how many of those rows the engine expected the query to take.
	Selected float64 `json:"selected,omitempty"`

	Times Times `json:"times,omitzero"`
}

// remembered is a sample's size in blocks, which hardly depends on the table's.
type remembered struct {
	Number int     `json:"number"`
	Name   string  `json:"name"`
	Blocks float64 `json:"blocks"`
	// Strata has the end and the relative rate of each stretch, if there are several.
	Strata [][2]float64 `json:"strata,omitempty"`
}

// learned are the reasons that take a sample to find out.
var learned = []contract.Reason{
	contract.ExactCheaper, contract.RateTooHigh, contract.NotCertified, contract.UncertainRows, contract.OutlierRisk, contract.MissingGroups,
}

// Encode returns nil if there is nothing to remember.
func (m Memory) Encode() []byte {
	if m.Tables == nil && m.Key == "" && m.Reason == "" && m.Parts == nil {
		return nil
	}
	m.V = memoryVersion
	encoded, _ := json.Marshal(m) // nil if a size is not finite, which forgets it
	return encoded
}

// Decode returns the zero Memory for one that is damaged or of another version.
func Decode(encoded []byte) (m Memory) {
	if json.Unmarshal(encoded, &m) != nil || m.V != memoryVersion {
		return Memory{}
	}
	return m
}

// Size is that of the largest table that a query could sample.
type Size struct{ Rows, Selected float64 }

// Size returns the problem's.
func (p *Problem) Size() Size { return Size{p.tables[0].Rows, p.tables[0].Selected} }

// Recall returns the remembered fallback of a query, unless it is time to probe again.
func (m Memory) Recall(now Size) *contract.Fallback {
	selectsOther := m.Selected > 0 && (now.Selected >= probeSelected*m.Selected || m.Selected >= probeSelected*now.Selected)
	if !slices.Contains(learned, m.Reason) || now.Rows >= probeGrowth*m.Rows || selectsOther {
		return nil
	}
	return m.fallback()
}

// ExpectsExact reports whether the fallback will be recalled, unless the table has changed.
func (m Memory) ExpectsExact() bool { return m.Reason != "" && m.fallback() != nil }

func (m Memory) fallback() *contract.Fallback {
	if m.Runs < 0 || m.Runs >= probeRuns {
		return nil
	}
	return &contract.Fallback{Reason: m.Reason, Detail: m.Detail, Reachable: m.Reachable}
}

// RecallExact is [Memory.Recall] as a step.
func (p *Problem) RecallExact(m Memory) Step {
	f := m.Recall(p.Size())
	return Step{Exact: f, Remembered: f != nil}
}

// Used returns the memory after a run that took its fallback.
func (m Memory) Used() Memory {
	m.Runs++
	return m
}

// Remember returns the memory of a query that samples have shown must run exactly.
func Remember(f *contract.Fallback, size Size) Memory {
	if !slices.Contains(learned, f.Reason) {
		return Memory{}
	}
	return Memory{Reason: f.Reason, Detail: f.Detail, Reachable: f.Reachable, Rows: size.Rows, Selected: size.Selected}
}
