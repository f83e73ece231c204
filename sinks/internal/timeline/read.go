package timeline

import (
	"math"
	"slices"
	"time"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// read reports false unless the key holds times and nothing else.
func read(k key, clock Clock) (series, bool) {
	switch k.Type.Kind {
	case rowset.Date, rowset.Timestamp, rowset.TimestampTZ:
		return readTimes(k, clock)
	}
	for _, form := range spellings {
		if s, ok := readSpelt(k, form); ok {
			s.now = clock.wall()
			return s, true
		}
	}
	return series{}, false
}

func readTimes(k key, clock Clock) (series, bool) {
	s := series{columns: []int{k.index}, now: clock.wall()}
	for _, v := range k.values {
		seconds := v.Int
		if k.Type.Kind == rowset.Date {
			seconds *= int64(day.fixed.Seconds())
		}
		known := !v.Null && v.Int != math.MaxInt64 && v.Int != math.MinInt64
		s.moments = append(s.moments, Moment{Known: known, At: time.Unix(seconds, int64(v.Nanos)).UTC()})
	}
	if len(s.starts()) == 0 {
		return series{}, false
	}
	zone := time.UTC
	if k.Type.Kind == rowset.TimestampTZ {
		zone = s.localise(clock)
	}
	s.label(zone)
	s.moveEndsToStarts(k)
	s.step = stepOf(s.starts(), k.namedStep())
	return s, true
}

// localise moves instants to the wall clock of a zone in which they are all midnights, since its days may differ in
// length. Others stay instants. It returns the zone in which to read the moments.
func (s *series) localise(clock Clock) *time.Location {
	for _, zone := range []*time.Location{clock.Session, clock.Now.Location(), time.UTC} {
		if zone != nil && every(s.starts(), func(at time.Time) bool { return startsDay(at.In(zone)) }) {
			s.move(func(at time.Time) time.Time { return wallClock(at.In(zone)).Truncate(day.fixed) })
			s.now = wallClock(clock.Now.In(zone))
			return time.UTC
		}
	}
	s.now = clock.Now
	return clock.Now.Location()
}

// startsDay allows for a day whose midnight the clocks skip.
func startsDay(at time.Time) bool { return at.Add(-time.Nanosecond).Day() != at.Day() }

func (s *series) move(to func(time.Time) time.Time) {
	for i, m := range s.moments {
		s.moments[i].At = to(m.At)
	}
}

// label leaves out the parts of a time that are 0 throughout.
func (s *series) label(zone *time.Location) {
	layout := "2006-01-02 15:04:05.999999999"
	switch starts := s.starts(); {
	case every(starts, func(at time.Time) bool { return isMidnight(at.In(zone)) }):
		layout = time.DateOnly
	case minute.fits(starts):
		layout = "2006-01-02 15:04"
	}
	offsets := map[string]bool{}
	for _, at := range s.starts() {
		offsets[at.In(zone).Format("-07:00")] = true
	}
	if len(offsets) > 1 { // the clocks may have shown an hour twice
		layout += "-07:00"
	}
	for i, m := range s.moments {
		s.moments[i].Label = m.At.In(zone).Format(layout)
	}
}

// moveEndsToStarts deals with periods that are labelled by their ends.
func (s *series) moveEndsToStarts(k key) {
	starts, named := s.starts(), k.namedStep()
	var following []time.Time
	for _, at := range starts {
		following = append(following, day.after(at))
	}
	switch length := stepOf(following, named); {
	case length.months > 0: // the last days of months
		s.move(func(at time.Time) time.Time { return day.after(at).AddDate(0, -length.months, 0) })
	case k.says("end", "ending", "ended", "until"):
		length = stepOf(starts, named)
		s.move(func(at time.Time) time.Time {
			if length == week || length == day { // the day itself is included
				at = day.after(at)
			}
			return at.AddDate(0, -length.months, 0).Add(-length.fixed)
		})
	}
}

// refined joins the keys that count the parts of the series' periods, as a month beside a year does.
func (s series) refined(keys []key) series {
	for _, part := range parts {
		for _, k := range keys {
			if s.step != part.whole || k.namedStep() != part.step || slices.Contains(s.columns, k.index) {
				continue
			}
			if finer, ok := s.divided(k, part); ok {
				s = finer
			}
		}
	}
	return s
}

func (s series) divided(k key, by part) (series, bool) {
	// A fiscal month is not the calendar's, nor is a day of the week one of the month.
	if k.says("fiscal", "fy") || by.step == day && k.says("week", "year") {
		return series{}, false
	}
	finer := series{columns: append(slices.Clone(s.columns), k.index), moments: make([]Moment, len(s.moments)), step: by.step, now: s.now}
	for i, m := range s.moments {
		if !m.Known || k.values[i].Null {
			continue
		}
		n, ok := ordinal(k.Type.Format(k.values[i]))
		if !ok || n < by.first || n > by.last {
			return series{}, false
		}
		finer.moments[i] = Moment{Known: true, At: by.start(m.At, n), Label: by.label(m.Label, n)}
	}
	return finer, len(finer.starts()) > 0
}
