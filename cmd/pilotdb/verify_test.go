package main

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/cmd/internal/trial"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/taqa"
)

// The amounts are so even that any sample is within 1%.
func TestVerifyShowsAFirstNightAndALaterOne(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, releasedSales, "VACUUM ANALYZE sales")
	inFolder(t, "r.yaml", fmt.Sprintf(`warehouse: {type: postgres, dsn: %q}
error: 5%%
min_rows: 1000
min_share: 10%%
params: {least: 100}
queries: [{name: total, sql: "SELECT SUM(amount) AS total FROM sales WHERE amount >= {{least}}"}]`, dsn))
	try := func(flags ...string) trial.Trial {
		t.Helper()
		result := jsonLines[trial.Trial](t, pilotdb(t, 0, append([]string{"verify", "r.yaml", "--runs", "2", "--json"}, flags...)...).stdout)[0]
		for _, night := range result.Nights() {
			same(t, night.Sampled, 2)
			same(t, night.Runs[0].Decision.Remembered, night.Memory != "")
			same(t, len(night.Runs[0].Decision.Statements), 0)
		}
		return result
	}
	same(t, try().Later.Memory, trial.FirstNight)
	contains(t, pilotdb(t, 0, "verify", "r.yaml").stdout, "· first night\n", "· later night, with the first night's memory\n")
	same(t, glob(t, ".pilotdb"), "")

	pilotdb(t, 0, "run", "r.yaml", "--at", "yesterday")
	before := storedMemories(t, ".pilotdb")
	same(t, len(before), 1)
	same(t, try().Later.Memory, trial.Stored)
	same(t, try("--param", "least=99").Later.Memory, trial.FirstNight)
	same(t, try("--no-memory").Later, nil)
	contains(t, pilotdb(t, 0, "verify", "r.yaml").stdout, "· later night, with the stored memory\n")
	same(t, maps.Equal(storedMemories(t, ".pilotdb"), before), true)

	damaged := glob(t, ".pilotdb/memory/*")
	write(t, damaged, "{")
	same(t, try().Later.Memory, trial.FirstNight)
	same(t, read(t, damaged), "{")
}

func TestVerifyPrintsEachNightsVerdictAndWhatAnyRunLeftUnchecked(t *testing.T) {
	sampled := func(trueError float64, unchecked ...string) []trial.Run {
		return []trial.Run{{Decision: taqa.Decision{Mode: taqa.Approximate, Unchecked: unchecked}, Comparison: verify.Comparison{MaxError: trueError}}}
	}
	var out strings.Builder
	p := printer{out: &out}
	p.trial("q", trial.Trial{
		Error: 0.05,
		Night: trial.Night{Sampled: 1, Runs: sampled(0.01, "t.a")},
		Later: &trial.Night{Memory: trial.Stored, Sampled: 1, Misses: 1, Broken: true, Runs: sampled(0.3, "t.a", "t.b")},
	}, true)
	contains(t, out.String(), "q  within 5% in 1 of 1 run", "q  FAILED: within 5% in 0 of 1 run", "30%", "t.a", "t.b")
	same(t, strings.Count(out.String(), "t.a"), 1)
}

func TestVerifyTimesTheReportAtEachError(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, releasedSales, "VACUUM ANALYZE sales")
	report := fmt.Sprintf(`warehouse: {type: postgres, dsn: %q}
min_rows: 1000
min_share: 10%%
queries:
  - {name: total, sql: SELECT SUM(amount) AS total FROM sales}
  - {name: audited, exact: true, sql: SELECT SUM(amount) AS total FROM sales}
`, dsn)
	inFolder(t, "r.yaml", report)
	type line struct {
		Error   float64
		Total   *trial.Total `json:"report_total"`
		Queries []struct {
			Sampled int
			ExactMS float64 `json:"exact_ms"`
		}
	}
	lines := jsonLines[line](t, pilotdb(t, 0, "verify", "r.yaml", "--errors", "10%,0.0001%,0.1", "--runs", "2", "--json").stdout)
	same(t, len(lines), 2)
	same(t, [2]float64{lines[0].Error, lines[1].Error}, [2]float64{1e-6, 0.1})
	same(t, [3]int{lines[0].Queries[0].Sampled, lines[1].Queries[0].Sampled, lines[1].Queries[1].Sampled}, [3]int{0, 2, 0})
	same(t, lines[0].Total.ExactMS, lines[1].Total.ExactMS)
	same(t, lines[1].Total.MedianMS > lines[1].Queries[1].ExactMS && lines[1].Queries[1].ExactMS > 0, true)

	text := unwrapped(pilotdb(t, 0, "verify", "r.yaml", "--errors", "0.0001%,10%", "--runs", "1").stdout)
	contains(t, text, "first night query exact at 0.0001% at 10% total", "later night", "whole report", "speed-up", "worst true error", ") at 0.0001%")
	same(t, glob(t, ".pilotdb"), "")
	for _, bad := range []string{"", "5", "0%", "5%,,10%", "five"} {
		contains(t, pilotdb(t, exitUsage, "verify", "r.yaml", "--errors", bad).stderr, "--errors")
	}

	lacks(t, pilotdb(t, 0, "verify", "r.yaml").stdout, wholeReport)
	write(t, "r.yaml", "error: 5%\n"+report)
	contains(t, pilotdb(t, 0, "verify", "r.yaml", "--runs", "1").stdout, "whole report  speed-up")
	contains(t, pilotdb(t, 0, "verify", "r.yaml", "--runs", "1", "--json").stdout, `"report_total":{"exact_ms":`)

	write(t, "r.yaml", "error: 5%\n"+report+"  - {name: broken, sql: SELECT nothing}")
	for _, flag := range []string{"--errors=5%", "--no-memory"} {
		contains(t, unwrapped(pilotdb(t, exitFailed, "verify", "r.yaml", "--runs", "1", flag).stdout), "total", "broken failed", "no total, since a query failed")
	}
}

func TestExplainAndVerifyWarnOfFilesOnce(t *testing.T) {
	inFolder(t, "lake/1.csv", "n\n1\n", "lake/2.csv.bak", "n\n2\n",
		"r.yaml", "warehouse: {type: duckdb, tables: {t: lake}}\nerror: 5%\nqueries: [{name: q, sql: SELECT SUM(n) FROM t}]")
	for _, command := range []string{"run", "explain", "verify"} {
		same(t, strings.Count(pilotdb(t, 0, command, "r.yaml").stderr, "leaves out"), 1)
	}
}
