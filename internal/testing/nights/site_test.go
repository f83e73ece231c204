package nights

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/dialects/postgres"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/taqa"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// site is a warehouse with the tables events and shops, and a state folder.
type site struct {
	t *testing.T
	// exec changes the data, and open connects to it as it then is.
	exec func(statements ...string)
	open func() (dialects.Warehouse, error)
	// hasViews is set unless the tables are files.
	hasViews bool
	zone     string
	options  taqa.HistoryOptions
}

func newSite(t *testing.T, zone string) *site {
	return &site{t: t, zone: zone, options: taqa.HistoryOptions{
		Tables: []taqa.IncrementalTable{{Name: "events", Time: "ts", SettlesAfter: 3 * 24 * time.Hour}},
		Folder: filepath.Join(t.TempDir(), "kept"), Report: "test", Now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC),
	}}
}

func eventsSQL(timeType string) string {
	return "CREATE TABLE events (id integer, ts " + timeType + ", kind varchar(40), shop integer, who bigint, amount decimal(12, 2), score float8, flag boolean)"
}

const shopsSQL = "CREATE TABLE shops AS SELECT i AS shop, 'region ' || (i % 3) AS region FROM generate_series(0, 5) AS s (i)"

func onDuckDB(t *testing.T, timeType, zone string) *site {
	s, path := newSite(t, zone), filepath.Join(t.TempDir(), "shop.duckdb")
	s.hasViews = true
	s.exec = func(statements ...string) {
		ducktest.Exec(t, path, "SET TimeZone = 'UTC';"+strings.Join(statements, ";"))
	}
	s.open = func() (dialects.Warehouse, error) { return duckdb.Open(t.Context(), path+"?threads=1") }
	s.exec(eventsSQL(timeType), shopsSQL)
	return s
}

// onFiles copies a database to files after each change, with a folder for each value of a key. As a copying tool may, it
// leaves a changed file with the time that it had.
func onFiles(t *testing.T, timeType, format, selection, key string) *site {
	s, lake := onDuckDB(t, timeType, "UTC"), t.TempDir()
	change := s.exec
	s.hasViews = false
	s.exec = func(statements ...string) {
		draft := t.TempDir()
		change(append(statements,
			fmt.Sprintf("COPY (SELECT %s FROM events ORDER BY ALL) TO '%s/events' (FORMAT %s, PARTITION_BY (%s))", selection, draft, format, key),
			fmt.Sprintf("COPY (FROM shops ORDER BY ALL) TO '%s/shops.%s'", draft, format))...)
		mirror(t, draft, lake)
	}
	s.open = func() (dialects.Warehouse, error) {
		return duckdb.OpenFiles(t.Context(), ":memory:?threads=1", duckdb.Files{Folder: lake, Tables: map[string]string{"events": "events", "shops": "shops." + format}})
	}
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// filesIn lists the files under a folder, relative to it.
func filesIn(folder string) (names []string) {
	_ = filepath.WalkDir(folder, func(path string, entry os.DirEntry, err error) error { // the folder may not be there
		if err == nil && !entry.IsDir() {
			names = append(names, strings.TrimPrefix(path, folder))
		}
		return nil
	})
	return names
}

func mirror(t *testing.T, from, to string) {
	wanted := filesIn(from)
	for _, name := range filesIn(to) {
		if !slices.Contains(wanted, name) {
			must(t, os.Remove(to+name))
		}
	}
	for _, name := range wanted {
		data, err := os.ReadFile(from + name)
		must(t, err)
		if old, _ := os.ReadFile(to + name); !bytes.Equal(old, data) {
			must(t, os.MkdirAll(filepath.Dir(to+name), 0o755))
			must(t, os.WriteFile(to+name, data, 0o644))
			must(t, os.Chtimes(to+name, time.Time{}, time.Unix(1e9, 0)))
		}
	}
}

// onPostgres connects as a role that may only read. partitions are statements that follow a PARTITION BY.
func onPostgres(t *testing.T, timeType, zone string, pooled bool, partitions ...string) *site {
	s, owner := newSite(t, zone), pgtest.Database(t)
	s.hasViews = true
	s.exec = func(statements ...string) {
		pgtest.Exec(t, owner, append([]string{"SET TimeZone = 'UTC'"}, statements...)...)
	}
	role := "reader_" + strings.TrimSuffix(filepath.Base(owner), "?sslmode=disable")
	events := eventsSQL(timeType)
	if partitions != nil {
		events += " PARTITION BY RANGE (ts)"
	}
	s.exec(slices.Concat([]string{
		"CREATE ROLE " + role + " LOGIN", "ALTER ROLE " + role + " SET default_transaction_read_only = on",
		"ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO " + role, events, shopsSQL,
	}, partitions)...)
	dsn := strings.Replace(owner, "postgres@", role+"@", 1)
	if pooled {
		dsn = pgtest.Pooled(t, dsn)
	}
	s.open = func() (dialects.Warehouse, error) { return postgres.Open(t.Context(), dsn) }
	return s
}

// alter gives each of the site's sessions another history.
func (s *site) alter(change func(contract.History) contract.History) {
	open := s.open
	s.open = func() (dialects.Warehouse, error) {
		w, err := open()
		return altered{w, change}, err
	}
}

type altered struct {
	dialects.Warehouse
	change func(contract.History) contract.History
}

func (w altered) Begin(ctx context.Context, record func(string)) (dialects.Session, error) {
	s, err := w.Warehouse.Begin(ctx, record)
	return alteredSession{s, w.change}, err
}

type alteredSession struct {
	dialects.Session
	change func(contract.History) contract.History
}

func (s alteredSession) History() contract.History { return s.change(s.Session.History()) }

// night is one run.
type night struct {
	*site
	warehouse dialects.Warehouse
	history   *taqa.History
	date      string
}

// night runs some work for a date, as a run at two in the morning would.
func (s *site) night(date time.Time, work func(night)) {
	s.t.Helper()
	zone, err := time.LoadLocation(s.zone)
	must(s.t, err)
	w, err := s.open()
	must(s.t, err)
	defer func() { must(s.t, w.Close()) }()
	options := s.options
	options.At = time.Date(date.Year(), date.Month(), date.Day(), 2, 0, 0, 0, zone)
	work(night{s, w, taqa.NewHistory(options), "DATE '" + date.Format(time.DateOnly) + "'"})
}

type result struct {
	taqa.Decision
	columns []taqa.Column
	rows    [][]taqa.Value
}

func (n night) run(ctx context.Context, sql string, options taqa.Options) (result, error) {
	options.TimeZone, options.HistoryKey = n.zone, sql
	answer, err := taqa.Run(ctx, n.warehouse, strings.ReplaceAll(sql, "{{date}}", n.date), options)
	if err != nil {
		return result{}, err
	}
	got := result{Decision: answer.Decision, columns: answer.Rows.Columns()}
	got.rows, err = rowset.Collect(answer.Rows)
	return got, err
}

// compare answers a query with the night's history, and says how that differs from the exact answer.
func (n night) compare(sql string) (got result, difference string) {
	n.t.Helper()
	got, err := n.run(n.t.Context(), sql, taqa.Options{History: n.history})
	if err != nil {
		n.t.Fatalf("%s\n%v", sql, err)
	}
	want, err := n.run(n.t.Context(), sql, taqa.Options{})
	must(n.t, err)
	if !slices.Equal(got.columns, want.columns) {
		return got, fmt.Sprintf("the columns are %v, and should be %v", got.columns, want.columns)
	}
	if len(got.rows) != len(want.rows) {
		return got, fmt.Sprintf("there are %d rows, and should be %d", len(got.rows), len(want.rows))
	}
	for i := range got.rows {
		if !slices.EqualFunc(got.rows[i], want.rows[i], isSame) {
			return got, fmt.Sprintf("row %d is %v, and should be %v", i, got.rows[i], want.rows[i])
		}
	}
	return got, ""
}

// isSame allows a float the rounding that comes of adding in another order, and no other value any difference.
func isSame(a, b taqa.Value) bool {
	near := math.Abs(a.Float-b.Float) <= 1e-10*max(1, math.Abs(b.Float)) || fmt.Sprint(a.Float) == fmt.Sprint(b.Float)
	a.Float, b.Float = 0, 0
	return near && a == b
}

// check is compare for an answer that must be right.
func (n night) check(sql string) result {
	n.t.Helper()
	got, difference := n.compare(sql)
	if difference != "" {
		n.t.Errorf("on %s, %s\n%s", n.date, sql, difference)
	}
	return got
}

// kept is check for a query that must be kept whole.
func (n night) kept(sql string) taqa.Kept {
	n.t.Helper()
	got := n.check(sql)
	if got.Reason != taqa.Incremental || got.Kept == nil {
		n.t.Errorf("on %s, %s\nis %s, and not kept: %s", n.date, sql, got.Reason, got.NotKept)
		return taqa.Kept{}
	}
	return *got.Kept
}
