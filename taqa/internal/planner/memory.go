package planner

import (
	"encoding/json"
	"slices"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

const (
	memoryVersion = 1
	// rememberedRisk is the part of 1 − confidence for a sample whose size is remembered. The rest is for
	// one final sample after it.
	rememberedRisk = 0.8
	// rememberedCaution is the normal quantile at 93%. A miss costs only a second sample.
	rememberedCaution = 1.5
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
	// Key and KeyRate are those of a sample by key.
	Key     string  `json:"key,omitempty"`
	KeyRate float64 `json:"key_rate,omitempty"`

	Reason    contract.Reason `json:"reason,omitempty"`
	Detail    string          `json:"detail,omitempty"`
	Reachable float64         `json:"reachable_error,omitempty"`
	// Rows is the size that the largest table had, and Runs counts the runs since.
	Rows float64 `json:"rows,omitempty"`
	Runs int     `json:"runs,omitempty"`
	// Selected is how many of those rows the engine expected the query to take.
	Selected float64 `json:"selected,omitempty"`
}

// remembered is a sample's size in blocks, which hardly depends on the table's.
type remembered struct {
	Number int     `json:"number"`
	Name   string  `json:"name"`
	Blocks float64 `json:"blocks"`
}

// learned are the reasons that take a sample to find out.
var learned = []contract.Reason{contract.ExactCheaper, contract.RateTooHigh, contract.UncertainRows, contract.OutlierRisk, contract.MissingGroups}

// Encode returns nil if there is nothing to remember.
func (m Memory) Encode() []byte {
	if m.Tables == nil && m.Key == "" && m.Reason == "" {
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

// RecallExact returns the remembered fallback, unless it is time to probe again.
func (p *Problem) RecallExact(m Memory) Step {
	largest := p.tables[0]
	if m.Selected > 0 && (largest.Selected >= probeSelected*m.Selected || m.Selected >= probeSelected*largest.Selected) {
		return Step{}
	}
	f, _ := m.Recall(largest.Rows)
	return Step{Exact: f, Remembered: f != nil}
}

// recall returns the remembered sample or fallback, or the zero Step if the memory is of no use.
func (p *Problem) recall(m Memory, price Pricer) (Step, error) {
	if step := p.RecallExact(m); step.Remembered {
		return step, nil
	}
	var tables []*Table
	var rates []float64
	for _, entry := range m.Tables {
		at := slices.IndexFunc(p.tables, func(t *Table) bool { return t.Number == entry.Number && t.Label == entry.Name })
		if at < 0 {
			return Step{}, nil
		}
		t := p.tables[at]
		tables, rates = append(tables, t), append(rates, min(p.MaxRate, max(p.leastRate(t), entry.Blocks/p.Population(t))))
	}
	isSubset := len(tables) > 0 && slices.Equal(tables, slices.DeleteFunc(p.joined(), func(t *Table) bool { return !slices.Contains(tables, t) }))
	if p.Series || !isSubset && !slices.Equal(tables, p.added()) {
		return Step{}, nil
	}
	a, err := p.quote(p.opening(tables, uniform(rates)), price)
	if err != nil || a.Cost >= finalCost*p.ExactCost && !p.RowSampling {
		return Step{}, err
	}
	a.risk, a.left, a.firstRate = rememberedRisk, budget{final: 1 - rememberedRisk}, rates[0]
	return Step{Draw: a, Remembered: true}, nil
}

// AfterSample returns the memory of a run that published a sample: the least one that would do next time.
// A plan that depends on where the groups lie is not remembered, since they move from night to night.
func (p *Problem) AfterSample(a *Attempt, sample Evidence) Memory {
	n, strata := next{Problem: p, last: a, sample: sample}, sample.Strata()
	if a.Key != nil {
		rate, _ := n.keyNeed(rememberedRisk, fullCaution)
		return Memory{Key: a.Key.Column, KeyRate: rate}
	}
	if exact, seen := n.exactCost(), sample.Summary(0); a.Cost > exact && exact < p.ExactCost {
		return p.remembering(contract.Because(contract.ExactCheaper, skips(a.Tables[0], seen.Last-seen.First)))
	}
	if len(strata[0]) > 1 || sample.IsSeries() {
		return Memory{}
	}
	if !a.IsJoin() {
		rate, _ := bsap.LeastRate(n.leastForFloor(), p.MaxRate, func(rate float64) bool {
			return sample.Foresee(p.spec(rememberedRisk), p.atLeastFloor(a.Tables, rate), rememberedCaution).Flaw == formula.Sound
		})
		strata = p.atLeastFloor(a.Tables, rate)
	}
	var m Memory
	for i, t := range a.Tables {
		m.Tables = append(m.Tables, remembered{t.Number, t.Label, strata[i].Share() * p.Population(t)})
	}
	return m
}

// AfterFallback returns the memory of a run that ended in a step to the exact query, given the memory
// that it began with and whether it drew any sample.
func (p *Problem) AfterFallback(before Memory, last Step, drew bool) Memory {
	switch f := last.Exact; {
	case last.Remembered:
		before.Runs++
		return before
	case drew && slices.Contains(learned, f.Reason):
		return p.remembering(f)
	}
	return Memory{}
}

func (p *Problem) remembering(f *contract.Fallback) Memory {
	return Memory{Reason: f.Reason, Detail: f.Detail, Reachable: f.Reachable, Rows: p.tables[0].Rows, Selected: p.tables[0].Selected}
}
