// Package scheduler decides when reports run. What a run does is up to its caller.
//
// A slot is an instant at which a report is due. For each report, the state folder records the
// time through which every slot is settled: run to its end, or recorded as missed. That time moves
// only afterwards, and only under a file lock. So a crash repeats a slot and never loses one, and
// schedulers that share the folder run each slot once between them.
package scheduler

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/internal/atomicfile"
	"github.com/pilotdb/pilotdb/reports"
)

// pollInterval is how often files are looked at, and a lock or a state file is tried again. It
// also bounds each sleep, since a timer does not notice a suspended machine or a corrected clock.
const pollInterval = time.Second

// Config says what to schedule and how to run it. Log and Now are optional.
type Config struct {
	// Paths are report files, and folders whose .yaml and .yml files are reports.
	Paths    []string
	StateDir string
	// MaxRuns is the most runs at once. Each warehouse has its own limit too.
	MaxRuns int
	// Load reads a report file, at the start and whenever it changes.
	Load func(path string) (*reports.Report, error)
	// Run runs a report for one slot. A run that fails is not repeated, unless ctx ended.
	Run func(ctx context.Context, report *reports.Report, slot time.Time) error
	// Missed records a slot that will not be run.
	Missed func(report *reports.Report, slot time.Time, why string) error
	Log    zerolog.Logger
	// Now is the clock. Default: [time.Now].
	Now func() time.Time
}

// Scheduler runs reports on their schedules. Its methods are safe for concurrent use.
type Scheduler struct {
	config   Config
	reload   chan struct{}
	stopping chan struct{}
	stopOnce sync.Once
	status   atomic.Pointer[Status]

	// The rest belongs to the goroutine that calls Run.
	catalog *catalog
	entries map[string]*entry
	ended   chan ending
	// running counts the runs on each warehouse, and total on all of them.
	running  map[string]int
	total    int
	cutShort int
}

// New reads the reports. It is an error if a file that Paths names is broken or has no schedule,
// or if there is nothing to schedule. A broken file in a folder is only logged, so that it cannot
// keep the others from running after a restart.
func New(config Config) (*Scheduler, error) {
	if config.Load == nil || config.Run == nil || config.Missed == nil || config.MaxRuns < 1 || config.StateDir == "" {
		return nil, errors.New("a scheduler needs Load, Run, Missed, StateDir and a MaxRuns of at least 1")
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	catalog, err := openCatalog(config)
	if err != nil {
		return nil, err
	}
	s := &Scheduler{
		config: config, catalog: catalog, entries: map[string]*entry{}, running: map[string]int{},
		reload: make(chan struct{}, 1), stopping: make(chan struct{}), ended: make(chan ending),
	}
	if err := os.MkdirAll(s.stateFolder(), 0o755); err != nil {
		return nil, fmt.Errorf("cannot use the state folder: %w", err)
	}
	_, _ = atomicfile.Sweep(s.stateFolder()) // a folder that cannot be swept fails its first write
	s.follow()
	s.publish()
	return s, nil
}

func (s *Scheduler) stateFolder() string { return filepath.Join(s.config.StateDir, "schedule") }

// Reload reads every report file again at once. Changed files are picked up without it too.
func (s *Scheduler) Reload() {
	select {
	case s.reload <- struct{}{}:
	default:
	}
}

// Stop makes [Scheduler.Run] start no more runs, and return when those in progress have ended.
func (s *Scheduler) Stop() { s.stopOnce.Do(func() { close(s.stopping) }) }

// Run schedules until [Scheduler.Stop] is called or ctx ends, which also cancels the runs in
// progress. It returns an error if a run was cut short; its slot is then still due. Call it once.
func (s *Scheduler) Run(ctx context.Context) error {
	defer context.AfterFunc(ctx, s.Stop)()
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	for retry := true; !s.stopped(ctx); {
		s.claimDue(ctx, retry)
		s.startClaimed(ctx)
		s.publish()
		retry = false
		select {
		case <-s.stopping:
		case <-time.After(s.untilNextSlot()):
		case end := <-s.ended:
			s.finish(end)
		case <-s.reload:
			s.refresh(true)
			retry = true
		case <-poll.C:
			s.refresh(false)
			retry = true
		}
	}
	s.drain(poll)
	if s.cutShort > 0 {
		return fmt.Errorf("runs cut short: %d; their slots are still due", s.cutShort)
	}
	return nil
}

func (s *Scheduler) stopped(ctx context.Context) bool {
	select {
	case <-s.stopping:
		return true
	default:
		return ctx.Err() != nil
	}
}

// drain leaves the slots that have not started to another scheduler, or to the next start.
func (s *Scheduler) drain(poll *time.Ticker) {
	for _, e := range s.entries {
		if !e.running {
			e.release()
		}
	}
	for s.publish(); s.total > 0; s.publish() {
		select {
		case end := <-s.ended:
			s.finish(end)
		case <-poll.C:
		}
	}
}

func (s *Scheduler) refresh(everything bool) {
	if s.catalog.refresh(everything) {
		s.follow()
	}
}

// follow makes the entries agree with the catalog. Entries go by name, as their state does, so a
// file can be moved without its report overlapping itself.
func (s *Scheduler) follow() {
	now := s.config.Now()
	for _, e := range s.entries {
		e.removed = true
	}
	for _, report := range s.catalog.scheduled(nil) {
		if s.entries[report.Name] == nil {
			s.entries[report.Name] = newEntry(s.stateFolder(), report.Name, s.config.Log)
		}
		s.entries[report.Name].use(report, now)
	}
	for _, e := range s.entries {
		s.dropIfRemoved(e)
	}
}

func (s *Scheduler) dropIfRemoved(e *entry) {
	if e.removed && !e.running {
		e.release()
		delete(s.entries, e.report.Name)
		e.log.Info().Msg("report is no longer scheduled")
	}
}

func (s *Scheduler) untilNextSlot() time.Duration {
	now, wait := s.config.Now(), pollInterval
	for _, e := range s.entries {
		if !e.claimed && !e.blocked {
			wait = min(wait, e.next.Sub(now))
		}
	}
	return wait
}
