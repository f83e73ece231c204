package estimate

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// narrowest is the least share of its group's keys that a count is taken to have. A few blocks hold only
// part of each key's rows, so a count of keys that did several things is far too low in them.
const narrowest = 1.0 / 8

// KeyCount has the greatest and the least of a group's counts: of keys if it has any, and otherwise of rows.
type KeyCount struct{ Most, Least float64 }

// KeyCounts returns those of the groups that a result would have. selected is as in [rewrite.Shape.Selected],
// and groups below the share small are passed over.
func (s *Sample) KeyCounts(selected int, small float64) []KeyCount {
	var all []KeyCount
	distinct, sum := s.Shape.CountsKeys(), 0.0
	for _, g := range s.groups {
		c := KeyCount{Least: math.Inf(1)}
		for i, isDistinct := range distinct {
			count := s.total(g, formula.Term{Total: i}).value
			if isDistinct {
				c.Most = max(c.Most, count)
			}
			if !s.Totals[i].Sum && !s.Totals[i].Scanned {
				c.Least = min(c.Least, count)
			}
		}
		if !slices.Contains(distinct, true) {
			c.Most = s.total(g, formula.Term{Total: s.Shape.RowCount}).value
		}
		c.Least = min(c.Most, max(c.Least, narrowest*c.Most))
		all, sum = append(all, c), sum+c.Most
	}
	if len(all) == 0 {
		return []KeyCount{{}}
	}
	slices.SortFunc(all, func(a, b KeyCount) int { return cmp.Compare(b.Most, a.Most) })
	kept := 1
	for kept < len(all) && kept != selected && all[kept].Most >= small*sum {
		kept++
	}
	return all[:kept]
}

// Periods counts the values of the period's key, or returns 0 if there is none.
func (s *Sample) Periods() int {
	ranks := map[int64]bool{}
	for i := 0; i < len(s.groups) && s.Shape.Period != nil; i++ {
		ranks[s.groups[i].ranks[s.Shape.Period.Rank]] = true
	}
	return len(ranks)
}

// Times returns the range of the times that a series was seen to have, and the keys of its periods.
func (s *Sample) Times() (times contract.Range, keys []rowset.Value) {
	times = contract.Range{Min: math.Inf(1), Max: math.Inf(-1)}
	for _, p := range s.periods {
		times = contract.Range{Min: min(times.Min, p.times.Min), Max: max(times.Max, p.times.Max)}
	}
	for _, g := range s.groups {
		keys = append(keys, g.attributes[s.Shape.Period.Key])
	}
	return times, keys
}
