package taqa

import (
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/dialects/postgres"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
)

// clicks has 100,000 visitors. Some rows have a code that is no number, and forty in a row have a far larger amount.
const clicks = `CREATE TABLE clicks AS SELECT i % 100000 AS visitor, i % 3 AS page, CAST(10 + i % 7 AS int) AS seconds,
	CAST(CASE WHEN i BETWEEN 200001 AND 200040 THEN 30000 ELSE 10 + i % 5 END AS int) AS amount,
	CASE WHEN i % 50 = 7 THEN 'none' ELSE '1' END AS code FROM generate_series(1, 400000) AS s(i)`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// onPostgres loads clicks, and connects to read only. Its statistics do not show the large amounts.
func onPostgres(t *testing.T) dialects.Warehouse {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, clicks, "ALTER TABLE clicks SET (autovacuum_enabled = false)",
		"DELETE FROM clicks WHERE amount > 100", "VACUUM ANALYZE clicks",
		"INSERT INTO clicks SELECT i, i % 3, 10, 30000, '1' FROM generate_series(1, 40) AS i")
	w, err := postgres.Open(t.Context(), dsn+"&default_transaction_read_only=on")
	must(t, err)
	t.Cleanup(func() { must(t, w.Close()) })
	return w
}

func onBoth(t *testing.T, test func(*testing.T, dialects.Warehouse)) {
	t.Run("postgres", func(t *testing.T) { test(t, tamper.Warehouse{Warehouse: onPostgres(t), ByRows: true}) })
	t.Run("duckdb", func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "clicks.duckdb")
		ducktest.Exec(t, path, clicks)
		w, err := duckdb.Open(t.Context(), path)
		must(t, err)
		defer func() { must(t, w.Close()) }()
		test(t, tamper.Warehouse{Warehouse: w, ByRows: true})
	})
}

func report(sqls ...string) (queries []Query) {
	for i, sql := range sqls {
		options := Options{Error: 0.3, Confidence: 1 - 1e-9, MinRows: 1, MinShare: 0.3, Rand: rand.New(rand.NewPCG(3, uint64(i)))}
		queries = append(queries, Query{Name: fmt.Sprint("q", i), SQL: sql, Options: options})
	}
	return queries
}

// seeded is a report for PostgreSQL, whose draws follow the seed, so that it needs no room for bad luck.
func seeded(sqls ...string) []Query {
	queries := report(sqls...)
	for i := range queries {
		queries[i].Confidence, queries[i].MinShare = 0.95, 0.1
	}
	return queries
}

func answerOf(t *testing.T, w dialects.Warehouse, p *Prepared) (Decision, [][]rowset.Value) {
	t.Helper()
	a, err := p.Run(t.Context(), w)
	must(t, err)
	rows, err := rowset.Collect(a.Rows)
	must(t, err)
	return a.Decision, rows
}

const (
	byPage   = "SELECT page, SUM(seconds) AS s FROM clicks GROUP BY page"
	visitors = "SELECT COUNT(DISTINCT visitor) AS n FROM clicks"
	ofOne    = "SELECT COUNT(DISTINCT visitor) AS n FROM clicks WHERE page = 1"
)

func TestQueriesShareAScanAndSaySo(t *testing.T) {
	onBoth(t, func(t *testing.T, w dialects.Warehouse) {
		queries := report(byPage, visitors, "SELECT AVG(seconds) AS a FROM clicks WHERE page > 0", ofOne)
		// DuckDB reads by column, so its samples by key have a scan of their own.
		parties := [][]string{{"q0", "q2"}, {"q1", "q3"}}
		if strings.HasSuffix(t.Name(), "postgres") {
			parties = [][]string{{"q0", "q1", "q2", "q3"}}
		}
		for i, p := range Prepare(t.Context(), w, queries) {
			d, _ := answerOf(t, w, p)
			if d.Mode != Approximate || len(d.SharedScans) == 0 || !slices.Equal(d.SharedScans[0].Queries, parties[i%len(parties)]) {
				t.Errorf("%s: %s %s, %v", queries[i].SQL, d.Reason, d.Detail, d.SharedScans)
			}
		}
		for i, p := range PrepareToExplain(t.Context(), w, queries) {
			a, err := p.Run(t.Context(), w)
			must(t, err)
			last := a.Decision.Statements[len(a.Decision.Statements)-1]
			if a.Rows != nil || len(a.Decision.SharedScans) != 1 || last.Stage != finalStage || !strings.Contains(last.SQL, "pdb__pass") {
				t.Errorf("explaining %s: %v, %+v", queries[i].SQL, a.Decision.SharedScans, last)
			}
		}
	})
}

func TestOneQuerysErrorFailsNoOther(t *testing.T) {
	onBoth(t, func(t *testing.T, w dialects.Warehouse) {
		for _, bad := range []string{
			"SELECT SUM(nothing) FROM clicks",
			"SELECT COUNT(DISTINCT visitor) FROM clicks WHERE visitor % 1000 = 7 AND CAST(code AS int) = 1 OR visitor % 1000 <> 7",
			"SELECT SUM(CAST(code AS int)) FROM clicks",
		} {
			prepared := Prepare(t.Context(), w, report(visitors, bad, ofOne))
			for _, i := range []int{0, 2} {
				if d, _ := answerOf(t, w, prepared[i]); d.Mode != Approximate {
					t.Errorf("beside %s: %s %s", bad, d.Reason, d.Detail)
				}
			}
			a, err := prepared[1].Run(t.Context(), w)
			if err == nil {
				err = rowset.Discard(a.Rows)
			}
			if err == nil {
				t.Errorf("%s has an answer: %+v", bad, a.Decision)
			}
		}
	})
}

func TestOneQuerysTimeoutFailsNoOther(t *testing.T) {
	onBoth(t, func(t *testing.T, w dialects.Warehouse) {
		// The second query stalls at each of its stages in turn, until its time is up.
		for _, stall := range []string{analyseStage, pilotStage, finalStage} {
			queries := report(visitors, ofOne, byPage)
			const timeout = 500 * time.Millisecond
			queries[1].Timeout = timeout
			queries[1].Progress = func(stage string) {
				if stage == stall {
					stalled, cancel := context.WithTimeout(t.Context(), timeout)
					defer cancel()
					<-stalled.Done()
				}
			}
			prepared := Prepare(t.Context(), w, queries)
			for _, i := range []int{0, 2} {
				if d, _ := answerOf(t, w, prepared[i]); d.Mode != Approximate {
					t.Errorf("beside a stall in %s: %s %s", stall, d.Reason, d.Detail)
				}
			}
			if took := prepared[1].Took(); took < timeout {
				t.Errorf("a stall in %s is charged %v", stall, took)
			}
		}
	})
}

func TestASharedScanFindsTheOutliersOfOtherQueries(t *testing.T) {
	w := onPostgres(t)
	const revenue = "SELECT SUM(amount) AS s FROM clicks"
	alone, _ := answerOf(t, w, Prepare(t.Context(), w, seeded(revenue))[0])
	if !slices.Equal(alone.Unchecked, []string{"clicks.amount"}) {
		t.Fatalf("by itself: %s %s, %v", alone.Reason, alone.Detail, alone.Unchecked)
	}
	d, rows := answerOf(t, w, Prepare(t.Context(), tamper.Warehouse{Warehouse: w, KeysShare: true}, seeded(revenue, visitors, ofOne))[0])
	const truth = 399_960*12 + 40*30_000
	if d.Mode != Approximate || d.Unchecked != nil || d.Plan.Tables[0].Method != "block" || d.Plan.Tables[0].ExactRows != 40 ||
		rows[0][1].Int > truth || rows[0][2].Int < truth {
		t.Errorf("beside a scan: %s %s, %v, %+v, %v", d.Reason, d.Detail, d.Unchecked, d.Plan, rows)
	}
}

func TestARememberedSampleWaitsForTheScanThatFindsItsOutliers(t *testing.T) {
	w := tamper.Warehouse{Warehouse: onPostgres(t), KeysShare: true}
	queries := seeded("SELECT SUM(amount) AS s FROM clicks", visitors, ofOne)
	first, err := Prepare(t.Context(), w, queries)[0].Run(t.Context(), w)
	must(t, err)
	must(t, first.Rows.Close())
	queries[0].Memory = first.Memory
	d, _ := answerOf(t, w, Prepare(t.Context(), w, queries)[0])
	drawn := 0
	for _, s := range d.Statements {
		if strings.Contains(s.SQL, "pages spread over") && !strings.HasPrefix(s.SQL, "EXPLAIN") {
			drawn++
		}
	}
	if d.Mode != Approximate || !d.Remembered || d.Unchecked != nil || drawn != 1 {
		t.Errorf("%s %s, remembered: %t, unchecked: %v, after %d samples", d.Reason, d.Detail, d.Remembered, d.Unchecked, drawn)
	}
}

func TestAScanThatCountsGroupsIsPriced(t *testing.T) {
	w := onPostgres(t)
	const lagged = "SELECT page, LAG(n) OVER (ORDER BY page) AS before FROM (SELECT page, COUNT(*) AS n FROM clicks GROUP BY page) AS pages"
	d, _ := answerOf(t, w, Prepare(t.Context(), w, report(lagged))[0])
	if d.Reason != ExactCheaper || d.Pilots != nil || !strings.Contains(d.Detail, "the scan that counts them") {
		t.Errorf("%s %s after %v", d.Reason, d.Detail, d.Pilots)
	}
	free := tamper.Warehouse{Warehouse: w, Cost: slices.Min[[]float64], CountingCost: 0.01}
	d, err := Explain(t.Context(), free, lagged, Options{Error: 0.3, MinRows: 1, MinShare: 0.3, PilotRate: 0.001})
	must(t, err)
	if !slices.ContainsFunc(d.Statements, func(s Statement) bool { return s.Stage == certifyStage && strings.Contains(s.SQL, "GROUP BY") }) {
		t.Errorf("explain leaves the count out: %+v", d)
	}
}

func TestPartitionsOfOneSizeDoNotShareTheirHeavyKeys(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, "CREATE TABLE ev (m int, u int) PARTITION BY LIST (m)", "CREATE TABLE ev1 PARTITION OF ev FOR VALUES IN (1)",
		"CREATE TABLE ev2 PARTITION OF ev FOR VALUES IN (2)",
		"INSERT INTO ev SELECT m, CASE WHEN m = 2 AND i % 3 = 0 THEN -1 ELSE i % 50000 END FROM generate_series(1, 2) m, generate_series(1, 200000) i", "ANALYZE ev")
	w, err := postgres.Open(t.Context(), dsn)
	must(t, err)
	defer func() { must(t, w.Close()) }()
	const returning = "SELECT SUM(n) AS n FROM (SELECT u, COUNT(*) AS n FROM ev WHERE m = %d GROUP BY u HAVING COUNT(*) > 1) AS users"
	d, rows := answerOf(t, w, Prepare(t.Context(), w, seeded(fmt.Sprintf(returning, 1), fmt.Sprintf(returning, 2)))[1])
	if d.Mode != Approximate || d.Plan.Tables[0].ExactRows == 0 || rows[0][0].Null {
		t.Errorf("%s %s: %+v, %v", d.Reason, d.Detail, d.Plan, rows)
	}
}

func TestAViewThatIsRefusedForOneQueryIsRefusedForAll(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "clicks.duckdb")
	ducktest.Exec(t, path, clicks+fmt.Sprintf(`; COPY (SELECT 0 AS page, 1 AS price) TO '%[1]s/1.parquet';
		COPY (SELECT 1 AS page, 'dear' AS price) TO '%[1]s/2.parquet'; CREATE VIEW prices AS FROM '%[1]s/*.parquet'`, dir))
	w, err := duckdb.Open(t.Context(), path)
	must(t, err)
	defer func() { must(t, w.Close()) }()
	const joined = "SELECT COUNT(*) AS n FROM clicks JOIN prices USING (page)"
	queries := report(joined, joined+" WHERE seconds > 0", byPage)
	for i := range queries {
		queries[i].RowSampling = true
	}
	for i, p := range Prepare(t.Context(), w, queries)[:2] {
		if a, err := p.Run(t.Context(), w); err == nil {
			t.Errorf("query %d has an answer: %+v", i, a.Decision.Plan)
			must(t, a.Rows.Close())
		}
	}
}
