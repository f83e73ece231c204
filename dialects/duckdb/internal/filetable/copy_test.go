package filetable_test

import (
	"fmt"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/taqa"
)

// openSpilling opens t.csv as the table t, with a spill folder that the test can look into.
func (f folder) openSpilling() (w dialects.Warehouse, copies func() []string) {
	spill := f.TempDir()
	return f.open(":memory:?threads=3&temp_directory="+url.QueryEscape(spill), "t", "t.csv"), func() []string {
		found, err := filepath.Glob(filepath.Join(spill, "*", "*.parquet"))
		f.must(err)
		return found
	}
}

// openSession may be closed before the test ends.
type openSession struct {
	contract.Session
	close func() error
}

func (s openSession) Close() error { return s.close() }

// copyOnce describes a query on one table of files, and offers to copy that. The session stays open.
func (f folder) copyOnce(w dialects.Warehouse, sql string, readers int) (session openSession, copied bool) {
	f.Helper()
	begun, err := w.Begin(f.Context(), func(string) {})
	f.must(err)
	session = openSession{begun, sync.OnceValue(begun.Close)}
	f.Cleanup(func() { f.must(session.Close()) })
	_, err = session.Parse(f.Context(), sql)
	f.must(err)
	_, err = session.Describe(f.Context(), sql)
	f.must(err)
	name := begun.(interface{ Sources() []*filetable.Source }).Sources()[0].Name.Last()
	tables, _, err := session.Lookup(f.Context(), []sqltree.Name{{name}}, nil)
	f.must(err)
	copied, err = begun.(contract.Copier).CopyOnce(f.Context(), &tables[0], readers)
	f.must(err)
	return session, copied
}

func (f folder) mustCopy(w dialects.Warehouse, sql string) openSession {
	f.Helper()
	session, copied := f.copyOnce(w, sql, filetable.LeastReaders)
	if !copied {
		f.Fatalf("%s: no copy was made", sql)
	}
	return session
}

func readsCopy(d taqa.Decision) bool {
	return slices.ContainsFunc(d.Statements, func(s taqa.Statement) bool { return strings.Contains(s.SQL, "_copy')") })
}

// manyLines is a CSV file that is large enough to be copied.
func manyLines(header, line string) string {
	return header + "\n" + strings.Repeat(line+"\n", 1+(1<<20)/len(line))
}

func TestACopyGivesTheSameAnswers(t *testing.T) {
	f := newFolder(t)
	ducktest.Exec(f, "", `COPY (SELECT i, ['-0.0', '0.0', 'nan', 'inf', '0.1', '5e-324', NULL][1 + i % 7] AS x, ['-0.0', '1.5'][1 + i % 2] AS zero,
		['a', '', 'é "q", ' || chr(10), NULL][1 + i % 4] AS "it's", ['2024-02-29', 'infinity', '0001-01-01'][1 + i % 3] AS day,
		TIMESTAMP '1969-12-31 23:59:59.999999' + to_seconds(i) AS ts, ['2024-06-01 12:00:00+02', '2024-06-01 12:00:00'][1 + i % 2] AS zoned,
		['24:00:00', '01:02:03.000004'][1 + i % 2] AS clock, i % 2 = 0 AS flag FROM range(130000) r(i)) TO `+engine.Literal(f.path("t.csv")))
	const typed = `read_csv('t.csv', types = {'i': 'DECIMAL(30, 3)', 'x': 'FLOAT', 'zoned': 'TIMESTAMPTZ', 'clock': 'TIME'})`
	for _, table := range []string{"t", typed} {
		w, _ := f.openSpilling()
		queries := []string{
			"SELECT md5(string_agg(CAST(r AS VARCHAR))), any_value(typeof(r)) FROM (SELECT * FROM %s LIMIT 2000 OFFSET 122000) r",
			"SELECT sum(hash(CAST(r AS VARCHAR))) FROM %s r",
			"SELECT count(*) FROM %s WHERE x > 'inf'", "SELECT count(*) FROM %s WHERE zero = 0", "SELECT max(x), min(day), max(day) FROM %s",
			"SELECT DISTINCT filename FROM %s",
		}
		want := make([]string, len(queries))
		for i := range queries {
			var err error
			queries[i] = fmt.Sprintf(queries[i], table)
			want[i], _, err = f.ask(w, queries[i], taqa.Options{})
			f.must(err)
		}
		f.mustCopy(w, "FROM "+table)
		for i, sql := range queries {
			if got, decision, err := f.ask(w, sql, taqa.Options{}); got != want[i] || err != nil || !readsCopy(decision) {
				t.Errorf("%s gave %q and %v, want %q from the copy", sql, got, err, want[i])
			}
		}
		_, decision, err := f.ask(w, "SELECT max(zoned) FROM "+table, taqa.Options{TimeZone: "Asia/Tokyo"})
		if err != nil || readsCopy(decision) {
			t.Errorf("another zone must parse the file itself, and gave %v", err)
		}
	}
}

func TestACopyIsSampled(t *testing.T) {
	f := newFolder(t)
	ducktest.Exec(f, "", "COPY (SELECT hash(i) % 500000 AS visitor FROM range(2000000) r(i)) TO "+engine.Literal(f.path("t.csv")))
	w, _ := f.openSpilling()
	f.mustCopy(w, "FROM t")
	got, decision, err := f.ask(w, "SELECT count(DISTINCT visitor) FROM t", taqa.Options{Error: 0.1, PilotRate: 0.05})
	f.must(err)
	// All but e⁻⁴ of the visitors occur.
	if count, _ := strconv.ParseFloat(got, 64); decision.Mode != taqa.Approximate || math.Abs(count/490_800-1) > 0.3 {
		t.Errorf("got %s, as %s: %s", got, decision.Mode, decision.Detail)
	}
}

func TestAChangedFileIsNeverAnsweredFromItsCopy(t *testing.T) {
	f := newFolder(t)
	f.write("t.csv", manyLines("n", "1000000"))
	before, err := os.Stat(f.path("t.csv"))
	f.must(err)
	w, copies := f.openSpilling()
	const sql = "SELECT max(n) FROM t"
	session := f.mustCopy(w, sql)
	rows, err := session.Query(t.Context(), sql)
	f.must(err)
	if values, err := rowset.Collect(rows); err != nil || values[0][0].Int != 1000000 {
		t.Errorf("the session that copied got %v and %v", values, err)
	}

	f.write("t.csv", manyLines("n", "2000000"))
	f.must(os.Chtimes(f.path("t.csv"), before.ModTime(), before.ModTime()))
	f.expect(w, sql, "2000000")
	if _, err := session.Query(t.Context(), sql); err == nil || !strings.Contains(err.Error(), "changed") {
		t.Errorf("a session that holds the stale copy got %v", err)
	}
	f.must(session.Close())
	if left := copies(); len(left) != 0 {
		t.Errorf("the stale copy stays: %v", left)
	}

	f.must(f.mustCopy(w, sql).Close())
	f.expect(w, sql, "2000000")
	f.write("t.csv", manyLines("n", "2000000")+"3000000\n")
	f.expect(w, sql, "3000000")
}

func TestOneCopyServesEverySessionUntilTheWarehouseCloses(t *testing.T) {
	f := newFolder(t)
	f.write("t.csv", manyLines("n", "1000000"))
	w, copies := f.openSpilling()
	for _, step := range []struct{ readers, files int }{{filetable.LeastReaders - 1, 0}, {filetable.LeastReaders, 1}, {1, 1}, {100, 1}} {
		session, copied := f.copyOnce(w, "FROM t", step.readers)
		f.must(session.Close())
		if copied != (step.files > 0) || len(copies()) != step.files {
			t.Errorf("%d readers: copied is %v, with the files %v", step.readers, copied, copies())
		}
	}
	f.must(w.Close())
	if left := copies(); len(left) != 0 {
		t.Errorf("the copy stays: %v", left)
	}
}

func TestWhatCannotBeCopiedIsReadAsCSV(t *testing.T) {
	f := newFolder(t)
	f.write("t.csv", manyLines("n,m", "1000000,1")+"2000000,oops\n")
	f.write("day=1/t.csv", manyLines("n", "2000000"))
	w, copies := f.openSpilling()
	noRoom := f.open(":memory:?temp_directory="+url.QueryEscape(filepath.Join(f.path("t.csv"), "spill")), "t", "t.csv")
	for table, w := range map[string]dialects.Warehouse{
		"'t.csv'": w,
		"read_csv('t.csv', ignore_errors = true)":                     w,
		"read_csv('t.csv', types = {'n': 'HUGEINT', 'm': 'VARCHAR'})": w,
		"'day=1/t.csv'": w,
		"t":             noRoom,
	} {
		sql := "SELECT max(n) FROM " + table
		session, copied := f.copyOnce(w, sql, 100)
		if copied || len(copies()) > 0 {
			t.Errorf("%s was copied, and left %v", table, copies())
		}
		rows, err := session.Query(t.Context(), sql)
		f.must(err)
		f.must(rows.Close())
		f.expect(w, sql, "2000000")
	}
}
