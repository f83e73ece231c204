package jobs

import (
	"os"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/jobs/audit"
)

// night writes a.csv, runs a report on it, and returns the warnings.
func (f *fixture) night(data, table, sql string, want audit.Status) string {
	f.Helper()
	var log strings.Builder
	f.runner.Log = zerolog.New(&log).Level(zerolog.WarnLevel)
	f.warehouse = "warehouse: {type: duckdb, tables: {t: " + table + "}}\n"
	f.must(os.WriteFile(f.path("a.csv"), []byte(data), 0o644))
	f.run(f.report(csvSink+"queries: [{name: q, sql: '"+sql+"'}]"), Options{}, want)
	return log.String()
}

func TestAChangeOfTypeIsWarnedOfOnce(t *testing.T) {
	f := newFixture(t, "duckdb", "")
	const sql = "SELECT sum(x) AS total, count(*) AS n FROM t"
	same(t, f.night("x\n10\n", "a.csv", sql, audit.OK), "")
	same(t, f.night("x\n20\n", "a.csv", sql, audit.OK), "")
	f.night("x\nnone\n", "a.csv", sql, audit.Failed)
	log := f.night("x\n30.25\n", "a.csv", sql, audit.OK)
	contains(t, log, `"column":"total","was":"DECIMAL(38,0)","type":"DOUBLE"`)
	same(t, strings.Count(log, "\n"), 1)
	same(t, f.night("x\n30.5\n", "a.csv", sql, audit.OK), "")
}

func TestAReportsDeclarationsAndWarningsReachTheFiles(t *testing.T) {
	f := newFixture(t, "duckdb", "")
	const table = `{path: a.csv, columns: {x: "decimal(12,2)"}, delimiter: ";", decimal: ",", date_format: "%d.%m.%Y", skip: 1}`
	const sql = "SELECT max(d) AS d, sum(x) AS total FROM t"
	same(t, f.night("Title\nd;x\n31.01.2024;1.000\n", table, sql, audit.OK), "")
	contains(t, f.read("out/q.csv"), "2024-01-31,1000.00")
	contains(t, f.night("Title\nd;x\n31.01.2024;30,25\n;\n", table, sql, audit.OK), "bare delimiters")
	contains(t, f.read("out/q.csv"), "2024-01-31,30.25")
}
