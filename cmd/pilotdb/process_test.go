package main

import (
	"bufio"
	"database/sql"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

// stallingReport sends most of its rows and then waits. It needs PostgreSQL, because DuckDB's driver
// completes a result before it hands over the first row.
const stallingReport = `name: r
warehouse: {type: postgres, dsn: "${STALLING_DSN}"}
sinks: [{type: csv, path: 'out/{date}/a.csv'}]
queries: [{name: a, sql: "SELECT repeat('x', 100), pg_sleep(3600 * (i / 5000)) FROM generate_series(1, 5000) AS i"}]
`

// startWriting returns a run that is part way through writing a file.
func startWriting(t *testing.T) *exec.Cmd { return startWritingTo(t, nil, "--at", "2026-03-01") }

func startWritingTo(t *testing.T, stdout io.Writer, flags ...string) *exec.Cmd {
	t.Setenv("STALLING_DSN", pgtest.Database(t))
	inFolder(t, "stalling.yaml", stallingReport, "short.yaml", inMemory+"name: r\nqueries: [{name: a, sql: SELECT 1}]", "out/2026-03-01/a.csv", "earlier")
	cmd := process(t, append([]string{"run", "stalling.yaml"}, flags...)...)
	cmd.Stdout = stdout
	must(t, cmd.Start())
	for deadline := time.Now().Add(patience); glob(t, "out/*/.pilotdb-*") == ""; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the run wrote nothing")
		}
	}
	return cmd
}

func statuses(t *testing.T) (text string) {
	for _, r := range records(t) {
		text += " " + string(r.Status)
	}
	return strings.TrimSpace(text)
}

func TestAKilledRunIsNoticedAndClearedUp(t *testing.T) {
	cmd := startWriting(t)
	contains(t, pilotdb(t, exitFailed, "run", "short.yaml").stdout, "skipped", "still going")
	must(t, cmd.Process.Kill())
	_ = cmd.Wait()
	pilotdb(t, 0, "run", "short.yaml")
	same(t, statuses(t), "skipped interrupted ok")
	same(t, glob(t, "out/*/*"), "out/2026-03-01/a.csv")
	same(t, read(t, "out/2026-03-01/a.csv"), "earlier")
}

func TestASignalEndsARunCleanly(t *testing.T) {
	cmd := startWriting(t)
	must(t, cmd.Process.Signal(syscall.SIGTERM))
	_ = cmd.Wait()
	same(t, cmd.ProcessState.ExitCode(), exitFailed)
	same(t, statuses(t), "failed interrupted")
	same(t, glob(t, "out/*/*"), "out/2026-03-01/a.csv")
}

func TestALockedDuckDBFileIsRetried(t *testing.T) {
	inFolder(t)
	loader, err := sql.Open("duckdb", "w.duckdb?autoinstall_known_extensions=false")
	must(t, err)
	cmd := process(t, "query", "--type", "duckdb", "--dsn", "w.duckdb", "SELECT 1")
	log, err := cmd.StderrPipe()
	must(t, err)
	must(t, cmd.Start())
	lines := bufio.NewScanner(log)
	lines.Scan()
	contains(t, lines.Text(), "will retry")
	must(t, loader.Close())
	must(t, cmd.Wait())
	contains(t, records(t)[0].Retries[0], "lock")
}

func TestAReaderThatLeavesEarlyIsStillAudited(t *testing.T) {
	inFolder(t)
	cmd := process(t, "query", "--type", "duckdb", "--dsn", ":memory:", "--format", "csv", "FROM range(100000)")
	reader, writer, err := os.Pipe()
	must(t, err)
	must(t, reader.Close())
	cmd.Stdout = writer
	_ = cmd.Run()
	must(t, writer.Close())
	same(t, cmd.ProcessState.ExitCode(), exitFailed)
	same(t, len(records(t, "--status", string(audit.Failed))), 1)
}
