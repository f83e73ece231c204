package estimate

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// Cuts are two times, in whole seconds. A statement that has them reads exactly every row whose time is
// NULL, at or before Low, or at or after High. So it cannot lack the oldest or the newest period.
type Cuts struct{ Low, High float64 }

// period is the groups that share a value of the period's key.
type period struct {
	key   rowset.Value
	rank  int64
	times contract.Range
	// rows estimates those that are left to the sample.
	rows   float64
	groups []*group
}

// findPeriods lists those that have times, in order of time.
func (s *Sample) findPeriods() (all []*period) {
	if s.Shape.Period == nil {
		return nil
	}
	byRank := map[int64]*period{}
	for _, g := range s.groups {
		key, rank := g.attributes[s.Shape.Period.Key], g.ranks[s.Shape.Period.Rank]
		if key.Null || !(g.times.Min <= g.times.Max) {
			continue
		}
		p := byRank[rank]
		if p == nil {
			p = &period{key: key, rank: rank, times: g.times}
			byRank[rank], all = p, append(all, p)
		}
		p.times, p.groups = contract.Range{Min: min(p.times.Min, g.times.Min), Max: max(p.times.Max, g.times.Max)}, append(p.groups, g)
		p.rows += s.total(g, formula.Term{Total: s.Shape.RowCount}).sampled
	}
	slices.SortFunc(all, func(a, b *period) int { return cmp.Compare(a.times.Max, b.times.Max) })
	return all
}

// isMonotone reports whether the period's key never falls as time goes on.
func (s *Sample) isMonotone() bool {
	period := s.Shape.Period
	return period != nil && period.Monotone && slices.Contains([]rowset.Kind{rowset.Date, rowset.Timestamp, rowset.TimestampTZ}, s.types[period.Key].Kind)
}

// finitePeriods leaves out those that have an infinite time.
func (s *Sample) finitePeriods() []*period {
	return slices.DeleteFunc(slices.Clone(s.periods), func(p *period) bool { return math.IsInf(p.times.Min, 0) || math.IsInf(p.times.Max, 0) })
}

// IsSeries reports whether the groups may be the periods of a time series. They are not if the newest
// overlaps another and reaches back to the first quarter of all times, as an hour of the day does.
func (s *Sample) IsSeries() bool {
	all := s.finitePeriods()
	if s.Shape.Period == nil || len(all) < 2 || s.isMonotone() {
		return s.Shape.Period != nil
	}
	first := slices.MinFunc(all, func(a, b *period) int { return cmp.Compare(a.times.Min, b.times.Min) }).times.Min
	newest := all[len(all)-1].times
	return newest.Min >= all[len(all)-2].times.Max || newest.Min > first+(newest.Max-first)/4
}

// thinPeriod is the share of the median period below which one at either end is read exactly. To sample
// it would take five times the others' rate, which is seldom much cheaper.
const thinPeriod = 0.2

// withoutStrays drops the periods at either end that lie further from the others than the middle half of
// all periods is long. A date that stands for "never" or "unknown" must not be taken for an end of the series.
func withoutStrays(all []*period) []*period {
	if len(all) < 4 {
		return all
	}
	first := (len(all) + 2) / 4
	last := len(all) - 1 - first
	far := all[last].times.Max - all[first].times.Min
	for first > 0 && all[first].times.Min-all[first-1].times.Max <= far {
		first--
	}
	for last+1 < len(all) && all[last+1].times.Min-all[last].times.Max <= far {
		last++
	}
	return all[first : last+1]
}

// NextCuts returns the cuts for a later sample of a series, or nil if this one has no finite times.
func (s *Sample) NextCuts() *Cuts {
	all := withoutStrays(s.finitePeriods())
	if len(all) == 0 {
		return s.Cuts
	}
	median := slices.SortedFunc(slices.Values(all), func(a, b *period) int { return cmp.Compare(a.rows, b.rows) })[len(all)/2].rows
	for s.isMonotone() && all[len(all)-1].rows < thinPeriod*median && len(all) > 1 {
		all = all[:len(all)-1]
	}
	for s.isMonotone() && all[0].rows < thinPeriod*median && len(all) > 1 {
		all = all[1:]
	}
	cuts := Cuts{math.Inf(1), math.Floor(all[len(all)-1].times.Max)}
	for _, p := range all {
		cuts.Low = min(cuts.Low, math.Ceil(p.times.Min))
	}
	cuts = s.aroundPartialEnds(cuts, all)
	if s.Cuts != nil { // this sample is evidence only for what it did not read exactly
		cuts = Cuts{max(cuts.Low, s.Cuts.Low), min(cuts.High, s.Cuts.High)}
	}
	return &cuts
}

// Expecting returns the sample as evidence for one that has the given cuts.
func (s *Sample) Expecting(cuts *Cuts) *Sample {
	evidence := *s
	evidence.nextCuts = cuts
	return &evidence
}

// ReadsEnds reports whether the samples that are foreseen have cuts.
func (s *Sample) ReadsEnds() bool { return s.nextCuts != nil }

// wholeUnder returns the groups whose rows all lie beyond some cuts: those of the periods after one
// that reaches the high cut, and before one that reaches the low cut. Their own times must agree, since a
// key on the wall clock falls when the clocks go back.
func (s *Sample) wholeUnder(cuts *Cuts) map[*group]bool {
	if cuts == nil || !s.isMonotone() {
		return nil
	}
	all, whole := s.periods, map[*group]bool{}
	for i, p := range all {
		if i > 0 && min(all[i-1].times.Max, p.times.Min) >= cuts.High || i+1 < len(all) && max(all[i+1].times.Min, p.times.Max) <= cuts.Low {
			for _, g := range p.groups {
				whole[g] = true
			}
		}
	}
	return whole
}

// HasAllPeriods reports whether the sample, or one that is foreseen, provably lacks no group: it has no
// gaps, and both ends are read exactly.
func (s *Sample) HasAllPeriods(foreseen bool) bool {
	return (s.Cuts != nil || foreseen && s.nextCuts != nil) && s.HasNoGaps()
}
