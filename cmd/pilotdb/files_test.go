package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
)

// writeLake makes four sales, of 10 in all, in two Hive partitions.
func writeLake(t *testing.T, folder string) {
	must(t, os.MkdirAll(filepath.Dir(folder), 0o755))
	ducktest.Exec(t, "", `COPY (SELECT DATE '2025-01-01' + (i % 2)::INT AS day, 'DE' AS country, i AS amount FROM range(1, 5) r(i))
		TO '`+folder+`' (FORMAT parquet, PARTITION_BY day)`)
}

func TestTheManualsReportOnFiles(t *testing.T) {
	_, block, _ := strings.Cut(read(t, filepath.Join(repository(t), "docs", "files.md")), "```yaml\n# lake.yaml\n")
	block, _, _ = strings.Cut(block, "```")
	inFolder(t, "reports/lake.yaml", block)
	writeLake(t, "reports/lake/sales")
	pilotdb(t, 0, "run", "reports/lake.yaml")
	if got := read(t, "reports/out/by_country.csv"); !strings.Contains(got, "DE,10,10,10") {
		t.Error(got)
	}
}

func TestInitAndQueryTakeFiles(t *testing.T) {
	inFolder(t, "lake/plans.csv", "plan;price\nfree;0\npaid;7\n", "pilotdb.yaml", "warehouses: {files: {type: duckdb, tables: {sales: lake/sales}}}")
	writeLake(t, "lake/sales")
	const sql = "SELECT sum(amount) + 32 AS n FROM sales"
	for _, args := range [][]string{
		{sql, "lake"}, {"lake/sales", sql}, {sql, "--dsn", "lake/sales"}, {sql, "--type", "duckdb", "--dsn", "lake"},
		{sql, "--table", "sales=lake/sales/*/*.parquet"}, {sql, "--warehouse", "files"}, {"SELECT 6 * sum(price) FROM plans", "lake/plans.csv"},
	} {
		if got := pilotdb(t, 0, append([]string{"query", "--format", "csv"}, args...)...).stdout; !strings.Contains(got, "42,42,42") {
			t.Errorf("%q gave %s", args, got)
		}
	}
	pilotdb(t, 0, "init", "reports/r.yaml", "lake")
	pilotdb(t, 0, "run", "reports/r.yaml")
	if got := read(t, "reports/out/r/tables.csv"); !strings.Contains(got, "main,plans") || !strings.Contains(got, "main,sales") {
		t.Error(got)
	}
	if got := pilotdb(t, 2, "query", sql, "none.parquet").stderr; !strings.Contains(got, "none.parquet") {
		t.Error(got)
	}
}

func TestASinkMayNotWriteIntoItsReportsSources(t *testing.T) {
	const sink = "sinks: [{type: csv, path: 'data/{query}.csv'}]\n"
	inFolder(t, "data/q.csv", "x\n1\n",
		"named.yaml", sink+"warehouse: {type: duckdb, tables: {t: data/*.csv}}\nqueries: [{name: other, sql: FROM t}]",
		"inline.yaml", sink+"warehouse: {type: duckdb, dsn: ':memory:'}\nqueries: [{name: q, sql: \"SELECT x + 1 AS x FROM 'data/q.csv'\"}]",
		"server.yaml", "warehouse: {type: postgres, dsn: host=x, tables: {t: a.csv}}\nqueries: [{name: q, sql: SELECT 1}]")
	for words, got := range map[string]output{
		"would write into the table t": pilotdb(t, 2, "validate", "named.yaml"), "would write into data/q.csv": pilotdb(t, 1, "run", "inline.yaml"),
		"only type duckdb": pilotdb(t, 2, "validate", "server.yaml"),
	} {
		if !strings.Contains(strings.Join(strings.Fields(got.stdout+got.stderr), " "), words) {
			t.Errorf("%s: %+v", words, got)
		}
	}
	if got := read(t, "data/q.csv"); got != "x\n1\n" {
		t.Error(got)
	}
}
