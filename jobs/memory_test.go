package jobs

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/taqa"
)

// thinReport can be sampled, except on the first of March or with a sparse kind. The filter hides
// that from the engine's estimate of the rows selected, so only this package can tell the runs apart.
const thinReport = `error: 5%
min_rows: 1000
min_share: 10%
params: {kind: dense, unused: 1}
queries:
  - name: a
    sql: >
      SELECT SUM(amount) AS total FROM t
      WHERE i % CASE WHEN {{date}} = DATE '2026-03-01' OR {{kind}} = 'sparse' THEN 9973 ELSE 1 END = 0
`

func onThinTable(t *testing.T) (*fixture, *reports.Report) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, `CREATE TABLE t WITH (fillfactor = 20) AS
		SELECT i, 100 + i % 7 AS amount FROM generate_series(1, 140000) AS i`, "VACUUM ANALYZE t")
	f := newFixture(t, "postgres", dsn)
	f.runner.Now = func() time.Time { return march1.AddDate(0, 1, 0) }
	return f, f.report(thinReport)
}

// decides checks how a report is answered so many days after the first of March.
func (f *fixture) decides(report *reports.Report, days int, mode taqa.Mode, remembered bool) {
	f.Helper()
	got := f.run(report, Options{At: march1.AddDate(0, 0, days)}, audit.OK).Results[0]
	if got.Mode != mode || got.Remembered != remembered {
		f.Errorf("day %d: %s (%s), remembered %t; want %s, remembered %t", days, got.Mode, got.Detail, got.Remembered, mode, remembered)
	}
}

func TestABackfillLeavesTheNightlyMemoryAlone(t *testing.T) {
	for name, dated := range map[string]bool{"with its logical time": true, "without": false} {
		t.Run(name, func(t *testing.T) {
			f, report := onThinTable(t)
			f.decides(report, 10, taqa.Approximate, false)
			file := "state/memory/" + f.files("state/memory")
			if !dated {
				undated := regexp.MustCompile(`,\s*"logical_time": "[^"]+"`).ReplaceAllString(f.read(file), "")
				f.must(os.WriteFile(f.path(file), []byte(undated), 0o644))
			}
			nightly := f.read(file)
			f.decides(report, 0, taqa.Exact, true)
			same(t, f.read(file), nightly)
			f.decides(report, 11, taqa.Approximate, true)
		})
	}
}

func TestABackfillIsNotBoundByTheNightlyFallback(t *testing.T) {
	f, report := onThinTable(t)
	f.decides(report, 0, taqa.Exact, false)
	f.decides(report, -1, taqa.Approximate, false)
	f.decides(report, 0, taqa.Exact, true)
}

func TestARunAheadOfItsTimeDoesNotFreezeTheMemory(t *testing.T) {
	f, report := onThinTable(t)
	f.decides(report, 10_000, taqa.Approximate, false)
	file := "state/memory/" + f.files("state/memory")
	f.runner.Now = func() time.Time { return march1.AddDate(0, 0, 40) }
	f.decides(report, 40, taqa.Approximate, true)
	contains(t, f.read(file), "2026-04-10T02:00:00Z")
}

func TestOverriddenParametersHaveTheirOwnMemory(t *testing.T) {
	f, report := onThinTable(t)
	with := func(name, value string) *reports.Report {
		changed, err := report.WithParams(map[string]string{name: value})
		f.must(err)
		return changed
	}
	f.decides(report, 1, taqa.Approximate, false)
	f.decides(with("kind", "sparse"), 2, taqa.Exact, false)
	f.decides(report, 3, taqa.Approximate, true)
	f.decides(with("kind", "sparse"), 4, taqa.Exact, true)
	f.decides(with("kind", "other"), 5, taqa.Approximate, false)
	f.decides(with("kind", "dense"), 6, taqa.Approximate, true)
	f.decides(with("unused", "2"), 7, taqa.Approximate, true)
}

func TestAnAdHocQueryBorrowsMemoryKeptUnderItsTextAlone(t *testing.T) {
	f, report := onThinTable(t)
	f.decides(report, 1, taqa.Approximate, false)
	adHoc, err := reports.AdHoc(report.Warehouse, "SELECT 1", "", "", map[string]string{"kind": "dense"})
	f.must(err)
	adHoc.Queries = report.Queries
	f.decides(adHoc, 2, taqa.Approximate, true)
	same(t, len(strings.Fields(f.files("state/memory"))), 2)
}

func TestMemoryIsKeptForEachSetOfOptions(t *testing.T) {
	r := &run{runner: &Runner{}, warehouse: &Connection{engine: "duckdb", dsn: "sales.duckdb"}}
	plain := reports.Query{SQL: "SELECT 1", Error: 0.05, Confidence: 0.95}
	released := sha256.Sum256([]byte(r.warehouse.key() + ` "SELECT 1" 0.05 0.95 0 0 0 0 false false`))
	same(t, filepath.Base(r.memoryPath(plain, nil)), fmt.Sprintf("%x.json", released[:16]))

	outliers, small, smaller := plain, plain, plain
	outliers.AllOutliers, small.SmallGroups, smaller.SmallGroups = true, 0.01, 0.001
	queries := []reports.Query{plain, outliers, small, smaller}
	for _, keys := range []string{"", "near_ties: true", "columns: {x: {error: 1%}}", "columns: {x: {within: 0.01}}", "columns: {y: {error: 1%}}"} {
		queries = append(queries, newFixture(t, "postgres", "dbname=x").report("queries: [{name: a, sql: SELECT 1, error: 5%, " + keys + "}]").Queries[0])
	}
	paths := map[string]bool{}
	for _, q := range queries {
		paths[r.memoryPath(q, nil)] = true
	}
	same(t, len(paths), 8) // the query with no new key is the plain one
}
