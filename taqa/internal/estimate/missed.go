package estimate

import (
	"math"

	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// A sample at the rate p lacks all of k scattered rows with probability (1 − p)^k. Its own variance cannot show
// them, so a margin allows for them by what is known of a row's size.

// withMissedRows widens a margin m for rows that each add up to b, after Fay and Feuer (Statistics in Medicine,
// 1997), who add one imagined row of the largest weight to the estimate and to its variance:
//
//	w + √(m² + ((L − 1)·w)²),   w = b / −ln(1 − p),   L = ln(2/α).
//
// With no other variance that is L·w, the most that a sample lacks altogether with probability α/2.
func (v view) withMissedRows(margin float64, weights []formula.Weight) float64 {
	largest := 0.0
	for _, w := range weights {
		largest += math.Abs(w.Factor) * v.largestUnit(w.Term)
	}
	weight := largest / -math.Log1p(-v.groupRate())
	if math.IsNaN(weight) {
		return math.Inf(1)
	}
	return weight + math.Hypot(margin, (v.level.Unseen()-1)*weight)
}

// largestUnit is the most that one chance of the draw decides of a total: a row, or a block where rows may lie together.
func (v view) largestUnit(term formula.Term) float64 {
	t, g := v.Totals[term.Total], v.owner(v.group, term)
	switch {
	case t.Burst == rewrite.OfLargest:
		return v.fullBlock(term.Total)
	case t.Burst == rewrite.NoBurst && t.FanOut <= 1:
		return t.LargestRow
	}
	// These rows are of the usual size. There are more of them than usual, or each joins more.
	rows := v.project(g, v.total(g, formula.Term{Total: v.Shape.RowCount}))
	if rows.mass == 0 {
		return t.LargestRow
	}
	count := v.blockRows()
	if t.Burst == rewrite.NoBurst {
		count = min(count, rows.typical*v.groupRate())
	}
	return max(t.LargestRow, count*t.FanOut*v.project(g, v.total(v.group, term)).mass/rows.mass)
}

// fullBlock is what a block adds to a total if each of its rows adds the most that is known.
func (s *Sample) fullBlock(total int) float64 {
	if t := s.Totals[total]; t.Sum {
		return s.blockRows() * t.LargestRow
	}
	return s.blockRows() * max(1, s.Totals[total].LargestRow)
}

// blockRows is the most rows that are drawn or missed together.
func (s *Sample) blockRows() (rows float64) {
	for _, d := range s.draws {
		rows = max(rows, d.blockRows)
	}
	return rows
}

// groupRate is the least chance that a row has where the group's rows lie.
func (v view) groupRate() float64 {
	if v.Joined {
		return v.leastRate
	}
	least := 1.0
	for _, p := range v.total(v.group, formula.Term{Total: v.Shape.RowCount}).parts {
		least = min(least, v.rates[p.draw][p.slice])
	}
	if least == 1 { // nothing shows where its other rows would lie
		return v.leastRate
	}
	return least
}
