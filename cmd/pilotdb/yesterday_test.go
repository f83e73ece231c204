package main

import (
	"testing"

	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
)

func TestKeptTotalsFollowYesterday(t *testing.T) {
	inFolder(t, "r.yaml", `warehouse: {type: duckdb, dsn: shop.duckdb}
incremental: {sales: {time: day}}
sinks: [{type: csv, path: "out/{yesterday}.csv"}]
queries: [{name: q, sql: "SELECT sum(amount) AS total FROM sales WHERE day <= {{yesterday}}"}]`)
	ducktest.Exec(t, "shop.duckdb", "CREATE TABLE sales AS SELECT DATE '2025-01-01' + i::INT AS day, 1 AS amount FROM range(100) t(i)")
	contains(t, unwrapped(pilotdb(t, 0, "run", "r.yaml", "--at", "2025-03-10").stdout), "exact (incremental)", "Built 2025-01-01 to 2025-03-06.")
	contains(t, unwrapped(pilotdb(t, 0, "run", "r.yaml", "--at", "2025-03-11").stdout), "exact (incremental)", "Built 2025-03-07.")
	contains(t, read(t, "out/2025-03-09.csv"), "68,68,68")
	contains(t, read(t, "out/2025-03-10.csv"), "69,69,69")
}
