package jobs

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

// board is a fixture with a database for table sinks.
type board struct {
	*fixture
	engine, dsn string
}

// newBoard has an empty database of the target engine, and another of the source engine.
func newBoard(t *testing.T, source, target string) *board {
	b := &board{fixture: newFixture(t, "duckdb", ":memory:"), engine: target}
	if source == "postgres" {
		b.readFrom(source, pgtest.Database(t))
	}
	b.dsn = b.path("kpi.duckdb") // named like a schema, which DuckDB finds ambiguous
	if target == "postgres" {
		b.dsn = pgtest.Database(t)
	}
	return b
}

func onBothTargets(t *testing.T, test func(*testing.T, *board)) {
	for _, target := range []string{"postgres", "duckdb"} {
		t.Run(target, func(t *testing.T) { test(t, newBoard(t, "duckdb", target)) })
	}
}

func (b *board) readFrom(engine, dsn string) {
	b.warehouse = fmt.Sprintf("warehouse: {type: %s, dsn: %q}\n", engine, dsn)
}

// sink is one entry of a list. keys start with the table.
func (b *board) sink(keys string) string {
	return fmt.Sprintf("{type: table, warehouse: {type: %s, dsn: %q}, table: %s}", b.engine, b.dsn, keys)
}

// yaml is a report with one query, named q.
func (b *board) yaml(sql string, sinks ...string) string {
	return fmt.Sprintf("queries: [{name: q, sql: %q}]\nsinks: [%s]\n", sql, strings.Join(sinks, ", "))
}

// load runs sql into the table r, for a day in March.
func (b *board) load(day int, sql string) Result {
	b.Helper()
	return b.run(b.report(b.yaml(sql, b.sink("r"))), march(day), audit.OK).Results[0]
}

// refused returns the error of a run of sql into the table r.
func (b *board) refused(sql string) string {
	b.Helper()
	return b.run(b.report(b.yaml(sql, b.sink("r"))), Options{}, audit.Failed).Err.Error()
}

func (b *board) exec(sql string) {
	b.Helper()
	if b.engine == "postgres" {
		pgtest.Exec(b, b.dsn, sql)
	} else {
		ducktest.Exec(b, b.dsn, sql)
	}
}

// value returns the one cell of a query, as text.
func (b *board) value(sql string) (text string) {
	b.Helper()
	sql = "SELECT coalesce((" + sql + ")::text, 'NULL')"
	if b.engine == "duckdb" {
		return ducktest.Value(b, b.dsn, sql)
	}
	conn := b.connect()
	defer func() { _ = conn.Close(b.Context()) }()
	b.must(conn.QueryRow(b.Context(), sql, pgx.QueryExecModeSimpleProtocol).Scan(&text))
	return text
}

// list returns an expression's value in each row of a table, sorted.
func (b *board) list(expr, table string) string {
	b.Helper()
	return b.value(fmt.Sprintf("SELECT string_agg(x, ' ' ORDER BY x) FROM (SELECT coalesce((%s)::text, 'NULL') AS x FROM %s) AS s", expr, table))
}

// columns lists those of the table r.
func (b *board) columns() string {
	b.Helper()
	return b.value("SELECT string_agg(column_name || ' ' || lower(data_type), ', ' ORDER BY ordinal_position) FROM information_schema.columns WHERE table_name = 'r'")
}

func (b *board) connect() *pgx.Conn {
	b.Helper()
	conn, err := pgx.Connect(b.Context(), b.dsn)
	b.must(err)
	b.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}
