package jobs

import (
	"strings"
	"testing"
	"time"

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
