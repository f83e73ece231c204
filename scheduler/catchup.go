package scheduler

import (
	"fmt"
	"time"

	"github.com/pilotdb/pilotdb/internal/calendar"
	"github.com/pilotdb/pilotdb/reports"
)

const (
	// onTime is how late a slot may be noticed and still run under "catch_up: none".
	onTime = time.Minute
	// maxListed is the most missed slots that get a record each. Older ones share one record, so
	// that a month's downtime cannot flood the audit log.
	maxListed = 30
)

type missedSlot struct {
	at  time.Time
	why string
}

// passOver returns, oldest first, the slots after one time and up to another that the report's
// policy will not run. They all come before those that it will.
func passOver(schedule *calendar.Schedule, report *reports.Report, after, until, now time.Time) []missedSlot {
	keep, why := 1, "a newer slot was also due, and catch_up: latest runs only the newest"
	if report.CatchUp == reports.CatchUpAll {
		keep, why = report.CatchUpLimit, fmt.Sprintf("more slots were due than the catch_up_limit of %d", report.CatchUpLimit)
	}
	var newest []time.Time
	older := 0
	for slot := schedule.Next(after); !slot.After(until); slot = schedule.Next(slot) {
		if newest = append(newest, slot); len(newest) > keep+maxListed {
			newest, older = newest[1:], older+1
		}
	}
	if report.CatchUp == reports.CatchUpNone {
		why = "the slot passed while the scheduler was down or the report was busy, and catch_up is none"
		if len(newest) > 0 && now.Sub(newest[len(newest)-1]) > onTime {
			keep = 0
		}
	}
	var missed []missedSlot
	for _, slot := range newest[:max(len(newest)-keep, 0)] {
		missed = append(missed, missedSlot{slot, why})
	}
	if older > 0 {
		missed[0].why += fmt.Sprintf("; this record also stands for the %d before it, from %s", older, schedule.Next(after).Format(time.RFC3339))
	}
	return missed
}
