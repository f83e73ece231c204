package main

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
)

func TestAHangUpCancelsTheStatement(t *testing.T) {
	cmd := startWriting(t)
	must(t, cmd.Process.Signal(syscall.SIGHUP))
	_ = cmd.Wait()
	same(t, cmd.ProcessState.ExitCode(), exitFailed)
	same(t, statuses(t), "failed interrupted")
	pgtest.Exec(t, os.Getenv("STALLING_DSN"), `DO $$ BEGIN
		ASSERT NOT EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'); END $$`)
}

func TestABurstOfSignalsIsStillAudited(t *testing.T) {
	cmd := startWriting(t)
	for range 20 {
		must(t, cmd.Process.Signal(syscall.SIGTERM))
		time.Sleep(time.Millisecond) // or the kernel would merge them
	}
	_ = cmd.Wait()
	same(t, cmd.ProcessState.ExitCode(), exitFailed)
	same(t, statuses(t), "failed interrupted")
}

func TestAKilledRunsSpillFolderIsRemoved(t *testing.T) {
	inFolder(t, "tmp/pilotdb-spill-starting/data", "", "tmp/pilotdb-spill-ancient/data", "")
	longAgo := time.Now().AddDate(0, -1, 0)
	must(t, os.Chtimes("tmp/pilotdb-spill-ancient", longAgo, longAgo))
	temporary, err := filepath.Abs("tmp")
	must(t, err)
	query := func(sql string) []string {
		return []string{"query", "--type", "duckdb", "--dsn", ":memory:?threads=1", sql}
	}
	endless := process(t, query("SELECT sum(hash(i)) FROM range(1000000000000000) AS r(i)")...)
	endless.Env = append(endless.Environ(), "TMPDIR="+temporary)
	must(t, endless.Start())
	for deadline := time.Now().Add(patience); glob(t, "tmp/*/lock") == ""; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the run locked no spill folder")
		}
	}
	t.Setenv("TMPDIR", temporary)
	pilotdb(t, 0, query("SELECT 1")...)
	same(t, glob(t, "tmp/*/lock") != "", true)
	must(t, endless.Process.Kill())
	_ = endless.Wait()
	pilotdb(t, 0, query("SELECT 1")...)
	same(t, glob(t, "tmp/*"), "tmp/pilotdb-spill-starting")
}

func TestAKilledRunsCopiesAreRemovedFromANamedFolder(t *testing.T) {
	inFolder(t, "spill/pilotdb-copies-1/lock", "", "spill/pilotdb-copies-1/1.parquet", "", "spill/other/lock", "")
	pilotdb(t, 0, "query", "--type", "duckdb", "--dsn", ":memory:?temp_directory=spill", "SELECT 1")
	same(t, glob(t, "spill/*"), "spill/other")
}

func TestTheSummaryCutsLongTexts(t *testing.T) {
	inFolder(t, "r.yaml", inMemory+`queries: [{name: a, sql: "SELECT repeat('é', 500000) AS long FROM range(3)"}, {name: b, sql: "SELECT error(repeat('x', 500000))"}]`)
	summary := pilotdb(t, exitFailed, "run", "r.yaml").stdout
	contains(t, summary, "é…\n", "x…\n")
	same(t, len(summary) < 10_000, true)
}

func TestTheSummaryNamesWhatABackfillLeftAlone(t *testing.T) {
	inFolder(t, "r.yaml", inMemory+"sinks: [{type: csv, path: '{date}.csv'}, {type: csv, path: latest.csv}]\nqueries: [{name: a, sql: 'SELECT {{date}} AS d'}]")
	pilotdb(t, 0, "run", "r.yaml", "--at", "2025-03-05")
	contains(t, pilotdb(t, 0, "run", "r.yaml", "--from", "2025-03-01", "--to", "2025-03-02").stdout, "left latest.csv alone")
	same(t, read(t, "latest.csv"), "d\n2025-03-05\n")
}

func TestValidateKnowsOurOwnFilesAndMisleadingSteps(t *testing.T) {
	const queries = inMemory + "queries: [{name: a, sql: SELECT 1}]\n"
	inFolder(t, "site.conf", "log_level: warn", "settings.yaml", queries+"sinks: [{type: csv, path: site.conf}]",
		"state.yaml", queries+"sinks: [{type: csv, path: st/schedule/a.csv}]", "step.yaml", queries+"schedule: '0 */36 * * *'")
	contains(t, pilotdb(t, exitUsage, "validate", "settings.yaml", "--config", "site.conf").stderr, "would write over site.conf")
	contains(t, pilotdb(t, exitUsage, "validate", "state.yaml", "--state-dir", "st").stderr, "the state folder's schedule")
	contains(t, pilotdb(t, 0, "validate", "step.yaml").stderr, "warning:", "@every 36h")
}
