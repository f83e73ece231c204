package taqa

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/dialects/postgres"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
)

// checkApproximations answers each query exactly and under a spec that samples all that can be. It expects the
// estimates, with ? after one that has NULL bounds, and then what the engine approximates.
func checkApproximations(t *testing.T, w dialects.Warehouse, err error, cases [][2]string) {
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = w.Close() }()
	for _, c := range cases {
		for reason, options := range map[Reason]Options{Requested: {}, Unsupported: {Error: 0.05, MaxRate: 1, PilotRate: 1}} {
			t.Run("", func(t *testing.T) {
				t.Log(c[0])
				answer, rows := fixture{t, w}.run(c[0], options)
				d := answer.Decision
				var estimates []string
				for i, column := range answer.Rows.Columns() {
					switch row := rows[0]; {
					case column.Role != RoleEstimate:
					case !row[i].Null && row[i+1].Null && row[i+2].Null:
						estimates = append(estimates, column.Name+"?")
					case d.Mode == Approximate || row[i+1] == row[i] && row[i+2] == row[i]:
						estimates = append(estimates, column.Name)
					}
				}
				if got := strings.Join(estimates, " ") + ": " + strings.Join(d.EngineApproximates, ", "); got != c[1] {
					t.Errorf("got %q, want %q", got, c[1])
				}
				if d.EngineApproximates != nil && (d.Mode != Exact || d.Reason != reason || d.Pilots != nil) {
					t.Errorf("%s, %s: %s", d.Mode, d.Reason, d.Detail)
				}
			})
		}
	}
}

const visitsTable = `CREATE TABLE t AS SELECT i % 3 AS k, i AS x FROM generate_series(1, 9000) AS s(i);
	CREATE VIEW sampled AS SELECT * FROM t TABLESAMPLE BERNOULLI (50);`

// sketchCases are for an engine whose function f is a sketch.
func sketchCases(f string) (cases [][2]string) {
	const grouped = "(SELECT k, @(x) AS u, COUNT(*) AS n FROM t GROUP BY k)"
	for _, c := range [][2]string{
		{"SELECT k, @(x) AS u, COUNT(*) AS n FROM t GROUP BY 1", "u? n: @"},
		{"SELECT SUM(x) / @(x) AS r, (SELECT @(x) FROM t) AS s, SUM(x) AS total FROM t", "r? s? total: @"},
		{"SELECT * FROM sketched", "u? n: @"},
		{"SELECT SUM(n) AS n FROM sketched", "n: "},
		{"WITH c (a, b, d) AS " + grouped + " SELECT SUM(b) AS u, SUM(d) AS n FROM c", "u? n: @"},
		{"WITH unread AS " + grouped + " SELECT COUNT(*) AS n FROM t", "n: "},
		{"SELECT SUM(x) AS total, SUM(u) AS u FROM t JOIN " + grouped + " g USING (k)", "total u?: @"},
		{"SELECT SUM(x) AS total FROM t JOIN " + grouped + " g ON x < u", "total?: @"},
		{"SELECT COUNT(*) AS n FROM (SELECT x AS u FROM t) a JOIN " + grouped + " g USING (u)", "n?: @"},
		{"SELECT COUNT(*) AS n FROM (SELECT x AS u FROM t) a NATURAL JOIN " + grouped + " g", "n?: @"},
		{"SELECT SUM(x) AS total FROM t WHERE x < (SELECT @(x) FROM t)", "total?: @"},
		{"SELECT COUNT(*) AS n, 1 AS one FROM t UNION ALL SELECT @(x), COUNT(*) FROM t", "n? one: @"},
		{"SELECT COUNT(*) AS n FROM t GROUP BY k HAVING @(x) > 1", "n?: @"},
		{"SELECT COUNT(*) AS n FROM t GROUP BY k ORDER BY @(x)", "n: @"},
		{"SELECT COUNT(*) AS n, @(x) AS x FROM t GROUP BY k ORDER BY x LIMIT 1", "n? x?: @"},
		{"SELECT COUNT(*) AS n, @(x) AS u FROM t GROUP BY k ORDER BY 2 LIMIT 1", "n? u?: @"},
		{"SELECT COUNT(*) AS n FROM (SELECT DISTINCT u FROM sketched) d", "n?: @"},
		{"SELECT COUNT(*) AS n FROM sketched GROUP BY u", "n?: @"},
		{"SELECT MAX(w) AS w, SUM(x) AS total FROM (SELECT x, @(x) OVER (PARTITION BY k) AS w FROM t) s", "w? total: @"},
		{"SELECT SUM(n) OVER (ORDER BY u) AS running, n FROM sketched", "running? n: @"},
		{"SELECT (SELECT COUNT(*) FROM t WHERE x < s.u) AS below, n FROM sketched s", "below? n: @"},
		{"SELECT SUM(v) AS v FROM sketched s, LATERAL (SELECT s.u + 1 AS v) l", "v?: @"},
		{"SELECT COUNT(*) AS n FROM sketched s, generate_series(1, s.u)", "n?: @"},
		{"WITH RECURSIVE r (i) AS (SELECT u FROM sketched UNION ALL SELECT i + 9000 FROM r WHERE i < 9000) SELECT COUNT(*) AS n FROM r", "n?: @"},
		{"SELECT COUNT(*) AS n FROM sampled", "n?: TABLESAMPLE"},
		{"SELECT COUNT(*) AS n FROM t WHERE x IN (SELECT x FROM sampled)", "n?: TABLESAMPLE"},
		{"SELECT COUNT(*) AS n, (SELECT COUNT(*) FROM sampled) AS s FROM t", "n s?: TABLESAMPLE"},
		{"SELECT COUNT(*) AS n FROM t WHERE CAST(x AS text) <> '@(x) TABLESAMPLE'", "n: "},
	} {
		cases = append(cases, [2]string{strings.ReplaceAll(c[0], "@", f), strings.ReplaceAll(c[1], "@", f)})
	}
	return cases
}

const sketchedView = "CREATE VIEW sketched AS SELECT k, %s(x) AS u, COUNT(*) AS n FROM t GROUP BY k;"

func TestWhatDuckDBApproximatesHasNoBounds(t *testing.T) {
	path := filepath.Join(t.TempDir(), "w.duckdb")
	ducktest.Exec(t, path, strings.Replace(visitsTable, "(50)", "(50 PERCENT)", 1)+fmt.Sprintf(sketchedView, "approx_count_distinct")+`
		CREATE MACRO uniques(v) AS approx_count_distinct(v); CREATE MACRO "Twice it"(v) AS 2 * uniques(v); CREATE MACRO half(v) AS v / 2;
		CREATE MACRO some_rows() AS TABLE FROM t USING SAMPLE 10; CREATE MACRO through() AS TABLE FROM sketched`)
	w, err := duckdb.Open(t.Context(), path)
	checkApproximations(t, w, err, append(sketchCases("approx_count_distinct"), [][2]string{
		{"SELECT i // 100 AS shop, APPROX_COUNT_DISTINCT(i) AS u, COUNT(*) AS n FROM range(300) t(i) GROUP BY ALL", "u? n: approx_count_distinct"},
		{"SELECT approx_quantile(x, 0.5) AS a, reservoir_quantile(x, 0.5) AS r, median(x) AS m FROM t", "a? r? m: approx_quantile, reservoir_quantile"},
		{"SELECT approx_top_k(x, 2) AS top, COUNT(*) AS n FROM t", "n: approx_top_k"},
		{"SELECT COUNT(*) AS n FROM (SELECT unnest(approx_top_k(x, 2)) FROM t)", "n?: approx_top_k"},
		{"SELECT approx_count_distinct(x) AS u, u + 1 AS more FROM t", "u? more?: approx_count_distinct"},
		{"SELECT u, COUNT(*) AS n FROM sketched GROUP BY ALL", "u? n?: approx_count_distinct"},
		{"SELECT n FROM sketched QUALIFY rank() OVER (ORDER BY u) = 1", "n?: approx_count_distinct"},
		{"SELECT n + u.abs() AS v FROM sketched", "v?: approx_count_distinct"},
		{"SELECT SUM(#2) AS u FROM sketched", "u?: approx_count_distinct"},
		{"SELECT MAX(COLUMNS('u')) AS u FROM sketched", "u?: approx_count_distinct"},
		{"SELECT SUM(x) AS total FROM t USING SAMPLE 100", "total?: USING SAMPLE"},
		{"SELECT SUM(x) AS total FROM (FROM t) TABLESAMPLE 100", "total?: TABLESAMPLE"},
		{"SELECT uniques(x) AS u FROM t", ": approx_count_distinct"},
		{`SELECT SUM(x) / "twice it"(x) AS r FROM t`, "r?: approx_count_distinct"},
		{"SELECT half(SUM(x)) AS h FROM t", "h: "},
		{"SELECT x.approx_count_distinct() AS u FROM t", ": approx_count_distinct"},
		{"SELECT list_approx_count_distinct(list(x)) AS u FROM t", "u?: list_approx_count_distinct"},
		{"SELECT list_aggregate(list(x), 'approx_count_distinct') AS u FROM t", "u?: approx_count_distinct"},
		{"SELECT SUM(x) AS total FROM some_rows()", "total?: USING SAMPLE"},
		{"SELECT SUM(u) AS u FROM through()", "u?: approx_count_distinct"},
		{"SELECT SUM(x) AS total FROM query_table('sampled')", "total?: TABLESAMPLE"},
		{"SELECT SUM(x) AS total FROM query('FROM t USING SAMPLE 5')", "total?: USING SAMPLE"},
		{`SELECT SUM("1") AS u FROM (PIVOT t ON k IN (1) USING approx_count_distinct(x))`, "u?: approx_count_distinct"},
		{`SELECT SUM("1") AS u FROM (PIVOT sketched ON k IN (1) USING SUM(u))`, "u?: approx_count_distinct"},
		{`WITH c AS (FROM sampled) SELECT SUM("1") AS u FROM (PIVOT c ON k IN (1) USING SUM(x))`, "u?: TABLESAMPLE"},
		{"SELECT MAX(approx_unique) AS u FROM (SUMMARIZE t)", "u?: SUMMARIZE"},
		{"SELECT MAX(count) AS n FROM histogram(t, x)", "n?: histogram"},
		{"SELECT cardinality(histogram(k)) AS n FROM t", "n: "},
		{"SELECT COUNT(*) AS n FROM range(3) a(i) JOIN range(9) b(j) APPROX NEAREST 2 BY DISTANCE abs(i - j)", "n?: APPROX NEAREST"},
	}...))
}

// The extensions are not installed, so objects with their names stand in for them.
func TestWhatPostgreSQLApproximatesHasNoBounds(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, visitsTable, `CREATE AGGREGATE approx_count_distinct(int) (sfunc = int4larger, stype = int);
		CREATE FUNCTION hll_cardinality(bigint) RETURNS bigint LANGUAGE sql IMMUTABLE AS 'SELECT $1';
		CREATE OPERATOR # (rightarg = bigint, function = hll_cardinality);
		CREATE FUNCTION topn(int) RETURNS SETOF int LANGUAGE sql AS 'SELECT $1'`, fmt.Sprintf(sketchedView, "approx_count_distinct"), "ANALYZE")
	const distinct, leaders = "SELECT COUNT(DISTINCT x) AS u, SUM(x) AS total FROM t", "SELECT SUM(x) AS total FROM t GROUP BY k ORDER BY 1 LIMIT 1"
	w, err := postgres.Open(t.Context(), dsn)
	checkApproximations(t, w, err, append(sketchCases("approx_count_distinct"), [][2]string{
		{"SELECT public.hll_cardinality(SUM(x)) AS u, COUNT(*) AS n FROM t", "u? n: hll_cardinality"},
		{"SELECT SUM(#x) AS u, COUNT(*) AS n FROM t", "u? n: the # operator of hll"},
		{"SELECT SUM(v) AS v FROM topn(3) AS v", "v?: topn"},
		{distinct, "u total: "},
		{leaders, "total: "},
	}...))
	pgtest.Exec(t, dsn, `DO $$ BEGIN
		EXECUTE format('ALTER DATABASE %I SET citus.count_distinct_error_rate = 0.05', current_database());
		EXECUTE format('ALTER DATABASE %I SET citus.limit_clause_row_fetch_count = 100', current_database()); END $$`)
	w, err = postgres.Open(t.Context(), dsn)
	checkApproximations(t, w, err, [][2]string{
		{distinct, "u? total: citus.count_distinct_error_rate"},
		{leaders, "total?: citus.limit_clause_row_fetch_count"},
	})
}
