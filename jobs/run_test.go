package jobs

import (
	"context"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/sinks"
)

const twoQueries = `queries:
  - {name: a, sql: "SELECT SUM(i) AS total FROM t"}
  - {name: b, sql: "SELECT i FROM u ORDER BY i"}
`

func TestARunWritesItsSinksAuditAndManifest(t *testing.T) {
	f := onDuckDB(t)
	outcome := f.run(f.report(`timezone: America/New_York
sinks:
  - {type: csv, path: 'out/{query}.csv', delimiter: ';'}
  - {type: parquet, path: 'out/{query}/dt={date}/data.parquet'}
  - {type: html, path: out/index.html}
queries:
  - {name: a, sql: "SELECT {{date}} AS day, '=1' AS text, SUM(i) AS total FROM t"}
  - {name: many, sql: "SELECT * FROM range(1537)"}
  - {name: none, sql: "SELECT i FROM t WHERE i < 0"}
`), Options{At: march1.Add(24 * time.Hour)}, audit.OK)

	same(t, f.read("out/a.csv"), "day;text;total;total_lower;total_upper\n2026-03-01;'=1;4950;4950;4950\n")
	same(t, f.read("out/none.csv"), "i\n")
	contains(t, f.read("out/index.html"), "4,950")
	parquet := "'" + f.path("out/many/dt=2026-03-01/data.parquet") + "'"
	same(t, ducktest.Value(t, "", "SELECT [count(DISTINCT range), sum(range)] FROM "+parquet), "[1537, 1180416]")
	same(t, ducktest.Value(t, "", "SELECT decode(value) FROM parquet_kv_metadata("+parquet+") WHERE key = 'pilotdb.run_id'"), outcome.RunID)

	same(t, f.trail(), "a:ok many:ok none:ok")
	record, m := f.records()[1], f.manifest()
	same(t, record.Rows, 1537)
	same(t, record.Reason, "requested")
	same(t, record.Manifest, outcome.Manifest)
	same(t, record.Pages[0], m.Pages[0].Path)
	same(t, record.Outputs[1], m.Queries[1].Outputs[1])
	same(t, m.Status, audit.OK)
	same(t, len(outcome.Results[1].Head), headRows)
	same(t, outcome.Results[1].Head[3][0].Int, 3)
	same(t, f.files("state/running"), "kpis/lock")
}

func TestAFailedQueryKeepsItsEarlierOutputAndLetsTheOthersRun(t *testing.T) {
	for name, sql := range map[string]string{
		"at once":    "SELECT missing FROM t",
		"part way":   "SELECT CASE WHEN range < 900000 THEN 1 ELSE error('missing') END FROM range(1000000)",
		"not a read": "DELETE FROM t",
	} {
		t.Run(name, func(t *testing.T) {
			f := onDuckDB(t)
			f.run(f.report(csvSink+"queries: [{name: a, sql: SELECT 1 AS earlier}]"), Options{}, audit.OK)
			outcome := f.run(f.report(csvSink+`queries: [{name: a, sql: "`+sql+`"}, {name: b, sql: SELECT 2 AS two}]`), Options{}, audit.Failed)
			contains(t, outcome.Err.Error(), "query a: ")
			same(t, f.read("out/a.csv"), "earlier\n1\n")
			same(t, f.files("out"), "a.csv b.csv")
			same(t, f.trail(), "a:ok a:failed b:ok")
			same(t, f.manifest().Status, audit.Failed)
			same(t, len(f.waits), 0)
		})
	}
}

func TestASinkThatFailsHoldsBackTheQuerysOtherSinks(t *testing.T) {
	f := onDuckDB(t)
	report := f.report("sinks: [{type: csv, path: out/a.csv}, {type: parquet, path: blocked/a.parquet}]\nqueries: [{name: a, sql: SELECT 1}]")
	f.must(os.WriteFile(f.path("blocked"), nil, 0o644))
	contains(t, f.run(report, Options{}, audit.Failed).Err.Error(), "blocked/a.parquet")
	same(t, f.files("out"), "")
}

func TestAPageThatFailsIsAudited(t *testing.T) {
	f := onDuckDB(t)
	report := f.report("sinks: [{type: html, path: page}]\nqueries: [{name: a, sql: SELECT 1}]")
	f.must(os.Mkdir(f.path("page"), 0o755))
	f.run(report, Options{}, audit.Failed)
	same(t, f.trail(), "a:ok :failed")
	same(t, f.manifest().Status, audit.Failed)
}

func TestNoOutputExistsWithoutAnAuditRecord(t *testing.T) {
	f := onDuckDB(t)
	f.must(os.MkdirAll(f.path("state/audit.jsonl"), 0o755))
	report := f.report("sinks: [{type: csv, path: out/a.csv}, {type: html, path: out/a.html}]\nqueries: [{name: a, sql: SELECT 1}]")
	contains(t, f.run(report, Options{}, audit.Failed).Err.Error(), "audit log")
	same(t, f.files("out"), "")
}

func TestASinkCannotReplaceTheAuditLog(t *testing.T) {
	f := onDuckDB(t)
	const sink = "sinks: [{type: csv, path: 'state/{query}.jsonl'}]\n"
	f.run(f.report(sink+"queries: [{name: harmless, sql: SELECT 1}]"), Options{}, audit.OK)
	f.run(f.report(sink+"queries: [{name: audit, sql: SELECT 1}]"), Options{}, audit.Failed)
	same(t, f.trail(), "harmless:ok :failed")
}

func TestRunningOnlyTheFailedQueryCompletesTheManifest(t *testing.T) {
	f := onDuckDB(t)
	report := f.report("sinks: [{type: csv, path: 'out/{query}.csv'}, {type: html, path: page.html}]\n" + twoQueries)
	f.run(report, Options{Only: []string{"a"}}, audit.OK)
	same(t, f.manifest().Status, partial)
	first := f.run(report, Options{}, audit.Failed)
	page := f.read("page.html")

	// A writer can open the file only because the run has released it.
	ducktest.Exec(t, f.path("w.duckdb"), "CREATE TABLE u AS SELECT 7 AS i")
	second := f.run(report, Options{Only: []string{"b"}}, audit.OK)
	m := f.manifest()
	same(t, m.Status, audit.OK)
	same(t, [2]string{m.Queries[0].RunID, m.Queries[1].RunID}, [2]string{first.RunID, second.RunID})
	same(t, f.read("page.html"), page)
	contains(t, f.run(report, Options{Only: []string{"c"}}, audit.Failed).Err.Error(), "no query named")
}

func TestAManifestIsAbsentWhileItsFilesAreReplaced(t *testing.T) {
	f := onDuckDB(t)
	report := f.report(csvSink + "queries: [{name: a, sql: SELECT 1}]")
	f.run(report, Options{}, audit.OK)
	during := "not looked at"
	f.run(report, Options{Done: func(Result) { during = f.files("state/manifests") }}, audit.OK)
	same(t, during, "")
	same(t, f.files("state/manifests"), "kpis/2026-03-01.json")
}

func TestAMissingDuckDBFileIsNotCreated(t *testing.T) {
	f := newFixture(t, "duckdb", "data/w.duckdb")
	f.must(os.Mkdir(f.path("data"), 0o755))
	contains(t, f.run(f.report(twoQueries), Options{}, audit.Failed).Err.Error(), "w.duckdb")
	same(t, f.files("data"), "")
	same(t, f.trail(), "a:failed b:failed")
}

func TestACancelledRunIsInterruptedAndHasNoManifest(t *testing.T) {
	f := onDuckDB(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	report := f.report(csvSink + "queries: [{name: a, sql: SELECT * FROM range(100000)}, {name: b, sql: SELECT 1}]")
	outcome := f.runner.Run(ctx, report, Options{Progress: func(_, _ string, rows int64) {
		if rows > 0 {
			cancel()
		}
	}})
	same(t, outcome.Status, audit.Interrupted)
	same(t, f.trail(), "a:failed :interrupted")
	same(t, f.files("out")+f.files("state/manifests"), "")
}

func TestAMissedSlotIsAudited(t *testing.T) {
	f := onDuckDB(t)
	f.must(f.runner.RecordMissed(f.report(twoQueries), march1, "downtime"))
	same(t, f.trail(), ":missed")
	same(t, f.records()[0].LogicalTime.UTC(), march1)
	same(t, f.records()[0].Message, "downtime")
}

// eachRow is a sink that calls a function.
type eachRow func()

func (e eachRow) Write([]rowset.Value) error { e(); return nil }
func (e eachRow) Close() error               { e(); return nil }

func (e eachRow) open([]rowset.Column) (sinks.Writer, error) { e(); return e, nil }

func TestDurationLeavesOutConnectingAndSinks(t *testing.T) {
	f := onDuckDB(t)
	now := march1
	f.runner.Now = func() time.Time { return now }
	outcome := f.run(f.report("queries: [{name: a, sql: SELECT * FROM range(2000)}]"), Options{
		Stream: eachRow(func() { now = now.Add(time.Hour) }).open,
		Progress: func(_, stage string, _ int64) {
			now = now.Add(map[string]time.Duration{"connect": time.Hour, "exact": 7 * time.Millisecond}[stage])
		},
	}, audit.OK)
	same(t, outcome.Results[0].DurationMS, 7)
}

func TestThePasswordReachesNoErrorLogOrRecord(t *testing.T) {
	for _, dsn := range []string{
		"postgres://ann:zebra@/sales?host=DIR", "postgres://ann:zeb ra%zz@/sales?host=DIR", "host=DIR/zebra password=zebra",
		"host=DIR password='zebra", "host=DIR port=zebra password=zebra",
	} {
		f := newFixture(t, "postgres", strings.ReplaceAll(dsn, "DIR", t.TempDir()))
		var log strings.Builder
		f.runner.Log = zerolog.New(&log)
		outcome := f.run(f.report(twoQueries), Options{}, audit.Failed)
		if all := outcome.Err.Error() + log.String() + f.read("state/audit.jsonl"); strings.Contains(all, "zeb") {
			t.Errorf("%s leaks: %s", dsn, all)
		}
	}
}

// BenchmarkTenMillionRows reports the most memory that Go held while a result streamed to both sinks.
func BenchmarkTenMillionRows(b *testing.B) {
	f := onDuckDB(b)
	report := f.report(`sinks: [{type: csv, path: a.csv}, {type: parquet, path: a.parquet}]
queries: [{name: a, sql: "SELECT range AS id, 'customer ' || range AS name, range / 7 AS score, DATE '2020-01-01' + (range % 999)::INT AS day FROM range(10000000)"}]`)
	for b.Loop() {
		same(b, f.run(report, Options{}, audit.OK).Results[0].Rows, 10_000_000)
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys)/1e6, "MB")
}

func TestParquetMetadataHasEachColumnsError(t *testing.T) {
	f := onDuckDB(t)
	f.run(f.report("sinks: [{type: parquet, path: a.parquet}]\nqueries: [{name: a, sql: SELECT avg(i) AS mean FROM t, columns: {mean: {within: 0.5}}}]"), Options{}, audit.OK)
	metadata := "SELECT decode(value) FROM parquet_kv_metadata('" + f.path("a.parquet") + "') WHERE key = 'pilotdb.column_specs'"
	same(t, ducktest.Value(t, "", metadata), `[{"column":"mean","within":0.5}]`)
}
