package scheduler_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/reports"
)

const everyMinute = "* * * * *"

func TestAFailedRunIsNotRepeated(t *testing.T) {
	withRig(t, func(r *rig) {
		r.work = func(context.Context, *reports.Report) error { return errors.New("no such table") }
		r.report("a", everyMinute)
		s := r.start()
		r.pass(150*time.Second, "a@00:01 a@00:02")
		if got := s.Status().Reports[0]; !got.LastSuccess.IsZero() || got.Next.Minute() != 3 {
			r.Errorf("got %+v", got)
		}
	})
}

func TestSlotsThatPassDuringARunFollowThePolicy(t *testing.T) {
	for policy, want := range map[string]string{
		"latest": "a@00:10 missed:a@00:20 a@00:30",
		"all":    "a@00:10 a@00:20",
		"none":   "a@00:10 missed:a@00:20 missed:a@00:30",
	} {
		withRig(t, func(r *rig) {
			r.work = takes(25 * time.Minute)
			r.report("a", "*/10 * * * *", "catch_up: "+policy)
			r.start()
			r.pass(36*time.Minute, want)
		})
	}
}

func TestLongDowntimeLeavesFewRecords(t *testing.T) {
	withRig(t, func(r *rig) {
		r.report("a", everyMinute, "catch_up: all", "catch_up_limit: 2")
		_ = r.start().stop()
		time.Sleep(365 * 24 * time.Hour)
		r.start()
		if got := r.collect(0); len(got) != 32 || !slices.Equal(got[29:], []string{"missed:a@23:58", "a@23:59", "a@00:00"}) {
			r.Errorf("got %v", got)
		}
	})
}

func TestStopWaitsForRunsAndCancelLeavesTheSlotDue(t *testing.T) {
	withRig(t, func(r *rig) {
		r.work = takes(30 * time.Second)
		r.report("a", everyMinute)
		s := r.start()
		r.pass(70*time.Second, "a@00:01")
		if err := s.stop(); err != nil || time.Now().Second() != 30 {
			r.Fatalf("stopped at %s with %v", time.Now(), err)
		}
		s = r.start()
		if got := s.Status().Reports[0].LastSuccess; !got.Equal(time.Now()) {
			r.Errorf("after a restart the last success is %s", got)
		}
		r.pass(40*time.Second, "a@00:02")
		if s.cancel(); s.wait() == nil {
			r.Error("a cancelled run was not reported")
		}
		r.start()
		r.pass(0, "a@00:02")
	})
}

func TestAFullWarehouseDoesNotHoldUpAnother(t *testing.T) {
	withRig(t, func(r *rig) {
		r.work = takes(5 * time.Minute)
		for i := range 10 {
			r.report(fmt.Sprint("a", i), "1 0 * * *", "catch_up: none")
			r.write(fmt.Sprint("b", i, ".yaml"), "schedule: 2 0 * * *\nwarehouse: {type: duckdb, dsn: other}\nqueries: [{name: q, sql: SELECT 1}]")
		}
		s := r.start()
		got := r.collect(2 * time.Minute)
		if slices.Sort(got); strings.Join(got, " ") != "a0@00:01 a1@00:01 a2@00:01 a3@00:01 b0@00:02 b1@00:02" {
			r.Errorf("got %v", got)
		}
		if status := s.Status(); status.Running != 6 || status.Queued != 14 {
			r.Errorf("got %+v", status)
		}
		// Waiting in line is not downtime, even for catch_up: none.
		if got = r.collect(30 * time.Minute); len(got) != 14 || strings.Contains(fmt.Sprint(got), "missed") {
			r.Errorf("got %v", got)
		}
	})
}

func TestASecondSchedulerTakesOverASlotThatWasCutShort(t *testing.T) {
	withRig(t, func(r *rig) {
		r.work = takes(20 * time.Second)
		r.report("a", everyMinute)
		first := r.start()
		r.pass(65*time.Second, "a@00:01")
		r.start()
		r.pass(5*time.Second, "")
		first.cancel()
		r.pass(2*time.Second, "a@00:01")
		r.start()
		r.pass(2*time.Minute, "a@00:02 a@00:03")
	})
}

func TestClockCorrections(t *testing.T) {
	withRig(t, func(r *rig) {
		r.report("a", everyMinute)
		s := r.start()
		r.pass(90*time.Second, "a@00:01")
		r.shiftClock(-time.Minute)
		r.pass(time.Minute, "")
		r.shiftClock(2 * time.Minute)
		r.pass(2*time.Second, "missed:a@00:02 a@00:03")
		_ = s.stop()
		r.shiftClock(-24 * time.Hour)
		if fault := r.start().Status().Reports[0].Fault; !strings.Contains(fault, "in the future") {
			r.Errorf("got %q", fault)
		}
	})
}

func TestStateThatCannotBeUsed(t *testing.T) {
	withRig(t, func(r *rig) {
		path := filepath.Join(r.state, "schedule", "a.json")
		r.report("a", everyMinute)
		s := r.start()
		r.write(path, `{"v":2,"through":"another form"}`)
		r.pass(90*time.Second, "")
		if fault := s.Status().Reports[0].Fault; !strings.Contains(fault, "upgrade pilotdb") || strings.Count(r.log.String(), "upgrade") != 1 {
			r.Errorf("got %q and the log %s", fault, &r.log)
		}
		// This is format 1, which must stay readable.
		r.write(path, `{"v":1,"schedule":"* * * * *","timezone":"UTC","through":"2000-01-01T00:00:00Z"}`)
		r.pass(2*time.Second, "a@00:01")
		r.write(path, `{"v":1,"sched`)
		r.pass(time.Minute, "a@00:02")
		if data, _ := os.ReadFile(path); !strings.Contains(string(data), `"through":"2000-01-01T00:02:00Z"`) {
			r.Errorf("the state is %s", data)
		}
	})
}
