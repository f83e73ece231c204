// Package calendar turns a report's schedule into its slots: the instants at which it is due.
//
// robfig/cron matches a schedule's times against a wall clock that never shifts. This package
// chooses the days, and maps that clock onto the report's time zone, because cron alone skips a 02:30 job on the
// night the clocks go forward and repeats it on the night they go back.
package calendar

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"strings"
	"time"
	_ "time/tzdata" // minimal containers have no zone database

	"github.com/robfig/cron/v3"
)

const (
	allHours = 1<<24 - 1
	everyDay = math.MaxUint64
	day      = 24 * time.Hour
)

// descriptors are the schedules that have a name.
var descriptors = map[string]string{
	"@yearly": "0 0 1 1 *", "@annually": "0 0 1 1 *", "@monthly": "0 0 1 * *", "@weekly": "0 0 * * 0",
	"@daily": "0 0 * * *", "@midnight": "0 0 * * *", "@hourly": "0 * * * *",
}

// Schedule is a series of slots. They depend on the spec and the zone alone, so that separate
// processes agree on them.
type Schedule struct {
	location *time.Location
	fields   *cron.SpecSchedule // nil for @every
	days     days
	// texts are the five fields as written, in lower case.
	texts []string
	// starredDays says that the day or the weekday starts with *.
	starredDays bool
	interval    int64 // seconds, for @every
}

// Parse reads five cron fields, a descriptor such as @daily, or "@every 10m".
func Parse(spec string, location *time.Location) (*Schedule, error) {
	fields := strings.Fields(strings.ToLower(spec))
	switch {
	case strings.Contains(spec, "="):
		return nil, errors.New("a schedule takes no time zone prefix; use the timezone key")
	case len(fields) > 0 && fields[0] == "@every":
		interval, err := time.ParseDuration(strings.Join(fields[1:], ""))
		if err != nil || interval < time.Second || interval%time.Second != 0 {
			return nil, errors.New("@every needs whole seconds, minutes or hours, such as @every 10m")
		}
		return &Schedule{location: location, interval: int64(interval / time.Second)}, nil
	case len(fields) == 1 && fields[0][0] == '@':
		if descriptors[fields[0]] == "" {
			return nil, fmt.Errorf("%.20q is not a schedule; write @hourly, @daily, @weekly, @monthly, @yearly, @every 10m, or five cron fields", fields[0])
		}
		fields = strings.Fields(descriptors[fields[0]])
	case len(fields) != 5:
		return nil, fmt.Errorf(`found %d fields; write five (minute, hour, day, month, weekday) such as "0 2 * * *", or @daily, or @every 10m`, len(fields))
	}
	minutes, badMinute := minuteField.read(items(fields[0]))
	hours, badHour := hourField.read(items(fields[1]))
	months, badMonth := monthField.read(items(fields[3]))
	dates, badDay := readDays(fields[2], fields[4])
	if err := cmp.Or(badMinute, badHour, badMonth, badDay); err != nil {
		return nil, err
	}
	if minutes.bits == 0 || hours.bits == 0 || !dates.occur(months) {
		return nil, errors.New("no date matches, so the report would never run")
	}
	return &Schedule{
		location: location, days: dates, texts: fields, starredDays: fields[2][0] == '*' || fields[4][0] == '*',
		fields: &cron.SpecSchedule{
			Second: 1, Minute: minutes.bits, Hour: hours.bits, Dom: everyDay, Month: months.bits, Dow: everyDay, Location: time.UTC,
		},
	}, nil
}

// DiffersFromVixie says that the schedule is due when its day or its weekday matches, where Vixie
// cron wants both. Vixie takes any field that starts with *, even */2, as unrestricted.
func (s *Schedule) DiffersFromVixie() bool { return s.starredDays && s.days.either() }

// SeveralADay says whether two slots can have one date.
func (s *Schedule) SeveralADay() bool {
	if s.fields == nil {
		return s.interval < int64(day/time.Second)
	}
	return bits.OnesCount64(s.fields.Minute)*bits.OnesCount64(s.fields.Hour) > 1
}

// SeveralAMinute says whether two slots can fall in one minute.
func (s *Schedule) SeveralAMinute() bool {
	return s.fields == nil && s.interval < int64(time.Minute/time.Second)
}

// Next returns the first slot later than after, in the schedule's zone.
//
// A schedule that names its hours is due once for each matching wall time: when the clocks skip
// that time, at the moment they jump; when they repeat it, on its first occurrence. A schedule that
// covers every hour follows elapsed time. @every counts from the Unix epoch.
func (s *Schedule) Next(after time.Time) time.Time {
	after = after.In(s.location)
	switch {
	case s.fields == nil:
		now := after.Unix()
		sinceSlot := (now%s.interval + s.interval) % s.interval
		return time.Unix(now-sinceSlot+s.interval, 0).In(s.location)
	case s.fields.Hour&allHours == allHours:
		return s.nextElapsed(after)
	}
	offset, _ := zone(after)
	for wall := after.UTC().Add(offset); ; {
		wall = s.nextWall(wall)
		if slot := s.firstReaching(wall); slot.After(after) {
			return slot
		}
	}
}

// nextElapsed searches each stretch of constant offset in turn.
func (s *Schedule) nextElapsed(after time.Time) time.Time {
	for stretch := after; ; {
		offset, end := zone(stretch)
		slot := s.nextWall(after.UTC().Add(offset)).Add(-offset)
		if end.IsZero() || slot.Before(end) {
			return slot.In(s.location)
		}
		stretch, after = end, end.Add(-time.Nanosecond)
	}
}

// nextWall returns the next matching wall time. Wall times are held as if in UTC.
func (s *Schedule) nextWall(wall time.Time) time.Time {
	for {
		if wall = s.fields.Next(wall); s.days.match(wall) {
			return wall
		}
		wall = wall.Truncate(day).Add(day - time.Second)
	}
}

// firstReaching returns the first instant at which the zone's clocks show wall or a later time.
func (s *Schedule) firstReaching(wall time.Time) time.Time {
	for stretch := wall.Add(-day).In(s.location); ; {
		offset, end := zone(stretch)
		instant := wall.Add(-offset)
		if instant.Before(stretch) {
			return stretch
		}
		if end.IsZero() || instant.Before(end) {
			return instant.In(s.location)
		}
		stretch = end
	}
}

// zone returns t's offset from UTC and a later time until which it holds, or zero if for ever.
func zone(t time.Time) (offset time.Duration, end time.Time) {
	_, seconds := t.Zone()
	_, end = t.ZoneBounds()
	if !end.IsZero() && !end.After(t) {
		// Beyond its table of transitions, package time ends every year after 365 days.
		end = t.Add(time.Hour)
	}
	return time.Duration(seconds) * time.Second, end
}
