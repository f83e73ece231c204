package timeline

import (
	"math"
	"slices"
	"time"
)

// step is the length of a period. One of its fields is set.
type step struct {
	months int
	fixed  time.Duration
}

var (
	unknown = step{}
	minute  = step{fixed: time.Minute}
	hour    = step{fixed: time.Hour}
	day     = step{fixed: 24 * time.Hour}
	week    = step{fixed: 7 * day.fixed}
	month   = step{months: 1}
	quarter = step{months: 3}
	year    = step{months: 12}
)

var stepNames = map[step]string{minute: "minute", hour: "hour", day: "day", week: "week", month: "month", quarter: "quarter", year: "year"}

// fewestStarts is how many times show a rhythm. Two may be a comparison, such as of a day with that a week before.
const fewestStarts = 3

func (s step) name() string {
	if name, ok := stepNames[s]; ok {
		return name
	}
	return "period"
}

// length only orders steps. An unknown one comes last.
func (s step) length() time.Duration {
	if s == unknown {
		return math.MaxInt64
	}
	return s.fixed + time.Duration(s.months)*31*day.fixed
}

func (s step) after(start time.Time) time.Time { return start.AddDate(0, s.months, 0).Add(s.fixed) }

// fits says whether periods of this length can begin at all of starts, which are distinct and in order.
func (s step) fits(starts []time.Time) bool {
	return s != unknown && every(starts, func(at time.Time) bool {
		if s.months > 0 {
			return at.Day() == 1 && isMidnight(at) && monthsBetween(starts[0], at)%s.months == 0
		}
		onTheMinute := at.Second() == 0 && at.Nanosecond() == 0
		return onTheMinute && (at.Unix()-starts[0].Unix())%int64(s.fixed.Seconds()) == 0 && (s.fixed < day.fixed || isMidnight(at))
	})
}

// stepOf believes a column's name if the times bear it out, and otherwise looks for their rhythm.
func stepOf(starts []time.Time, named step) step {
	if named.fits(starts) {
		return named
	}
	if len(starts) >= fewestStarts {
		for _, s := range []step{year, {months: 6}, quarter, month, week} {
			// A week that is not labelled by its Monday may be labelled by its end.
			if s.isRhythmOf(starts) && (s != week || starts[0].Weekday() == time.Monday) {
				return s
			}
		}
	}
	if day.fits(starts) {
		return day
	}
	for _, minutes := range []time.Duration{720, 480, 360, 240, 180, 120, 60, 30, 20, 15, 10, 5, 1} {
		if s := (step{fixed: minutes * time.Minute}); len(starts) >= fewestStarts && s.isRhythmOf(starts) {
			return s
		}
	}
	return unknown
}

// isRhythmOf says that the step fits, and that two of the periods are neighbours.
func (s step) isRhythmOf(starts []time.Time) bool {
	if !s.fits(starts) {
		return false
	}
	for i := 1; i < len(starts); i++ {
		if s.after(starts[i-1]).Equal(starts[i]) {
			return true
		}
	}
	return false
}

func monthsBetween(from, to time.Time) int {
	return 12*(to.Year()-from.Year()) + int(to.Month()-from.Month())
}

func isMidnight(at time.Time) bool {
	hours, minutes, seconds := at.Clock()
	return hours+minutes+seconds+at.Nanosecond() == 0
}

func every[T any](all []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(all, func(one T) bool { return !holds(one) })
}
