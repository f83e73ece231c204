package estimate

import (
	"math"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// WidestStep is the most periods from one that a sample has to the next. It is 1 if none is skipped, or if their length
// is not known.
func (s *Sample) WidestStep() float64 {
	if !s.isMonotone() || s.Shape.Period.Length == 0 {
		return 1
	}
	length, unit := s.Shape.Period.Length, 1.0
	if s.types[s.Shape.Period.Key].Kind == rowset.Date {
		length, unit = max(length, daySeconds), daySeconds
	}
	widest, all := 1.0, withoutStrays(s.finitePeriods())
	for i := 1; i < len(all); i++ {
		widest = max(widest, math.Round((float64(all[i].key.Int)-float64(all[i-1].key.Int))*unit/length))
	}
	return widest
}
