package estimate

import (
	"math"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// What the keys of a monotone series tell, where the length of its periods is known.

const daySeconds = 24 * 60 * 60

// periodLength is the usual seconds in a period, or 0 if that is not known.
func (s *Sample) periodLength() float64 {
	switch {
	case !s.isMonotone():
		return 0
	case s.types[s.Shape.Period.Key].Kind == rowset.Date:
		return max(s.Shape.Period.Length, daySeconds)
	}
	return s.Shape.Period.Length
}

// start is a period's key, in seconds.
func (s *Sample) start(p *period) float64 {
	if s.types[s.Shape.Period.Key].Kind == rowset.Date {
		return float64(p.key.Int) * daySeconds
	}
	return float64(p.key.Int)
}

// HasNoGaps reports whether the period is the only key, and none fits between two that the sample has.
func (s *Sample) HasNoGaps() bool {
	if !s.isMonotone() || !s.Shape.Period.Only || s.rest != nil {
		return false
	}
	for i := 1; i < len(s.periods); i++ {
		// Months and days differ in length, but never by half.
		if s.start(s.periods[i])-s.start(s.periods[i-1]) > 1.5*s.periodLength() {
			return false
		}
	}
	return true
}

// WidestStep is the most periods from one that a sample has to the next. It is 1 if none is skipped, or if their length
// is not known.
func (s *Sample) WidestStep() float64 {
	widest, length, all := 1.0, s.periodLength(), withoutStrays(s.finitePeriods())
	for i := 1; i < len(all) && length > 0; i++ {
		widest = max(widest, math.Round((s.start(all[i])-s.start(all[i-1]))/length))
	}
	return widest
}

const (
	// A period at either end is partial if its rows span less than fullPeriod of it. Its cut lies cutRoom of a period
	// within its neighbour, which shows that it has been read whole.
	fullPeriod, cutRoom = 0.7, 0.1
	// fewestPeriods keeps those at the ends from being most of a series.
	fewestPeriods = 4
)

// aroundPartialEnds widens some cuts to take in the first and the last of some periods, if they are partial, as a month
// to date is. Single rows are drawn at one rate, which would otherwise have to suit those.
func (s *Sample) aroundPartialEnds(cuts Cuts, all []*period) Cuts {
	length := s.periodLength()
	if _, isOfRows := s.draws[0].Design.(contract.Pooled); !isOfRows || length == 0 || len(all) < fewestPeriods {
		return cuts
	}
	first, last := all[0], all[len(all)-1]
	if spanned := s.start(first) + length - first.times.Min; spanned > 0 && spanned < fullPeriod*length {
		cuts.Low = max(cuts.Low, math.Ceil(s.start(first)+(1+cutRoom)*length))
	}
	if spanned := last.times.Max - s.start(last); spanned >= 0 && spanned < fullPeriod*length {
		cuts.High = min(cuts.High, math.Floor(s.start(last)-cutRoom*length))
	}
	return cuts
}
