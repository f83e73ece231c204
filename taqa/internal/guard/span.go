package guard

import "math"

// span has the values that the sampled rows of some tables can have, and the most rows that one of them joins.
type span struct {
	values reach
	fanOut float64
}

func (s span) with(values reach, fanOut float64) span {
	return span{anyOf(s.values, values), max(s.fanOut, fanOut)}
}

// largestRow bounds what one row adds to a power of the distance from a centre, which is among the values.
func (s span) largestRow(power int) float64 {
	width := s.values.High - s.values.Low
	if math.IsNaN(width) { // both ends are the same infinity
		width = math.Inf(1)
	}
	return math.Pow(width, float64(power)) * s.fanOut
}
