package taqa

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
)

const (
	memoryVersion = 1
	// rememberedRisk is the part of 1 − confidence for a sample whose size is remembered.
	rememberedRisk = 0.8
	// rememberedCaution is below careful because a miss costs only a second sample.
	rememberedCaution = 1.5
	// A remembered fallback is probed again after so many runs, or when its table has grown so much.
	probeRuns, probeGrowth = 7, 1.25
)

// memory is what one run passes to the next: the sample that it needed, or why none would do.
// It decides only what is tried, never what is published.
type memory struct {
	V      int          `json:"v"`
	Tables []remembered `json:"tables,omitempty"`

	Reason    Reason  `json:"reason,omitempty"`
	Detail    string  `json:"detail,omitempty"`
	Reachable float64 `json:"reachable_error,omitempty"`
	// Rows is the size that the largest table had, and Runs counts the runs since.
	Rows float64 `json:"rows,omitempty"`
	Runs int     `json:"runs,omitempty"`
}

// remembered is a sample's size in blocks, which hardly depends on the table's.
type remembered struct {
	Number int     `json:"number"`
	Name   string  `json:"name"`
	Blocks float64 `json:"blocks"`
}

// learned are the reasons that take a sample to find out.
var learned = []Reason{ExactCheaper, RateTooHigh, UncertainRows, OutlierRisk, MissingGroups}

func (m *memory) encode() []byte {
	if m == nil {
		return nil
	}
	m.V = memoryVersion
	encoded, _ := json.Marshal(m) // nil if a size is not finite, which forgets it
	return encoded
}

// decodeMemory returns an empty memory for one that is damaged or of another version.
func decodeMemory(encoded []byte) (m memory) {
	if json.Unmarshal(encoded, &m) != nil || m.V != memoryVersion {
		return memory{}
	}
	return m
}

// recall returns the remembered sample or fallback, or neither if the memory is of no use.
func (r *run) recall(ctx context.Context) (*attempt, error) {
	m := decodeMemory(r.Memory)
	if slices.Contains(learned, m.Reason) && 0 <= m.Runs && m.Runs < probeRuns && r.tables[0].Rows < probeGrowth*m.Rows {
		m.Runs++
		r.next, r.decision.Remembered, r.decision.ReachableError = &m, true, m.Reachable
		return nil, &fallback{m.Reason, m.Detail}
	}
	var tables []*table
	var rates []float64
	for _, entry := range m.Tables {
		at := slices.IndexFunc(r.tables, func(t *table) bool { return t.number == entry.Number && t.Label() == entry.Name })
		if at < 0 {
			return nil, nil
		}
		t := r.tables[at]
		tables, rates = append(tables, t), append(rates, min(r.MaxRate, max(r.leastRate(t), entry.Blocks/t.population)))
	}
	isSubset := len(tables) > 0 && slices.Equal(tables, slices.DeleteFunc(r.joined(), func(t *table) bool { return !slices.Contains(tables, t) }))
	if !isSubset && !slices.Equal(tables, r.added()) {
		return nil, nil
	}
	a, err := r.prepare(ctx, tables, rates)
	if err != nil || a.cost >= r.exact.Cost() && !r.RowSampling {
		return nil, err
	}
	a.risk, r.decision.Remembered = rememberedRisk, true
	return a, nil
}

// rememberSample notes the least sample that would do next time, by this one's evidence.
func (r *run) rememberSample(a *attempt, sample *estimate.Sample) {
	rates := sample.Rates()
	if !a.isJoin() {
		rate, _ := r.need(a.tables, sample, r.spec(rememberedRisk), rememberedCaution)
		rates = r.atLeastFloor(a.tables, rate)
	}
	if exact := r.exactCost(a, sample); a.cost > exact && exact < r.exact.Cost() {
		r.next = &memory{Reason: ExactCheaper, Rows: r.tables[0].Rows,
			Detail: "the exact query skips all but " + percent(sample.Span(0)) + " of " + a.tables[0].Label() + ", which a sample cannot"}
		return
	}
	r.next = &memory{}
	for i, t := range a.tables {
		r.next.Tables = append(r.next.Tables, remembered{t.number, t.Label(), rates[i] * t.population})
	}
}

func (r *run) rememberFallback() {
	if d := r.decision; r.next == nil && len(d.Pilots) > 0 && slices.Contains(learned, d.Reason) {
		r.next = &memory{Reason: d.Reason, Detail: d.Detail, Reachable: d.ReachableError, Rows: r.tables[0].Rows}
	}
}
