package main

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/taqa"
)

func TestRunPrintsOneObjectForEachRun(t *testing.T) {
	inFolder(t, "a.yaml", inMemory+`params: {token: x}
sinks: [{type: csv, path: "out/{date}/{query}.csv"}, {type: html, path: "out/{date}/index.html"}]
queries: [{name: day, sql: "SELECT {{yesterday}} AS day WHERE {{token}} <> ''"}]`,
		"b.yaml", inMemory+"queries: [{name: bad, sql: SELECT nothing}, {name: good, sql: SELECT 1}]")
	out := pilotdb(t, exitFailed, "run", "a.yaml", "b.yaml", "--json", "--from", "2026-03-01", "--to", "2026-03-02", "--param", "token=private").stdout
	lacks(t, out, "private", "null")
	runs := jsonLines[runObject](t, out)
	var got []string
	for _, run := range runs {
		got = append(got, fmt.Sprint(run.V, " ", run.Report, " ", run.LogicalTime.Day(), " ", run.Status))
	}
	same(t, strings.Join(got, ", "), "1 a 1 ok, 1 a 2 ok, 1 b 1 failed, 1 b 2 failed")

	day := runs[0].Queries[0]
	same(t, runs[0].RunID, records(t, "--report", "a")[0].RunID)
	same(t, fmt.Sprint(day.Query, day.Status, day.Reason, day.Rows), fmt.Sprint("day", audit.OK, taqa.Requested, 1))
	same(t, read(t, day.Outputs[0].Path), "day\n2026-02-28\n")
	same(t, day.Outputs[0].SHA256, fmt.Sprintf("%x", sha256.Sum256([]byte("day\n2026-02-28\n"))))
	contains(t, read(t, runs[0].Pages[0]), "2026-02-28")
	contains(t, read(t, runs[0].Manifest), runs[0].RunID)

	contains(t, runs[2].Message, "query bad")
	contains(t, runs[2].Queries[0].Message, "nothing")
	same(t, [2]audit.Status{runs[2].Queries[0].Status, runs[2].Queries[1].Status}, [2]audit.Status{audit.Failed, audit.OK})
}

func TestARefusedRunPrintsAnObject(t *testing.T) {
	inFolder(t, "r.yaml", inMemory+"queries: [{name: q, sql: SELECT 1}]", "bad.yaml", "queris: []")
	for args, want := range map[string]string{
		"run --json":                                    "takes a report file",
		"run bad.yaml --json":                           "queris",
		"run r.yaml --nonsense --json":                  "--nonsense",
		"run r.yaml --format json --only other":         "no query named",
		"run r.yaml --json --exact --refresh":           "refresh",
		"--config absent.yaml run r.yaml --json":        "absent.yaml",
		"run postgres://me:hunter2@localhost/db --json": "no such file",
	} {
		out := pilotdb(t, exitUsage, strings.Fields(args)...)
		runs := jsonLines[runObject](t, out.stdout)
		same(t, len(runs), 1)
		same(t, runs[0].Status, refusedStatus)
		contains(t, runs[0].Message, want)
		contains(t, out.stdout, `"run_id":""`, `"queries":[]`)
		lacks(t, out.stdout+out.stderr, "hunter2")
	}
	same(t, pilotdb(t, exitUsage, "run", "bad.yaml").stdout, "")
	same(t, pilotdb(t, exitUsage, "run", "bad.yaml", "--json=false").stdout, "")
}

func TestARunsObjectHasNoPassword(t *testing.T) {
	inFolder(t, "r.yaml", "warehouse: {type: postgres, dsn: 'postgres://me:hunter2@127.0.0.1:port/db'}\nqueries: [{name: q, sql: SELECT 1}]")
	out := pilotdb(t, exitFailed, "run", "r.yaml", "--json").stdout
	same(t, jsonLines[runObject](t, out)[0].Status, audit.Failed)
	lacks(t, out, "hunter2")
}

func TestInterruptedAndSkippedRunsPrintObjects(t *testing.T) {
	var out strings.Builder
	cmd := startWritingTo(t, &out, "--json", "--from", "2026-03-01", "--to", "2026-03-02")
	skipped := jsonLines[runObject](t, pilotdb(t, exitFailed, "run", "short.yaml", "--json").stdout)[0]
	same(t, fmt.Sprint(skipped.Status, skipped.NotStarted), fmt.Sprint(audit.Skipped, []string{"a"}))

	must(t, cmd.Process.Signal(syscall.SIGTERM))
	_ = cmd.Wait()
	same(t, cmd.ProcessState.ExitCode(), exitFailed)
	runs := jsonLines[runObject](t, out.String())
	same(t, len(runs), 2)
	for i, run := range runs {
		same(t, run.Status, audit.Interrupted)
		contains(t, run.Message, "signal received")
		same(t, run.RunID == "", i == 1)
		same(t, len(run.NotStarted), i)
	}
}
