package main

import (
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/taqa"
)

const keptReport = `warehouse: {type: duckdb, dsn: shop.duckdb}
incremental:
  sales: {time: day}
params: {shop: 1}
error: 5%
sinks: [{type: csv, path: "out/{query}.csv"}, {type: html, path: out/page.html}]
queries:
  - {name: total, sql: "SELECT tag, sum(amount) AS total FROM sales WHERE day < {{date}} AND shop = {{shop}} GROUP BY tag"}
  - {name: middle, sql: SELECT median(DISTINCT amount) FROM sales}
  - {name: apart, sql: SELECT count(*) FROM sales, incremental: false}
`

func TestAReportKeepsItsHistory(t *testing.T) {
	inFolder(t, "r.yaml", keptReport)
	ducktest.Exec(t, "shop.duckdb", "CREATE TABLE sales AS SELECT DATE '2025-01-01' + i::INT AS day, 1 AS shop, 'private' AS tag, 1 AS amount FROM range(100) t(i)")
	run := func(date string, flags ...string) string {
		summary := pilotdb(t, 0, append([]string{"run", "r.yaml", "--state-dir", "state", "--at", date}, flags...)...).stdout
		return strings.Join(strings.Fields(summary), " ")
	}
	contains(t, pilotdb(t, 0, "explain", "r.yaml", "--state-dir", "state", "--at", "2025-03-10").stdout,
		"will be exact (incremental)", "Will keep totals of sales before 2025-03-07", "Not kept: median(DISTINCT amount) cannot be added up")
	run("2025-03-10", "--exact")
	run("2025-03-10", "--no-memory")
	same(t, glob(t, "state/kept/*"), "")

	contains(t, run("2025-03-10"), "total exact (incremental)", "Built 2025-01-01 to 2025-03-06.", "apart exact (small_table)")
	contains(t, run("2025-03-10", "--param", "shop=2"), "Built 2025-01-01 to 2025-03-06.")
	ducktest.Exec(t, "shop.duckdb", "UPDATE sales SET amount = 101 WHERE day = '2025-02-14'")
	contains(t, run("2025-03-11"), "Built 2025-03-07.", "Revised 2025-02-01 to 2025-02-28")
	contains(t, read(t, "out/total.csv"), "private,169,169,169")
	contains(t, read(t, "out/page.html"), "Revised: the data behind 2025-02-01 to 2025-02-28")
	log := read(t, "state/audit.jsonl")
	contains(t, log, `"kept":{"tables":["sales"],"until":"2025-03-08","checked":true,"built":[{"from":"2025-03-07","until":"2025-03-08"}],`+
		`"revised":[{"from":"2025-02-01","until":"2025-03-01"}]}`, `"not_kept":"median`, `"reason":"`+string(taqa.Incremental))
	lacks(t, log, "private")
	contains(t, run("2025-03-11", "--refresh"), "Built 2025-01-01 to 2025-03-07.")

	write(t, "r.yaml", strings.Replace(keptReport, "time: day", "time: dya", 1))
	contains(t, pilotdb(t, 1, "run", "r.yaml", "--state-dir", "state").stdout, "sales has no column named dya")
}

func TestTotalsThatCannotBeSavedStillAnswer(t *testing.T) {
	inFolder(t, "r.yaml", keptReport, "state/kept", "a file in the folder's place")
	ducktest.Exec(t, "shop.duckdb", "CREATE TABLE sales AS SELECT DATE '2025-01-01' AS day, 1 AS shop, 'a' AS tag, 7 AS amount")
	contains(t, pilotdb(t, 0, "run", "r.yaml", "--state-dir", "state", "--at", "2025-03-10").stdout, "could not be saved")
	contains(t, read(t, "out/total.csv"), "a,7,7,7")
}

func TestSQLServerWarnsThatNothingIsKept(t *testing.T) {
	inFolder(t, "r.yaml", strings.Replace(keptReport, "{type: duckdb, dsn: shop.duckdb}", `{type: sqlserver, dsn: "sqlserver://127.0.0.1"}`, 1))
	out := pilotdb(t, 0, "validate", "r.yaml")
	contains(t, out.stdout+out.stderr, "nothing is kept on SQL Server")
}
