package jobs

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

func TestATableIsMadeAndReplaced(t *testing.T) {
	onBothTargets(t, func(t *testing.T, b *board) {
		report := b.report(b.yaml("SELECT day({{date}}) * 10 + i AS n FROM range(2) AS r(i)",
			b.sink("'kpi.{query}'"), b.sink("'kpi.{query}_days', replace: date"), "{type: manifest, path: done.json}"))
		var last Outcome
		for _, day := range []int{1, 2, 2} {
			last = b.run(report, march(day), audit.OK)
		}
		schema := map[string]string{"postgres": "kpi", "duckdb": "kpi.kpi"}[b.engine]
		same(t, b.list("n", schema+".q"), "20 21")
		same(t, b.list("n || '@' || pilotdb_date", schema+".q_days"), "10@2026-03-01 11@2026-03-01 20@2026-03-02 21@2026-03-02")
		same(t, b.list("pilotdb_run_id || pilotdb_mode", schema+".q WHERE n = 20"), last.RunID+"exact")

		outputs := b.records()[2].Outputs
		same(t, len(outputs), 2)
		where := "duckdb://" + b.dsn
		if b.engine == "postgres" {
			where, _, _ = strings.Cut(strings.Replace(b.dsn, "postgres@", "", 1), "?")
		}
		same(t, outputs[0].Path, where+"#kpi.q")
		same(t, outputs[1].Path, where+"#kpi.q_days")
		contains(t, b.read("done.json"), outputs[1].Path)
		same(t, b.files("state/running"), "kpis/lock")

		b.run(b.report(b.yaml("SELECT 1::BIGINT AS n WHERE false", b.sink("kpi.q_days, replace: date"))), march(2), audit.OK)
		same(t, b.list("n", schema+".q_days"), "10 11")
	})
}

func TestOnlyNewColumnsChangeATable(t *testing.T) {
	onBothTargets(t, func(t *testing.T, b *board) {
		byDay := func(day int, sql string, want audit.Status) error {
			return b.run(b.report(b.yaml(sql, b.sink("r, replace: date"))), march(day), want).Err
		}
		b.must(byDay(1, "SELECT 1 AS a, 1.5::DECIMAL(5,1) AS b", audit.OK))
		b.exec("CREATE VIEW v AS SELECT * FROM r; CREATE INDEX by_date ON r (pilotdb_date); COMMENT ON TABLE r IS 'ours'")
		b.must(byDay(2, "SELECT 'new' AS c, 2.5::DECIMAL(5,1) AS b, 2 AS a", audit.OK))
		b.must(byDay(2, "SELECT 'new' AS c, 2.5::DECIMAL(5,1) AS b, 2 AS a", audit.OK))
		const rows = "1/1.5/- 2/2.5/new"
		same(t, b.list("a || '/' || b || '/' || coalesce(c, '-')", "r"), rows)
		same(t, b.list("a", "v"), "1 2")
		columns := b.columns()
		for sql, want := range map[string]string{
			"SELECT 3 AS a, 'x' AS c, 4 AS d":                                  `the table has a column "b", which the result lacks`,
			"SELECT 3::BIGINT AS a, 1::DECIMAL(5,1) AS b, 'x' AS c, 4 AS d":    `column "a" is `,
			"SELECT 3 AS a, 1.25::DECIMAL(5,2) AS b, 'x' AS c, 4 AS d":         "(5,1) in the table and ",
			"SELECT 3 AS a, 1::DECIMAL(5,1) AS b, DATE '2020-01-01' AS c, 4 d": `column "c" is `,
		} {
			contains(t, byDay(2, sql, audit.Failed).Error(), want)
		}
		same(t, b.list("a || '/' || b || '/' || coalesce(c, '-')", "r"), rows)
		same(t, b.columns(), columns)
	})
}

func TestATableThatIsNotTheSinksIsRefused(t *testing.T) {
	onBothTargets(t, func(t *testing.T, b *board) {
		const lookalike = "SELECT 7 AS n, DATE '2020-01-01' AS pilotdb_date, 'x' AS pilotdb_run_id, 'x' AS pilotdb_mode"
		for _, kind := range []string{"TABLE", "VIEW"} {
			b.exec("CREATE " + kind + " r AS " + lookalike)
			contains(t, b.refused("SELECT 1 AS n"), "is not a table that PilotDB made")
			same(t, b.list("n", "r"), "7")
			b.exec("DROP " + kind + " r")
		}
		b.load(1, "SELECT 1 AS n")
		other := b.report("name: other\n" + b.yaml("SELECT 2 AS n", b.sink("r")))
		refusal, handOver, _ := strings.Cut(b.run(other, Options{}, audit.Failed).Err.Error(), "hand it to this query with: ")
		contains(t, refusal, `for query "q" of report "kpis"`)
		same(t, b.list("n", "r"), "1")
		b.exec(handOver)
		b.run(other, Options{}, audit.OK)
		same(t, b.list("n", "r"), "2")

		b.exec(`COMMENT ON COLUMN r.pilotdb_run_id IS '{"id":[1],"made_by":"pilotdb","v":2}'`)
		contains(t, b.refused("SELECT 1 AS n"), "a later release of PilotDB, with a mark of version 2")
		// The first format, as every later release must read it.
		b.exec(`COMMENT ON COLUMN r.pilotdb_run_id IS '{"made_by":"pilotdb","v":1,"id":"A","report":"kpis","query":"q","table":"r"}'`)
		b.load(1, "SELECT 3 AS n")
		same(t, b.list("n", "r"), "3")
	})
}

func TestATableThatTheReportReadsIsRefused(t *testing.T) {
	onBothTargets(t, func(t *testing.T, b *board) {
		// The source is the sink's database, by another name.
		b.exec("CREATE TABLE facts AS SELECT 1 AS n")
		alias := b.path("link.duckdb")
		if b.engine == "postgres" {
			alias = pgtest.Pooled(t, b.dsn)
		} else {
			b.must(os.Symlink(b.dsn, alias))
		}
		b.readFrom(b.engine, alias)
		two := func(second string, options Options, want audit.Status) Outcome {
			return b.run(b.report(fmt.Sprintf("queries: [{name: a, sql: SELECT n FROM facts}, {name: b, sql: %q}]\nsinks: [%s]", second, b.sink("'{query}'"))), options, want)
		}
		contains(t, two("SELECT n FROM a", Options{}, audit.Failed).Err.Error(), `#a: query "b" reads this table`)
		two("WITH a AS (SELECT n + 1 AS n FROM facts) SELECT n FROM a", Options{}, audit.OK)
		b.exec("CREATE VIEW inner_view AS SELECT n FROM a; CREATE VIEW outer_view AS SELECT n FROM inner_view; UPDATE facts SET n = 5")
		for _, sql := range []string{
			"SELECT n FROM outer_view", "WITH a AS (SELECT n FROM a) SELECT n FROM a", "SELECT n FROM facts WHERE n IN (SELECT n FROM A)",
			"SELECT n FROM facts EXCEPT SELECT n FROM a",
		} {
			contains(t, two(sql, Options{Only: []string{"a"}}, audit.Failed).Err.Error(), `#a: query "b" reads this table`)
		}
		contains(t, two("SELECT n + 1 AS n FROM b", Options{Only: []string{"b"}}, audit.Failed).Err.Error(), `#b: query "b" reads this table`)
		same(t, b.list("n", "a")+b.list("n", "b"), "12")

		// Another report may read it, and so may this one when it writes a table of that name elsewhere.
		b.run(b.report("name: other\n"+b.yaml("SELECT n FROM a", b.sink("copy"))), Options{}, audit.OK)
		elsewhere := newBoard(t, "duckdb", b.engine)
		for range 2 {
			b.run(b.report("queries: [{name: a, sql: SELECT n FROM a}]\nsinks: ["+elsewhere.sink("a")+"]"), Options{}, audit.OK)
		}
	})
}

func TestNamesOfTablesAndColumnsStayText(t *testing.T) {
	onBothTargets(t, func(t *testing.T, b *board) {
		const query = `O'Neil.v2 "x"; DROP é`
		yaml := fmt.Sprintf("queries: [{name: %q, sql: %q}]\nsinks: [%s]", query,
			`SELECT 1 AS "a"" int); --", 2 AS "Select", 3 AS "x.y\", 4 AS rowid`, b.sink(`'"My.""Kpi".{query}'`))
		for range 2 {
			result := b.run(b.report(yaml), Options{}, audit.OK).Results[0]
			contains(t, result.Outputs[0].Path, `#"My.""Kpi"."O'Neil.v2 ""x""; DROP é"`)
		}
		same(t, b.list(`concat("a"" int); --", "Select", "x.y\", rowid)`, `"My.""Kpi"."O'Neil.v2 ""x""; DROP é"`), "1234")

		refusals := map[string]string{
			"SELECT 1 AS pilotdb_date": "a column that the sink adds", `SELECT 1 AS "PilotDB_Mode"`: "a column that the sink adds",
			"SELECT 1 AS a, 2 AS a": `column 2 of the result, "a", has the name of an earlier one`,
		}
		long, cases := "SELECT count(*) AS "+strings.Repeat("é", 30), `SELECT 1 AS a, 2 AS "A"`
		accepted := long
		refusals[cases] = "the name of an earlier one"
		if b.engine == "postgres" {
			delete(refusals, cases)
			accepted, refusals[long] = cases, `_lower", has a name of more than 63 bytes`
		}
		for sql, want := range refusals {
			contains(t, b.refused(sql), want)
		}
		same(t, b.columns(), "NULL")
		b.load(1, accepted)
	})
}

func TestTwoNamesForOneTableClash(t *testing.T) {
	b := newBoard(t, "duckdb", "postgres")
	contains(t, b.run(b.report(b.yaml("SELECT 1 AS n", b.sink("r"), b.sink("public.r, replace: date"))), Options{}, audit.Failed).Err.Error(), "is also the table of another sink")
	same(t, b.columns(), "NULL")
}

func TestAFailedQueryLeavesItsTable(t *testing.T) {
	onBothTargets(t, func(t *testing.T, b *board) {
		b.load(1, "SELECT 1::BIGINT AS n")
		b.run(b.report("queries: [{name: q, sql: SELECT i AS n FROM range(5000) AS r(i), checks: [{column: n, max: 4000}]}]\nsinks: ["+b.sink("r")+"]"), Options{}, audit.Failed)
		same(t, b.list("n", "r"), "1")

		// One table's refusal holds back the file, and the table before it with its new column.
		b.exec("CREATE TABLE theirs (n int)")
		columns := b.columns()
		outcome := b.run(b.report(b.yaml("SELECT 2::BIGINT AS n, 3 AS m", "{type: csv, path: out/q.csv}", b.sink("r"), b.sink("theirs"))), Options{}, audit.Failed)
		same(t, b.list("n", "r")+b.files("out"), "1")
		same(t, b.columns(), columns)
		same(t, len(outcome.Results[0].Outputs), 0)

		// Nothing is committed without its audit record.
		b.must(os.Remove(b.path("state/" + audit.LogName)))
		b.must(os.Mkdir(b.path("state/"+audit.LogName), 0o755))
		b.refused("SELECT 4::BIGINT AS n")
		same(t, b.list("n", "r"), "1")
	})
}

func TestABackfillLeavesTheLatestTable(t *testing.T) {
	onBothTargets(t, func(t *testing.T, b *board) {
		const sql = "SELECT day({{date}}) AS n"
		report := b.report(b.yaml(sql, b.sink("r"), b.sink("days, replace: date"), "{type: csv, path: latest.csv}"))
		b.run(report, march(5), audit.OK)
		result := b.run(report, march(1), audit.OK).Results[0]
		same(t, len(result.LeftAlone), 2)
		same(t, b.read("latest.csv"), "n\n5\n")

		// The table shows its own date to a run that has no manifests.
		b.runner.StateDir = b.path("fresh")
		result = b.run(report, march(2), audit.OK).Results[0]
		contains(t, strings.Join(result.LeftAlone, " ")+" ", "#r ")
		same(t, len(result.Outputs), 2)
		same(t, b.list("n", "r")+", "+b.list("n", "days"), "5, 1 2 5")

		// A run ahead of its time holds nothing back.
		b.run(report, Options{At: march1.AddDate(500, 0, 0)}, audit.OK)
		b.run(report, march(6), audit.OK)
		same(t, b.list("n", "r"), "6")

		// With no dated sink, the result has nowhere else to go.
		var log strings.Builder
		b.runner.Log = zerolog.New(&log)
		b.load(3, sql)
		same(t, b.list("n", "r"), "3")
		contains(t, log.String(), "replacing the rows of a later date")
	})
}

func TestATableHasTheSameColumnsExactOrSampled(t *testing.T) {
	f, _ := onLargeTable(t)
	for _, target := range []string{"postgres", "duckdb"} {
		b := newBoard(t, "duckdb", target)
		b.warehouse = f.warehouse
		yaml := "error: 5%\nmin_rows: 1000\nmin_share: 10%\n" + b.yaml(
			"SELECT kind, SUM(amount) AS total, AVG(amount) AS mean, AVG(amount / 7e2)::numeric(9,4) AS part, COUNT(*) AS n FROM t GROUP BY kind", b.sink("r, replace: date"))
		b.run(b.report(yaml), Options{Exact: true}, audit.OK)
		columns := b.columns()
		contains(t, columns, "total bigint, total_lower bigint, total_upper bigint, mean ")
		b.sampled(yaml, march(2))
		same(t, b.columns(), columns)
		same(t, b.list("pilotdb_mode || (total_lower < total_upper)", "r WHERE kind = 0"), "approximatetrue exactfalse")
	}
}

func TestATableLoadsThoughTheSourceHidesItsCatalog(t *testing.T) {
	b, source := newBoard(t, "duckdb", "postgres"), pgtest.Database(t)
	pgtest.Exec(t, source, "CREATE ROLE table_blind LOGIN; REVOKE SELECT ON pg_description FROM PUBLIC")
	b.readFrom("postgres", strings.Replace(source, "postgres@", "table_blind@", 1))
	var log strings.Builder
	b.runner.Log = zerolog.New(&log)
	b.load(1, "SELECT 1 AS n")
	same(t, b.list("n", "r"), "1")
	contains(t, log.String(), "could not check whether the report reads its own tables")
}
