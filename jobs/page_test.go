package jobs

import (
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

func TestThePageMarksAMonthUntilItEndsInTheReportsZone(t *testing.T) {
	f := onDuckDB(t)
	report := f.report(`timezone: Asia/Tokyo
sinks: [{type: html, path: page.html}]
queries: [{name: a, sql: "SELECT date_trunc('month', TIMESTAMPTZ '2025-12-15' + to_days(i::INT)) AS m, SUM(i) AS total FROM range(70) r(i) GROUP BY m"}]`)
	midnight := time.Date(2026, 2, 28, 15, 0, 0, 0, time.UTC)
	f.run(report, Options{At: midnight.Add(-time.Second)}, audit.OK)
	contains(t, f.read("page.html"), `2026-02-01 <span class="tag">unfinished`)
	f.run(report, Options{At: midnight}, audit.OK)
	same(t, strings.Contains(f.read("page.html"), `class="tag"`), false)
}

func TestThePageStatesColumnErrorsAndANearTie(t *testing.T) {
	f, dsn := onLargeTable(t)
	// The two groups have the same values in every block, so no sample can rank them.
	pgtest.Exec(t, dsn, "TRUNCATE t", "INSERT INTO t SELECT i % 2, 100 + i / 2 % 11, DATE '2020-01-01' FROM generate_series(1, 140000) AS i", "VACUUM ANALYZE t")
	settings, _, _ := strings.Cut(everySinkReport, "queries:")
	f.sampled(settings+`queries:
  - name: a
    near_ties: true
    columns: {total: {error: 20%}, drift: {within: 2}}
    sql: SELECT kind, SUM(amount) AS total, AVG(amount - 105) AS drift, COUNT(*) AS n FROM t GROUP BY kind ORDER BY total DESC LIMIT 1`, Options{})
	for _, want := range []string{"total is within 20%", "drift is within ±2", "every other figure is within", "Apart from drift", "may be a near tie in total"} {
		contains(t, f.read("out/page.html"), want)
	}
}
