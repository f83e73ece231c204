package jobs

import (
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/internal/duckfile"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

func TestConcurrentLoadsDoubleNothing(t *testing.T) {
	onBothTargets(t, func(t *testing.T, b *board) {
		if b.engine == "postgres" {
			b.exec(`DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET default_transaction_isolation TO ''repeatable read''', current_database()); END $$`)
		}
		report := b.report("retries: 0\n" + b.yaml("SELECT i FROM range(20000) AS r(i)", b.sink("made.latest"), b.sink("made.days, replace: date")))
		var runs sync.WaitGroup
		for i := range 4 {
			runner := &Runner{StateDir: b.path(fmt.Sprint("state", i)), lockWait: 10 * time.Minute}
			runs.Go(func() {
				if err := runner.Run(t.Context(), report, Options{At: march1}).Err; err != nil {
					t.Error(err)
				}
			})
		}
		runs.Wait()
		same(t, b.value("SELECT count(*) || ' ' || count(DISTINCT pilotdb_run_id) FROM (SELECT * FROM made.latest UNION ALL SELECT * FROM made.days) AS s"), "40000 1")
	})
}

func TestAReaderKeepsItsSnapshotAndItsGrant(t *testing.T) {
	b := newBoard(t, "duckdb", "postgres")
	b.load(1, "SELECT 1 AS n")
	b.exec("CREATE ROLE table_reader; GRANT SELECT ON r TO table_reader")
	reader := b.connect()
	read := func() (rows string) {
		b.must(reader.QueryRow(t.Context(), "SELECT coalesce(string_agg(n::text, ' '), 'none') FROM r", pgx.QueryExecModeSimpleProtocol).Scan(&rows))
		return rows
	}
	// The snapshot is taken without a lock on the table, so a TRUNCATE would go ahead and show it no rows.
	_, err := reader.Exec(t.Context(), "SET ROLE table_reader; BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
	b.must(err)
	b.load(2, "SELECT 2 AS n")
	same(t, read(), "1")
	b.load(3, "SELECT 3 AS n") // which does not wait for the reader's lock
	same(t, read(), "1")
	_, err = reader.Exec(t.Context(), "COMMIT")
	b.must(err)
	b.load(4, "SELECT 4 AS n, 5 AS added")
	same(t, read(), "4")
}

func TestALockedTableIsABoundedWait(t *testing.T) {
	onBothTargets(t, func(t *testing.T, b *board) {
		b.load(1, "SELECT 1 AS n")
		var release func() error
		if b.engine == "postgres" {
			holder := b.connect()
			_, err := holder.Exec(t.Context(), "BEGIN; LOCK TABLE r IN SHARE MODE")
			b.must(err)
			release = func() error { return holder.Close(t.Context()) }
		} else {
			reader, err := duckdb.Open(t.Context(), b.dsn)
			b.must(err)
			release = reader.Close
		}
		b.runner.lockWait = 50 * time.Millisecond
		contains(t, b.refused("SELECT 2 AS n"), " locked ")
		same(t, len(b.waits), 2)

		b.runner.lockWait = time.Hour
		contains(t, b.run(b.report("timeout: 1s\n"+b.yaml("SELECT 2 AS n", b.sink("r"))), Options{}, audit.Failed).Err.Error(), "timeout of 1s")

		b.runner.lockWait = 50 * time.Millisecond
		b.runner.sleep = func(context.Context, time.Duration) error { return release() }
		contains(t, strings.Join(b.load(1, "SELECT 3 AS n").Retries, ""), " locked ")
		same(t, b.list("n", "r"), "3")
	})
}

func TestADuckDBFileIsNotReadWhileThisProcessLoadsIt(t *testing.T) {
	b := newBoard(t, "duckdb", "duckdb")
	b.dsn = b.path("new/100% #1.duckdb")
	b.load(1, "SELECT 1 AS n")
	b.must(os.Link(b.dsn, b.path("link.duckdb")))
	release, err := duckfile.Own(b.dsn)
	b.must(err)
	_, err = duckdb.Open(t.Context(), b.path("link.duckdb"))
	same(t, dialects.Transient(err), true)
	release()
	b.dsn = b.path("link.duckdb")
	same(t, b.list("n", "r"), "1")
}

func TestAFileThatIsNoDatabaseTakesNoTable(t *testing.T) {
	b := newBoard(t, "duckdb", "duckdb")
	for _, name := range []string{"notes.txt", "rows.json"} {
		b.dsn = b.path(name)
		b.must(os.WriteFile(b.dsn, []byte(`{"a": 1}`), 0o644))
		contains(t, b.refused("SELECT 1 AS n"), "DuckDB database")
		same(t, b.read(name), `{"a": 1}`)
	}
}

func TestATableLoadsThroughAPoolOfOne(t *testing.T) {
	b := newBoard(t, "duckdb", "postgres")
	b.dsn = pgtest.Pooled(t, b.dsn, "default_pool_size=1")
	b.readFrom("postgres", b.dsn)
	for range 2 {
		b.run(b.report(b.yaml("SELECT generate_series(1, 50000) AS n", b.sink("r"), b.sink("days, replace: date"))), Options{}, audit.OK)
	}
	same(t, b.value("SELECT count(*) FROM r JOIN days USING (n)"), "50000")
	// The next client of that connection inherits nothing.
	same(t, b.value("SELECT current_setting('lock_timeout') || count(*) FROM pg_locks WHERE locktype = 'advisory'"), "00")
}

func TestACommitWithNoAnswerIsUnconfirmed(t *testing.T) {
	b := newBoard(t, "duckdb", "postgres")
	first := newBoard(t, "duckdb", "duckdb")
	b.load(1, "SELECT 1 AS n")
	// The runner reads its clock for the audit record, between the load and the commit.
	b.runner.Now = func() time.Time {
		b.exec("SELECT pg_terminate_backend(pid, 60000) FROM pg_locks WHERE locktype = 'advisory'")
		return time.Now()
	}
	b.run(b.report(b.yaml("SELECT 2 AS n", first.sink("r"), b.sink("r"), "{type: csv, path: out/q.csv}")), Options{}, audit.Failed)
	var m manifest
	b.must(readJSON(b.path("state/manifests/kpis/2026-03-01.json"), &m))
	entry := m.Queries[0]
	same(t, fmt.Sprint(len(entry.Outputs), len(entry.Unconfirmed)), "1 1")
	contains(t, entry.Outputs[0].Path, "duckdb://")
	contains(t, entry.Unconfirmed[0].Path, "postgres://")
	same(t, first.list("n", "r")+b.list("n", "r")+b.files("out"), "21")
}

func TestAPublishedTableSaysWhatItNeeds(t *testing.T) {
	b := newBoard(t, "duckdb", "postgres")
	b.exec("CREATE PUBLICATION everything FOR ALL TABLES")
	b.load(1, "SELECT 1 AS n")
	contains(t, b.refused("SELECT 2 AS n"), "set REPLICA IDENTITY using ALTER TABLE")
	b.exec("ALTER TABLE r REPLICA IDENTITY FULL")
	b.load(2, "SELECT 2 AS n")
	same(t, b.list("n", "r"), "2")
}

func TestATableSinkNeedsOnlyItsSchemaAndShowsNoPassword(t *testing.T) {
	const secret = "s3cr3tw0rd"
	b := newBoard(t, "duckdb", "postgres")
	var log strings.Builder
	b.runner.Log = zerolog.New(&log)
	b.exec("CREATE ROLE table_loader LOGIN; CREATE SCHEMA kpi; GRANT USAGE, CREATE ON SCHEMA kpi TO table_loader")
	into := func(dsn, table string, want audit.Status) string {
		t.Setenv("BOARD_DSN", dsn)
		sink := "{type: table, warehouse: {type: postgres, dsn: '${BOARD_DSN}'}, table: " + table + "}"
		err := b.run(b.report(b.yaml("SELECT 1 AS n", sink, "{type: html, path: page.html}")), Options{}, want).Err
		log.WriteString(fmt.Sprint(err) + b.read("page.html") + b.read("state/manifests/kpis/2026-03-01.json"))
		return fmt.Sprint(err)
	}
	dsn := strings.Replace(b.dsn, "postgres@", "table_loader:"+secret+"@", 1)
	into(dsn, "kpi.r", audit.OK)
	contains(t, into(dsn, "other.r", audit.Failed), `cannot create the schema "other"`)
	contains(t, into(strings.Replace(dsn, "table_loader", "nobody_at_all", 1), "kpi.r", audit.Failed), "does not exist")
	contains(t, into(dsn+"&sslmode="+secret+"&connect_timeout=x", "kpi.r", audit.Failed), "DSN cannot be read")
	if all := log.String() + b.read("state/"+audit.LogName); strings.Contains(all, secret) {
		t.Errorf("the password shows in %s", all)
	}
}
