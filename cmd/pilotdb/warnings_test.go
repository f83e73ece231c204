package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/caveat"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
)

const warnedReport = `warehouse: {type: %s, dsn: %q}
error: 5%%
min_share: 10%%
sinks:
  - {type: parquet, path: out/q.parquet}
  - {type: csv, path: out/q.csv}
  - {type: html, path: out/index.html}
  - {type: manifest, path: out/manifest.json}
queries: [{name: q, sql: %q, %s}]
`

func unwrapped(text string) string { return strings.Join(strings.Fields(text), " ") }

// warning is how one warning shows.
type warning struct{ field, name, sentence, brief, page string }

// checkEverywhere runs a query in each way, none on a terminal.
func (w warning) checkEverywhere(t *testing.T, engine, dsn, sql, keys string) {
	inFolder(t, "r.yaml", fmt.Sprintf(warnedReport, engine, dsn, sql, keys))
	field := fmt.Sprintf("%q:[%q]", w.field, w.name)
	for _, format := range []string{"table", "csv", "json"} {
		out := pilotdb(t, 0, "query", "--type", engine, "--dsn", dsn, "--error", "5%", "--format", format, "--log-level", "error", sql)
		contains(t, out.stderr, `"level":"warn"`, field, w.sentence)
		lacks(t, out.stderr, "query done")
		lacks(t, out.stdout, w.sentence)
	}
	contains(t, pilotdb(t, 0, "query", "--type", engine, "--dsn", dsn, "--error", "5%", "--log-format", "text", sql).stderr, w.name, w.sentence)
	contains(t, unwrapped(pilotdb(t, 0, "explain", "r.yaml").stdout), w.name, w.sentence)
	contains(t, pilotdb(t, 0, "explain", "r.yaml", "--json").stdout, field)
	contains(t, pilotdb(t, 0, "verify", "r.yaml", "--runs", "1", "--json").stdout, field)

	run := pilotdb(t, 0, "run", "r.yaml", "--log-level", "error")
	contains(t, unwrapped(run.stdout), w.name, w.sentence)
	contains(t, run.stderr, field, w.sentence)
	contains(t, pilotdb(t, 0, "history", "-n", "1").stdout, w.brief)
	contains(t, pilotdb(t, 0, "history", "-n", "1", "--json").stdout, field)
	contains(t, unwrapped(pilotdb(t, 0, "history", records(t, "-n", "1")[0].RunID).stdout), w.name, w.sentence)
	contains(t, read(t, "out/index.html"), w.page)
	contains(t, strings.Join(strings.Fields(read(t, "out/manifest.json")), ""), field)
	same(t, ducktest.Value(t, "", "SELECT decode(value) FROM parquet_kv_metadata('out/q.parquet') WHERE decode(key) = 'pilotdb."+w.field+"'"), w.name)
}

func TestUncheckedColumnsShowEverywhere(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, "CREATE TABLE t WITH (fillfactor = 25) AS SELECT 100 + i % 7 AS amount FROM generate_series(1, 1100000) AS i", "VACUUM ANALYZE t")
	warning{"unchecked", "t.amount", caveat.Unchecked, "not checked for outliers: t.amount", "values of t.amount"}.
		checkEverywhere(t, "postgres", dsn, "SELECT SUM(amount) AS total FROM t", "")
}

func TestTheEnginesApproximationShowsEverywhere(t *testing.T) {
	const sql = "SELECT i // 1000 AS shop, approx_count_distinct(i) AS visitors, COUNT(*) AS n FROM range(3000) t(i) GROUP BY ALL ORDER BY 1"
	const brief = "approximated by the engine (approx_count_distinct)"
	warning{"engine_approximates", "approx_count_distinct", caveat.EngineApproximates, brief, "Approximated by the warehouse itself"}.
		checkEverywhere(t, "duckdb", ":memory:", sql, "spot_check: 100%, checks: [{column: visitors, min: 500}]")
	record := records(t, "-n", "1")[0]
	same(t, record.SpotCheck, nil)
	same(t, record.Checks[0].Passed, true)
	page := read(t, "out/index.html")
	contains(t, page, "1 approximated by the warehouse", "± unknown", "Bar chart of visitors by shop, as approximated")
	lacks(t, page, ">Exact<", "Computed exactly", "too little evidence", "whiskers show", "NaN")
	contains(t, unwrapped(pilotdb(t, 0, "verify", "r.yaml").stdout), brief, caveat.EngineApproximates)

	exact := pilotdb(t, 0, "run", "r.yaml", "--exact").stdout
	contains(t, exact, brief, "± unknown", "0 exact, 0 failed, 1 approximated by the engine")
	lacks(t, exact, "exact (")
	for _, file := range []string{"out/q.parquet", "out/q.csv"} {
		same(t, ducktest.Value(t, "", "SELECT count(*) FROM '"+file+"' WHERE visitors > 0 AND visitors_lower IS NULL AND visitors_upper IS NULL AND n_lower = n AND n_upper = n"), "3")
	}

	write(t, "r.yaml", fmt.Sprintf(warnedReport, "duckdb", ":memory:", sql, "checks: [{column: visitors, max: 500}]"))
	contains(t, pilotdb(t, 1, "run", "r.yaml").stdout, "above the maximum of 500")
}
