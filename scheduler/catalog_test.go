package scheduler_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/scheduler"
)

func TestEditsArePickedUp(t *testing.T) {
	withRig(t, func(r *rig) {
		r.work = func(_ context.Context, report *reports.Report) error {
			r.record(report.Queries[0].SQL)
			return nil
		}
		const report = "schedule: '* * * * *'\nwarehouse: {type: duckdb, dsn: db}\nqueries: [{name: q, file: %s}]"
		r.write("a.yaml", strings.Replace(report, "%s", "q.sql", 1))
		r.write("q.sql", "one")
		s := r.start()
		r.pass(90*time.Second, "a@00:01 one")
		r.write("q.sql", "two")
		r.pass(time.Minute, "a@00:02 two")

		r.write("a.yaml", strings.Replace(report, "%s", "new.sql", 1))
		r.pass(time.Minute, "a@00:03 two")
		if broken := s.Status().Broken; len(broken) != 1 || !strings.Contains(broken[0], "a.yaml:3") || strings.Count(r.log.String(), "last good version") != 1 {
			r.Errorf("got %v and the log %s", broken, &r.log)
		}
		r.write("new.sql", "three")
		r.pass(time.Minute, "a@00:04 three")
		if broken := s.Status().Broken; len(broken) != 0 {
			r.Errorf("got %v", broken)
		}

		r.report("b", everyMinute)
		if err := os.Remove(filepath.Join(r.folder, "a.yaml")); err != nil {
			r.Fatal(err)
		}
		r.pass(time.Minute, "b@00:05 SELECT 1")
	})
}

func TestTheFilesOfAPatternAreWatched(t *testing.T) {
	withRig(t, func(r *rig) {
		r.work = func(_ context.Context, report *reports.Report) error {
			var texts []string
			for _, q := range report.Queries {
				texts = append(texts, q.Name+"="+q.SQL)
			}
			r.record(strings.Join(texts, ","))
			return nil
		}
		r.write("a.yaml", "schedule: '* * * * *'\nwarehouse: {type: duckdb, dsn: db}\nqueries: [{files: '**/*.sql'}]")
		r.write("p.sql", "one")
		r.start()
		r.pass(90*time.Second, "a@00:01 p=one")
		if err := os.Mkdir(filepath.Join(r.folder, "sub"), 0o755); err != nil {
			r.Fatal(err)
		}
		r.write("sub/q.sql", "two")
		r.pass(time.Minute, "a@00:02 p=one,q=two")
		r.write("sub/q.sql", "three")
		r.pass(time.Minute, "a@00:03 p=one,q=three")
		if err := os.Rename(filepath.Join(r.folder, "p.sql"), filepath.Join(r.folder, "o.sql")); err != nil {
			r.Fatal(err)
		}
		r.pass(time.Minute, "a@00:04 o=one,q=three")

		reads := strings.Count(r.log.String(), "report file read")
		r.write("sub/result.csv", "an output")
		r.pass(time.Minute, "a@00:05 o=one,q=three")
		if got := strings.Count(r.log.String(), "report file read"); got != reads {
			r.Errorf("a file that is no SQL had the report read again: %s", &r.log)
		}
	})
}

func TestAFileIsNotReadWhileItIsBeingWritten(t *testing.T) {
	withRig(t, func(r *rig) {
		r.report("a", "@daily")
		s := r.start()
		for i := range 10 {
			r.report("b", "@daily", strings.Repeat("#", i))
			r.pass(900*time.Millisecond, "")
		}
		r.report("b", "@daily")
		if got := s.Status().Reports; len(got) != 1 {
			r.Errorf("got %v", got)
		}
		s.Reload()
		if r.pass(0, ""); len(s.Status().Reports) != 2 {
			r.Errorf("after Reload got %v", s.Status().Reports)
		}
	})
}

func TestANewScheduleOwesNothingForThePastButTheOldOneDoes(t *testing.T) {
	withRig(t, func(r *rig) {
		r.report("a", "10 0 * * *", "catch_up: all")
		_ = r.start().stop()
		time.Sleep(30*time.Minute + time.Second)
		r.report("a", "*/5 * * * *", "catch_up: all")
		r.start()
		r.pass(6*time.Minute, "a@00:10 a@00:35")
		r.report("a", everyMinute, "catch_up: all")
		r.pass(time.Minute, "a@00:37")
	})
}

func TestANewcomerCannotTakeANameOrAnOutput(t *testing.T) {
	withRig(t, func(r *rig) {
		const sink = "sinks: [{type: csv, path: out.csv}]"
		r.report("m", everyMinute, sink)
		s := r.start()
		r.report("a", everyMinute, sink)
		r.report("b", "@daily", "name: M")
		r.report("c", "@daily")
		r.pass(90*time.Second, "m@00:01")
		if status := s.Status(); len(status.Broken) != 2 || len(status.Reports) != 2 {
			r.Errorf("got %+v", status)
		}
		r.report("m", "@daily")
		r.pass(time.Minute, "a@00:02")
	})
}

func TestALostFolderKeepsItsReports(t *testing.T) {
	withRig(t, func(r *rig) {
		r.report("a", everyMinute)
		s := r.start()
		if err := os.RemoveAll(r.folder); err != nil {
			r.Fatal(err)
		}
		if r.pass(90*time.Second, "a@00:01"); len(s.Status().Broken) == 0 {
			r.Error("the loss was not reported")
		}
	})
}

func TestWhatStopsAStart(t *testing.T) {
	withRig(t, func(r *rig) {
		r.report("good", everyMinute)
		r.report("broken", "often")
		r.write("manual.yaml", "warehouse: {type: duckdb, dsn: db}\nqueries: [{name: q, sql: SELECT 1}]")
		r.write("pilotdb.yaml", "state_dir: x")
		r.write(".good.yaml", "an editor's copy")
		good := filepath.Join(r.folder, "good.yaml")
		for want, paths := range map[string][]string{
			"broken.yaml:1: schedule":        {good, filepath.Join(r.folder, "broken.yaml")},
			"manual.yaml: the report has no": {good, filepath.Join(r.folder, "manual.yaml")},
			"no such file":                   {good, filepath.Join(r.folder, "absent")},
			"no report in":                   {r.state},
		} {
			config := r.config()
			config.Paths = paths
			if _, err := scheduler.New(config); err == nil || !strings.Contains(err.Error(), want) {
				r.Errorf("got %v, want %q", err, want)
			}
		}
		if status := r.start().Status(); len(status.Reports) != 1 || len(status.Broken) != 1 {
			r.Errorf("the folder gave %+v", status)
		}
	})
}

func TestWarningsAreLoggedAtTheStartAndAfterAnEdit(t *testing.T) {
	withRig(t, func(r *rig) {
		r.report("a", "@hourly", "sinks: [{type: csv, path: a.csv}]")
		r.start()
		r.report("b", "@hourly", "sinks: [{type: csv, path: b.csv}]")
		r.pass(time.Minute, "")
		if got := strings.Count(r.log.String(), "several slots a day"); got != 2 {
			r.Errorf("%d warnings in %s", got, &r.log)
		}
	})
}
