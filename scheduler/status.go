package scheduler

import (
	"cmp"
	"slices"
	"time"
)

// Status is what a scheduler was doing when it last looked at the clock.
type Status struct {
	// Time is when that was. A healthy scheduler looks every second.
	Time            time.Time
	Running, Queued int
	// Reports is in order of name.
	Reports []ReportStatus
	// Broken has the message for each file or folder that cannot be used as it now stands.
	Broken []string
}

// ReportStatus is the status of one scheduled report.
type ReportStatus struct {
	Name string
	// Next is the oldest slot that is not settled, so it is in the past while a run is queued or
	// running. It is zero until the state has been read.
	Next time.Time
	// LastSuccess is when a scheduled run last ended well, in this process or another.
	LastSuccess time.Time
	// Fault says why the report is held back, such as a state folder that cannot be written.
	Fault string
}

// Status returns the latest status, whose slices the caller must not change. It never blocks.
func (s *Scheduler) Status() Status { return *s.status.Load() }

func (s *Scheduler) publish() {
	status := Status{Time: s.config.Now(), Running: s.total, Broken: s.catalog.problems()}
	for name, e := range s.entries {
		if e.claimed && !e.running {
			status.Queued++
		}
		status.Reports = append(status.Reports, ReportStatus{name, e.next, e.state.LastSuccess, e.fault})
	}
	slices.SortFunc(status.Reports, func(a, b ReportStatus) int { return cmp.Compare(a.Name, b.Name) })
	s.status.Store(&status)
}
