package scheduler

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/reports"
)

// clockTolerance is how far the state may be ahead of the clock before that is a fault.
const clockTolerance = time.Hour

var errLocked = errors.New("another scheduler has the report")

// entry is one scheduled report.
type entry struct {
	report *reports.Report
	// since is when this process first saw the report with its present timing.
	since     time.Time
	log       zerolog.Logger
	statePath string
	lock      *flock.Flock
	state     state // as last read, under the lock

	// next is the slot that is claimed, or else the next one due. Zero means that it is unknown.
	next time.Time
	// claimed means that the lock is held, and that next is queued or running.
	claimed, running bool
	// blocked means that the last try met a lock or a fault, so the next waits for the poll.
	blocked bool
	fault   string
	removed bool
}

func newEntry(folder, name string, log zerolog.Logger) *entry {
	base := filepath.Join(folder, name)
	return &entry{
		log: log.With().Str("report", name).Logger(), statePath: base + ".json",
		lock: flock.New(base+".lock", flock.SetPermissions(0o644)),
	}
}

// use takes a new version of the report. A run in progress keeps the version that it began with.
func (e *entry) use(report *reports.Report, now time.Time) {
	if e.report == nil || timingOf(e.report) != timingOf(report) {
		e.since = now
		if !e.claimed {
			e.next = time.Time{}
		}
		e.log.Info().Str("schedule", report.Schedule).Stringer("timezone", report.Location).Msg("report scheduled")
	}
	e.report, e.removed = report, false
}

// claim records the slots that will not be run. It keeps the lock if one is left to run.
func (e *entry) claim(now time.Time, missed func(*reports.Report, time.Time, string) error) (err error) {
	locked, err := e.lock.TryLock()
	if err != nil {
		return err
	}
	if !locked {
		return errLocked
	}
	defer func() {
		if !e.claimed {
			e.release()
		}
	}()
	if err := e.readState(now); err != nil {
		return err
	}
	if e.fault != "" { // or each new try would record the same missed slots again
		if err := e.state.write(e.statePath); err != nil {
			return err
		}
	}
	stored := e.state
	due, err := e.advance(now, missed)
	// Written before a run even if unchanged: a state that cannot be saved would have the slot run
	// over and over, so it is better left due until the disk has room.
	if due || e.state != stored || stored.V == 0 {
		err = errors.Join(err, e.state.write(e.statePath))
	}
	e.claimed = due && err == nil
	return err
}

func (e *entry) readState(now time.Time) error {
	stored, err := readState(e.statePath)
	switch {
	case errors.Is(err, errDamaged):
		e.log.Error().Str("path", e.statePath).Msg("the state is damaged; starting afresh, with no catch-up")
		fallthrough
	case errors.Is(err, fs.ErrNotExist):
		// What this process has seen settled stays settled.
		stored = state{timing: timingOf(e.report), Through: later(e.since, e.state.Through)}
		if stored.Through.After(now) {
			stored.Through = now
		}
	case err != nil:
		return err
	case stored.Through.After(now.Add(clockTolerance)):
		return fmt.Errorf("%s is settled through %s, which is in the future; correct the clock, or delete the file",
			e.statePath, stored.Through.Format(time.RFC3339))
	}
	e.state = stored
	return nil
}

// later goes by the wall clock, as slots do.
func later(a, b time.Time) time.Time {
	if a = a.Round(0); a.After(b) {
		return a
	}
	return b
}

// advance moves the state past the slots that are missed, and sets next.
//
// Like a new report, a new timing starts from when it was first seen: an edit at noon does not owe
// a run for that morning. What the timing before it still owed is settled first.
func (e *entry) advance(now time.Time, missed func(*reports.Report, time.Time, string) error) (due bool, err error) {
	if wanted := timingOf(e.report); e.state.timing != wanted {
		if due, err = e.catchUp(e.since, now, missed); due || err != nil {
			return due, err
		}
		e.state.timing, e.state.Through = wanted, later(e.since, e.state.Through)
	}
	return e.catchUp(now, now, missed)
}

func (e *entry) catchUp(until, now time.Time, missed func(*reports.Report, time.Time, string) error) (due bool, err error) {
	schedule, err := e.state.schedule()
	if err != nil {
		return false, err
	}
	for _, slot := range passOver(schedule, e.report, e.state.Through, until, now) {
		if err := missed(e.report, slot.at, slot.why); err != nil {
			return false, err
		}
		e.state.Through = slot.at
	}
	e.next = schedule.Next(e.state.Through)
	return !e.next.After(until), nil
}

// settle records that the claimed slot has been run.
func (e *entry) settle(succeeded bool, now time.Time) error {
	e.state.Through = e.next
	if succeeded {
		e.state.LastSuccess = now
	}
	return e.state.write(e.statePath)
}

func (e *entry) release() {
	e.claimed = false
	_ = e.lock.Close() // it fails only for a bad descriptor, which holds no lock
}

// note logs a fault when it first appears, and not at each new try.
func (e *entry) note(err error) {
	e.blocked = err != nil
	fault := ""
	if err != nil && !errors.Is(err, errLocked) {
		fault = err.Error()
	}
	if fault != "" && fault != e.fault {
		e.log.Error().Str("cause", fault).Msg("the report is held back until its state can be kept")
	}
	e.fault = fault
}
