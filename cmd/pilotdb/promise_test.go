package main

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/cmd/internal/trial"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/taqa"
)

func TestTheSummaryWordsEachColumnsErrorAndACloseCut(t *testing.T) {
	verdict := func(r audit.Record) string {
		var out strings.Builder
		r.Status, r.Confidence = audit.OK, 0.95
		(&printer{out: &out}).verdict(r)
		return unwrapped(out.String())
	}
	delay, revenue := taqa.ColumnError{Name: "delay", Within: 0.5, Achieved: 0.3101}, taqa.ColumnError{Name: "revenue", Error: 0.01, Achieved: 0.008}
	contains(t, verdict(audit.Record{Decision: taqa.Decision{Mode: taqa.Approximate, ColumnErrors: []taqa.ColumnError{delay}}}), "within 0.32 for delay at 95%")
	contains(t, verdict(audit.Record{Decision: taqa.Decision{
		Mode: taqa.Approximate, AchievedError: 0.03, ColumnErrors: []taqa.ColumnError{revenue, delay}, Cut: &taqa.Cut{Column: "revenue", Close: true},
	}}), "within 3% (0.8% for revenue, 0.32 for delay) at 95%", "is close (near_ties)", "the error of revenue")
	checked := verdict(audit.Record{
		ColumnSpecs: []taqa.ColumnSpec{{Name: "delay", Within: 0.5}},
		SpotCheck:   &audit.SpotCheck{Comparison: verify.Comparison{ColumnLoad: 1.5, NearTies: 1}},
	})
	contains(t, checked, "FAILED: it was off by at most 150% of the error that a column has", "1 row in place of a near tie")
	lacks(t, checked, "where 0%")
}

// The mean of change is 0, which no estimate meets relatively. All kinds have the same total, so any may be in the top two.
func TestEveryCommandShowsColumnsNearTiesAndTables(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, "CREATE TABLE t WITH (fillfactor = 25) AS SELECT i % 5 AS kind, 100 + i % 7 AS amount, i % 7 - 3 AS change FROM generate_series(1, 420000) AS i",
		"VACUUM ANALYZE t")
	inFolder(t, "r.yaml", fmt.Sprintf(`warehouse: {type: postgres, dsn: %q}
min_rows: 1000
min_share: 10%%
sinks: [{type: table, warehouse: {type: duckdb, dsn: out.duckdb}, table: "kpi_{query}", replace: date}]
queries:
  - {name: drift, sql: SELECT AVG(change) AS change FROM t, columns: {change: {within: 0.5}}}
  - {name: top, error: 10%%, near_ties: true, sql: "SELECT kind, SUM(amount) AS total FROM t GROUP BY kind ORDER BY total DESC LIMIT 2"}
`, dsn))
	contains(t, unwrapped(pilotdb(t, 0, "explain", "r.yaml").stdout),
		"for 0.5 for change at 95%", "within the error of each other (near_ties)", "Will replace this date's rows of the table kpi_top in duckdb.")
	for _, result := range jsonLines[trial.Trial](t, pilotdb(t, 0, "verify", "r.yaml", "--runs", "2", "--no-memory", "--json").stdout) {
		same(t, [2]int{result.Sampled, result.Misses}, [2]int{2, 0})
	}
	contains(t, pilotdb(t, 0, "verify", "r.yaml", "--runs", "1", "--no-memory").stdout, "within 0.5 for change in 1 of 1 run", "of a column's own", "near ties")

	summary := unwrapped(pilotdb(t, 0, "run", "r.yaml").stdout)
	contains(t, summary, " for change at 95% confidence", "is close (near_ties)", "→ table duckdb://", "kpi_drift")
	lacks(t, summary, "within 0%")
	contains(t, unwrapped(pilotdb(t, 0, "history", records(t)[0].RunID).stdout), "asked for 0.5 for change at 95%", "near ties allowed")
	contains(t, jsonLines[runObject](t, pilotdb(t, 0, "run", "r.yaml", "--json").stdout)[0].Queries[1].Outputs[0].Path, "kpi_top")
}

func TestTheStartersCommentedKeysLoad(t *testing.T) {
	inFolder(t, "models/a.sql", "SELECT {{yesterday}}")
	text := strings.Replace(starter, "WAREHOUSE", "{type: duckdb, dsn: w.duckdb}", 1)
	write(t, "r.yaml", regexp.MustCompile(`(?m)^# ([a-z_]+:|  region)|^(  )# (- |  )`).ReplaceAllString(text, "$1$2$3"))
	report, err := reports.Load("r.yaml", nil)
	must(t, err)
	same(t, len(report.Queries), 3)
	same(t, len(report.Queries[1].ColumnSpecs()), 2)
	same(t, report.Queries[2].NearTies, true)
	same(t, report.Sinks[3].Table, "kpi.{query}")
}

func TestCompletionKnowsQueriesAndFlags(t *testing.T) {
	inFolder(t, "r.yaml", inMemory+"queries: [{files: models}]", "models/orders.sql", "SELECT 1")
	contains(t, pilotdb(t, 0, "__complete", "run", "r.yaml", "--only", "").stdout, "orders\n")
	contains(t, pilotdb(t, 0, "__complete", "run", "--j").stdout, "--json")
	contains(t, pilotdb(t, 0, "__complete", "verify", "--errors", "").stdout, "2%,5%,10%")
}
