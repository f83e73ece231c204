// Package timeline finds the keys that place a result's rows in time, and the rows whose period has not ended.
//
// A result does not say what its keys mean, so they are judged by their types, values and names. Where the length of
// a period is in doubt, the shorter reading wins: it is better to miss an unfinished period than to mark a finished one.
package timeline

import (
	"slices"
	"time"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// Timeline places the rows of a result in time.
type Timeline struct {
	// Columns are the keys that give the time, the finest last. There are none if the result has no time.
	Columns []int
	// Moments has one entry for each row.
	Moments []Moment
	// Period names the length of a period, as in "month".
	Period string
}

// Moment is a row's place in time.
type Moment struct {
	// Known is false for a NULL or an infinite time, and in a result that has no time.
	Known bool
	At    time.Time
	Label string
	// Unfinished says that the row is in the result's last period, and that the run's logical time is too.
	Unfinished bool
}

// Clock is a run's logical time, in the report's zone. Session is the zone in which the SQL ran, or nil.
type Clock struct {
	Now     time.Time
	Session *time.Location
}

// Find reads the time from the keys with the shortest periods. Of two alike it takes the later, as a cohort's
// month comes before the month of its activity.
func Find(columns []rowset.Column, rows [][]rowset.Value, clock Clock) Timeline {
	keys := keysOf(columns, rows)
	var finest *series
	for _, s := range allSeries(keys, clock) {
		if finest == nil || s.step.length() <= finest.step.length() {
			finest = &s
		}
	}
	measured := slices.ContainsFunc(columns, func(c rowset.Column) bool { return c.Role == rowset.Estimate })
	if finest == nil || !measured { // without a measure, a row is an event and not a period
		return Timeline{Moments: make([]Moment, len(rows))}
	}
	if !slices.ContainsFunc(keys, finest.mayBeDividedBy) {
		finest.markUnfinished()
	}
	return Timeline{Columns: finest.columns, Moments: finest.moments, Period: finest.step.name()}
}

// series is one reading of some keys as time. Each moment is the start of a period.
type series struct {
	columns []int
	moments []Moment
	step    step
	// now is the logical time on the same clock as the moments.
	now time.Time
}

func allSeries(keys []key, clock Clock) (all []series) {
	for i, k := range keys {
		s, ok := read(k, clock)
		if ok && !k.describes(keys[:i]) {
			all = append(all, s.refined(keys))
		}
	}
	return all
}

// starts lists the distinct times in order.
func (s series) starts() (starts []time.Time) {
	for _, m := range s.moments {
		if m.Known {
			starts = append(starts, m.At)
		}
	}
	slices.SortFunc(starts, time.Time.Compare)
	return slices.CompactFunc(starts, time.Time.Equal)
}

// markUnfinished marks only the last period. Rows after the logical time show that the data does not end there.
func (s series) markUnfinished() {
	last := slices.MaxFunc(s.starts(), time.Time.Compare)
	if s.now.Before(last) || !s.now.Before(s.step.after(last)) {
		return
	}
	for i, m := range s.moments {
		s.moments[i].Unfinished = m.Known && m.At.Equal(last)
	}
}

// mayBeDividedBy says whether k may name parts of the series' periods, some of which have ended.
func (s series) mayBeDividedBy(k key) bool {
	if slices.Contains(s.columns, k.index) || k.isExtreme() {
		return false
	}
	if named := k.namedStep(); named != unknown {
		return named.length() < s.step.length()
	}
	return k.Type.Kind == rowset.Time || s.step == year && k.mayNumberParts()
}

// wall is the later of what the report's clock and the session's show, as a time in UTC. A date does not say
// which of them it follows.
func (c Clock) wall() time.Time {
	now := wallClock(c.Now)
	if c.Session != nil && wallClock(c.Now.In(c.Session)).After(now) {
		return wallClock(c.Now.In(c.Session))
	}
	return now
}

func wallClock(at time.Time) time.Time {
	_, offset := at.Zone()
	return at.UTC().Add(time.Duration(offset) * time.Second)
}
