package planner

import (
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// priced makes a sample cost its share of the table, and a fixed part more.
func priced(fixed float64) Pricer {
	return func(p Proposal) (Quote, error) {
		draws := []contract.Draw{{Design: contract.Independent{Rate: p.Strata[0].Share()}}}
		return Quote{Statement: contract.Statement{Draws: draws}, Cost: fixed + p.Strata[0].Share()}, nil
	}
}

func TestFirstStep(t *testing.T) {
	const rows = 1e7
	fallback := func(rows, selected float64, runs int) Memory {
		return Memory{Reason: contract.RateTooHigh, Rows: rows, Selected: selected, Runs: runs}
	}
	sized := func(name string) Memory { return Memory{Tables: []remembered{{Name: name, Blocks: 5000}}} }
	for name, c := range map[string]struct {
		memory     Memory
		series     bool
		fixed      float64
		reason     contract.Reason
		remembered bool
	}{
		"a pilot":                          {},
		"a dear pilot":                     {fixed: 0.6, reason: contract.ExactCheaper},
		"a dear pilot of a series":         {fixed: 0.35, series: true, reason: contract.ExactCheaper},
		"the same pilot of no series":      {fixed: 0.35},
		"a remembered fallback":            {memory: fallback(rows, rows, 0), reason: contract.RateTooHigh, remembered: true},
		"a fallback a week old":            {memory: fallback(rows, rows, 7)},
		"a fallback of a smaller table":    {memory: fallback(rows/2, rows, 0)},
		"a fallback that selected less":    {memory: fallback(rows, rows/3, 0)},
		"a fallback that selected more":    {memory: fallback(rows, rows*3, 0)},
		"a remembered size":                {memory: sized("t"), remembered: true},
		"a size for another table":         {memory: sized("u")},
		"a series is always planned again": {memory: sized("t"), series: true},
	} {
		table := &Table{Label: "t", Scan: contract.Scan{Rows: rows, Selected: rows, Blocks: 1e5, FixedCount: true}}
		p, _ := New(Limits{Error: 0.05, Confidence: 0.95, MinShare: 0.01}, Query{Series: c.series}, []*Table{table}, nil, 1)
		step, err := p.First(Decode(c.memory.Encode()), priced(c.fixed))
		if err != nil || step.Remembered != c.remembered || (step.Exact == nil) != (c.reason == "") || step.Exact != nil && step.Exact.Reason != c.reason {
			t.Errorf("%s: %+v %v", name, step, err)
		} else if a := step.Draw; a != nil && a.risk+a.left.secondPilot+a.left.final+a.left.retry > 1+1e-12 {
			t.Errorf("%s spends more than all of the risk: %+v", name, a)
		}
	}
}

func TestAdviceNamesMaxRateOnlyIfItIsSet(t *testing.T) {
	for _, maxRate := range []float64{0, 0.1} {
		_, f := New(Limits{MinShare: 0.01, MaxRate: maxRate}, Query{}, []*Table{{Scan: contract.Scan{Rows: 1e6, Blocks: 1000}}}, nil, 1)
		if f == nil || f.Reason != contract.SmallTable || strings.Contains(f.Detail, "max_rate") != (maxRate > 0) {
			t.Errorf("max_rate %v: %+v", maxRate, f)
		}
	}
}
