package planner

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// Rows is the size of the largest table that is worth sampling.
func (p *Problem) Rows() float64 { return p.tables[0].Rows }

// Recall returns the fallback that is remembered of a query of several aggregations, whose largest table
// has so many rows, and the memory for the next run. The fallback is nil if samples are to be tried.
func (m Memory) Recall(rows float64) (*contract.Fallback, Memory) {
	if !slices.Contains(learned, m.Reason) || m.Runs < 0 || m.Runs >= probeRuns || rows >= probeGrowth*m.Rows {
		return nil, Memory{}
	}
	m.Runs++
	return &contract.Fallback{Reason: m.Reason, Detail: m.Detail, Reachable: m.Reachable}, m
}

// Remember returns the memory of such a query, once samples have shown that it must run exactly.
func Remember(f *contract.Fallback, rows float64) Memory {
	if !slices.Contains(learned, f.Reason) {
		return Memory{}
	}
	return Memory{Reason: f.Reason, Detail: f.Detail, Reachable: f.Reachable, Rows: rows}
}
