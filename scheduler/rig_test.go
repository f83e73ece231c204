package scheduler_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/scheduler"
)

// rig runs schedulers on a folder of reports, under synctest's clock, which starts at midnight.
type rig struct {
	*testing.T
	folder, state string
	// skew is added to the clock, and work stands for a run.
	skew time.Duration
	work func(ctx context.Context, report *reports.Report) error

	mutex  sync.Mutex
	events []string
	log    strings.Builder
}

func withRig(t *testing.T, test func(r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		test(&rig{T: t, folder: t.TempDir(), state: t.TempDir(), work: takes(0)})
	})
}

func takes(d time.Duration) func(context.Context, *reports.Report) error {
	return func(ctx context.Context, _ *reports.Report) error {
		select {
		case <-time.After(d):
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (r *rig) write(path, text string) {
	r.Helper()
	if !filepath.IsAbs(path) {
		path = filepath.Join(r.folder, path)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		r.Fatal(err)
	}
	// The file system's clock is not the test's, so two writes could share a time.
	if err := os.Chtimes(path, time.Now(), time.Now()); err != nil {
		r.Fatal(err)
	}
}

func (r *rig) report(name, schedule string, more ...string) {
	r.write(name+".yaml", "schedule: '"+schedule+"'\nwarehouse: {type: duckdb, dsn: db}\nqueries: [{name: q, sql: SELECT 1}]\n"+strings.Join(more, "\n"))
}

func (r *rig) record(event string) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.events = append(r.events, event)
}

func (r *rig) config() scheduler.Config {
	return scheduler.Config{
		Paths: []string{r.folder}, StateDir: r.state, MaxRuns: 6, Log: zerolog.New(zerolog.SyncWriter(&r.log)),
		Now:  func() time.Time { r.mutex.Lock(); defer r.mutex.Unlock(); return time.Now().Add(r.skew) },
		Load: func(path string) (*reports.Report, error) { return reports.Load(path, nil) },
		Run: func(ctx context.Context, report *reports.Report, slot time.Time) error {
			r.record(report.Name + "@" + slot.Format("15:04"))
			return r.work(ctx, report)
		},
		Missed: func(report *reports.Report, slot time.Time, _ string) error {
			r.record("missed:" + report.Name + "@" + slot.Format("15:04"))
			return nil
		},
	}
}

type started struct {
	*scheduler.Scheduler
	cancel context.CancelFunc
	wait   func() error
}

func (r *rig) start() started {
	r.Helper()
	s, err := scheduler.New(r.config())
	if err != nil {
		r.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- s.Run(ctx) }()
	wait := sync.OnceValue(func() error { return <-done })
	r.Cleanup(func() { cancel(); _ = wait() })
	synctest.Wait()
	return started{s, cancel, wait}
}

func (s started) stop() error {
	s.Stop()
	return s.wait()
}

// pass lets time go by, and checks what happened since the last check.
func (r *rig) pass(d time.Duration, want string) {
	r.Helper()
	if got := strings.Join(r.collect(d), " "); got != want {
		r.Fatalf("by %s\ngot  %s\nwant %s", time.Now().UTC().Format(time.TimeOnly), got, want)
	}
}

func (r *rig) collect(d time.Duration) []string {
	time.Sleep(d)
	synctest.Wait()
	r.mutex.Lock()
	defer r.mutex.Unlock()
	events := r.events
	r.events = nil
	return events
}

func (r *rig) shiftClock(d time.Duration) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.skew += d
}
