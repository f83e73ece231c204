package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// period is what a time on the command line stands for: an instant, or all of a day.
type period struct {
	start time.Time
	end   time.Time // exclusive
}

// parsePeriod reads a time that is in zone unless it gives its own offset.
func parsePeriod(flag, text string, now time.Time, zone *time.Location) (period, error) {
	text = strings.TrimSpace(text)
	year, month, today := now.In(zone).Date()
	day, err := time.Parse(time.DateOnly, text)
	if back, ok := map[string]int{"today": 0, "yesterday": 1}[strings.ToLower(text)]; ok {
		day, err = time.Date(year, month, today-back, 0, 0, 0, 0, time.UTC), nil
	}
	if err == nil {
		return period{inZone(day, zone), inZone(day.AddDate(0, 0, 1), zone)}, nil
	}
	at, ok := parseInstant(text, now, zone)
	if !ok {
		return period{}, fmt.Errorf("%s: %q is not a time; write 2026-03-01, '2026-03-01 02:00', 2026-03-01T02:00:00Z, yesterday, or an age such as 36h or 7d", flag, text)
	}
	return period{at, at.Add(time.Nanosecond)}, nil
}

func parseInstant(text string, now time.Time, zone *time.Location) (time.Time, bool) {
	if days, ok := strings.CutSuffix(text, "d"); ok {
		count, err := strconv.ParseUint(days, 10, 16)
		return now.In(zone).AddDate(0, 0, -int(count)).Truncate(time.Second), err == nil
	}
	if age, err := time.ParseDuration(text); err == nil {
		return now.Add(-age).Truncate(time.Second), age > 0
	}
	text = strings.Replace(text, " ", "T", 1)
	for _, layout := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04"} {
		if at, err := time.Parse(layout+"Z07:00", text); err == nil {
			return at, true
		}
		if wall, err := time.Parse(layout, text); err == nil {
			return inZone(wall, zone), true
		}
	}
	return time.Time{}, false
}

// inZone places a wall time in a zone. A time that the clocks skip becomes the moment of the jump,
// as in a schedule; package time could answer with the day before.
func inZone(wall time.Time, zone *time.Location) time.Time {
	at := time.Date(wall.Year(), wall.Month(), wall.Day(), wall.Hour(), wall.Minute(), wall.Second(), wall.Nanosecond(), zone)
	_, offset := at.Zone()
	start, end := at.ZoneBounds()
	switch shown := at.Add(time.Duration(offset) * time.Second); {
	case shown.Before(wall):
		return end
	case shown.After(wall):
		return start
	}
	return at
}
