// Package calendar turns a report's schedule into its slots: the instants at which it is due.
//
// robfig/cron reads the schedule and matches it against a wall clock that never shifts. This
// package maps that clock onto the report's time zone, because cron alone skips a 02:30 job on the
// night the clocks go forward and repeats it on the night they go back.
package calendar

import (
	"errors"
	"fmt"
	"strings"
	"time"
	_ "time/tzdata" // minimal containers have no zone database

	"github.com/robfig/cron/v3"
)

const allHours = 1<<24 - 1

// Schedule is a series of slots. They depend on the spec and the zone alone, so that separate
// processes agree on them.
type Schedule struct {
	location *time.Location
	fields   *cron.SpecSchedule // nil for @every
	interval int64              // seconds, for @every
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
	case len(fields) == 5:
		fields[4] = sundayAsZero(fields[4])
	case len(fields) != 1 || fields[0][0] != '@':
		return nil, fmt.Errorf(`found %d fields; write five (minute, hour, day, month, weekday) such as "0 2 * * *", or @daily, or @every 10m`, len(fields))
	}
	parsed, err := cron.ParseStandard("TZ=UTC " + strings.Join(fields, " "))
	if err != nil {
		return nil, err
	}
	matcher, ok := parsed.(*cron.SpecSchedule)
	if !ok || matcher.Next(time.Unix(0, 0)).IsZero() {
		return nil, errors.New("no date matches, so the report would never run")
	}
	return &Schedule{location: location, fields: matcher}, nil
}

// sundayAsZero accepts crontab's second name for Sunday, 7, which robfig/cron refuses.
func sundayAsZero(weekdays string) string {
	items := strings.Split(weekdays, ",")
	for i, item := range items {
		if item == "7" || item == "7-7" {
			items[i] = "0"
		} else if first, ok := strings.CutSuffix(item, "-7"); ok {
			items[i] = first + "-6,0"
		}
	}
	return strings.Join(items, ",")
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
		if next := s.fields.Next(wall); !next.IsZero() {
			return next
		}
		wall = wall.AddDate(4, 0, 0) // cron looks five years ahead, and leap days can be eight apart
	}
}

// firstReaching returns the first instant at which the zone's clocks show wall or a later time.
func (s *Schedule) firstReaching(wall time.Time) time.Time {
	for stretch := wall.Add(-24 * time.Hour).In(s.location); ; {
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
