package filetable_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filesample"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/taqa"
)

// wholly reads every row through the rewrite.
var wholly = taqa.Options{Error: 0.05, MinRows: 10, MaxRate: 1, PilotRate: 1}

func TestEveryWayToParquetIsSampled(t *testing.T) {
	f := newFolder(t)
	f.parquet("lake", "SELECT i AS x, i % 4 AS k, 'it''s ' || i % 3 AS s FROM range(12_000) r(i)", "PARTITION_BY (k, s)")
	f.write("kinds.csv", "k,weight\n1,10\n2,20\n")
	ducktest.Exec(t, f.path("w.duckdb"), "CREATE VIEW v AS FROM "+engine.Literal(strings.ReplaceAll(f.dir, "[", "[[]")+"/lake/**/*.parquet"))
	w := f.open(f.path("w.duckdb"), "events", "lake", "kinds", "kinds.csv")
	for _, from := range []string{
		"events", "v", "'lake/*/*/*.parquet'", "read_parquet('lake/**/*.parquet', union_by_name = true) AS e", "events JOIN kinds USING (k)",
	} {
		for filter, files := range map[string]int{
			"x > 0": 12, "k IN (1, 2) AND s = 'it''s 1' AND k * 2 < 4": 1, "k = 1 OR s LIKE '%2'": 6,
			"x > (SELECT min(x) FROM events WHERE k = 3)": 12,
		} {
			sql := "SELECT count(*), sum(x) FROM " + from + " WHERE " + filter
			want, _, err := f.ask(w, sql, taqa.Options{})
			f.must(err)
			got, decision, err := f.ask(w, sql, wholly)
			read := slices.ContainsFunc(decision.Statements, func(s taqa.Statement) bool { return strings.Contains(s.SQL, fmt.Sprintf("/* %d of the files", files)) })
			if got != want || err != nil || decision.Mode != taqa.Approximate || !read {
				t.Errorf("%s gave %s, want %s from %d files: %v %+v", sql, got, want, files, err, decision)
			}
		}
	}
}

func TestAFileThatIsListedTwiceIsReadExactly(t *testing.T) {
	f := newFolder(t)
	f.parquet("a.parquet", "SELECT 1 AS x FROM range(100)")
	f.parquet("b.parquet", "SELECT 2 AS x FROM range(100)")
	got, decision, err := f.ask(f.open(engine.InMemory), "SELECT sum(x) FROM read_parquet(['*.parquet', 'a.parquet'])", wholly)
	if got != "400" || decision.Mode != taqa.Exact || !strings.Contains(decision.Detail, "a.parquet twice") {
		t.Error(got, err, decision.Detail)
	}
}

func TestEveryWayToTurnAnOptionOff(t *testing.T) {
	f := newFolder(t)
	f.parquet("own/k=1/a.parquet", "SELECT 5 AS k FROM range(100)")
	f.parquet("types/a.parquet", "SELECT 1 AS x")
	f.parquet("types/b.parquet", "SELECT 1.4 AS x")
	w := f.open(engine.InMemory)
	for _, off := range []string{"false", "0", "'f'", "false::BOOLEAN", "(NOT true)"} {
		got, decision, err := f.ask(w, "SELECT sum(k) FROM read_parquet('own/*/*.parquet', hive_partitioning = "+off+")", wholly)
		if got != "500" || decision.Mode != taqa.Approximate {
			t.Error(off, got, err, decision.Detail)
		}
		f.expectError(w, "SELECT sum(x) FROM read_parquet('types/*.parquet', union_by_name = "+off+")", "columns differ")
	}
}

func TestFootersAreRemembered(t *testing.T) {
	f := newFolder(t)
	f.parquet("lake", "SELECT i % 10 AS x, i // 10 AS k FROM range(2500) r(i)", "PARTITION_BY k")
	night := func(want string, wantsFooters bool) {
		t.Helper()
		got, decision, err := f.ask(f.open(engine.InMemory, "t", "lake"), "SELECT sum(x) FROM t", wholly)
		read := slices.ContainsFunc(decision.Statements, func(s taqa.Statement) bool { return strings.Contains(s.SQL, "parquet_metadata") })
		if got != want || err != nil || read != wantsFooters || decision.Mode != taqa.Approximate {
			t.Errorf("got %s and %v, want %s; read footers: %v; %s", got, err, want, read, decision.Detail)
		}
	}
	night("11250", true)
	night("11250", false)
	f.parquet("lake/k=7/data_0.parquet", "SELECT 1000::BIGINT AS x")
	night("12205", true)
	stored, err := filepath.Glob(strings.ReplaceAll(f.path("memory"), "[", "[[]") + "/*")
	f.must(err)
	data, err := os.ReadFile(stored[0])
	f.must(err)
	data[len(data)/2]++
	f.must(os.WriteFile(stored[0], data, 0o644))
	night("12205", true)
	// The exact query is planned with some of the files, and must run on all of them.
	f.parquet("lake/k=7/data_1.parquet", "SELECT 1::BIGINT AS x")
	f.expect(f.open(engine.InMemory, "t", "lake"), "SELECT sum(x) FROM t", "12206")
	// So must a view that needs the reader's own columns, beside a table that is sampled.
	f.parquet("lake/k=7/data_2.parquet", "SELECT 1::BIGINT AS x")
	f.parquet("ones.parquet", "SELECT 1 AS n FROM range(50)")
	ducktest.Exec(t, f.path("w.duckdb"), "CREATE VIEW v AS SELECT x, filename FROM read_parquet("+engine.Literal(strings.ReplaceAll(f.dir, "[", "[[]")+"/lake/*/*.parquet")+")")
	got, decision, err := f.ask(f.open(f.path("w.duckdb")), "SELECT sum(x * n) FROM 'ones.parquet', (FROM v) AS named", wholly)
	if got != fmt.Sprint(50*12207) || decision.Mode != taqa.Approximate {
		t.Error(got, err, decision.Detail)
	}
}

// TestAnOutlineHidesNoScan has a first branch that is empty in the first files of its folder, but not in all of them.
func TestAnOutlineHidesNoScan(t *testing.T) {
	f := newFolder(t)
	f.parquet("parts", "SELECT i // 10 AS p, i AS x FROM range(2100) r(i)", "PARTITION_BY p")
	for p := range 210 {
		f.must(os.Rename(f.path(fmt.Sprintf("parts/p=%d/data_0.parquet", p)), f.path(fmt.Sprintf("lake/k=%d/%03d.parquet", p/70, p))))
	}
	ducktest.Exec(t, f.path("w.duckdb"), "CREATE VIEW named AS SELECT x, filename AS path FROM read_parquet("+engine.Literal(strings.ReplaceAll(f.dir, "[", "[[]")+"/lake/*/*.parquet")+")")
	w := f.open(f.path("w.duckdb"), "t", "lake")
	for filter, want := range map[string]string{"x >= 400": "1000", "x IN (SELECT x FROM named WHERE path LIKE '%040.parquet')": "710"} {
		got, decision, err := f.ask(w, "SELECT count(x) FROM (FROM t WHERE k = 0 AND "+filter+" UNION ALL FROM t WHERE k = 1)", wholly)
		if got != want || decision.Mode != taqa.Approximate {
			t.Errorf("%s gave %s, want %s: %v %s", filter, got, want, err, decision.Detail)
		}
	}
}

func TestNoColumnHasAnothersExtremes(t *testing.T) {
	f := newFolder(t)
	f.parquet("t.parquet", `SELECT i AS "É", 1 AS "é" FROM range(100) r(i)`)
	w := f.open(engine.InMemory, "t", "t.parquet")
	_, _, err := f.ask(w, `SELECT sum("É") FROM t`, wholly)
	f.must(err)
	s, err := w.Begin(t.Context(), func(string) {})
	f.must(err)
	defer func() { f.must(s.Close()) }()
	pages := s.(*filesample.Session).Pages()
	if e := pages[0].Footers[0].Ranges[0]; e.Min > 0 || e.Max < 99 {
		t.Errorf("values from 0 to 99 have the extremes %+v", e)
	}
}
