package duckdb

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/taqa"
)

// wholly reads every row through the rewrite.
var wholly = taqa.Options{Error: 0.05, MinRows: 10, MaxRate: 1, PilotRate: 1}

// TestTheEnginesUnitOnParquet holds DuckDB to what tableSample takes for granted: it keeps or drops whole vectors, which
// start at their row group, and each independently of the last.
func TestTheEnginesUnitOnParquet(t *testing.T) {
	f := newFolder(t)
	f.parquet("t/large.parquet", "SELECT i FROM range(600_000) r(i)")
	f.parquet("t/short.parquet", "SELECT i FROM range(300_000) r(i) WHERE hash(i) % 3 > 0", "ROW_GROUP_SIZE 3000")
	f.parquet("t/tiny", "SELECT i, i // 9 AS k FROM range(900) r(i)", "PARTITION_BY k")
	t.Chdir(f.path("t"))
	ducktest.Exec(t, "w.duckdb", `CREATE TABLE groups AS SELECT file_name AS path, row_group_num_rows AS size,
			sum(size) OVER (PARTITION BY file_name ORDER BY row_group_id) - size AS start FROM parquet_metadata('**/*.parquet');
		CREATE TABLE s AS SELECT filename, file_row_number AS n FROM read_parquet('**/*.parquet', hive_partitioning = false) TABLESAMPLE SYSTEM(50%);
		CREATE TABLE drawn AS SELECT path, start, (n - start) // 2048 AS v, count(*) AS found, least(2048, any_value(size) - 2048 * v) AS whole
		FROM s JOIN groups ON filename = path AND n >= start AND n < start + size GROUP BY 1, 2, 3`)
	number := func(sql string) float64 {
		x, err := strconv.ParseFloat(ducktest.Value(t, "w.duckdb", sql), 64)
		f.must(err)
		return x
	}
	if partial := number("SELECT count(*) FROM drawn WHERE found <> whole"); partial > 0 {
		t.Errorf("%v vectors were drawn in part", partial)
	}
	// Of 100 tiny files, 50 ± 5 are drawn. Of the large file's 288 pairs of neighbours in a row group, 72 ± 10 are.
	tiny := number("SELECT count(*) FROM drawn WHERE path LIKE '%tiny%'")
	pairs := number("SELECT count(*) FROM drawn a JOIN drawn b USING (path, start) WHERE b.v = a.v + 1 AND path LIKE '%large%'")
	if math.Abs(tiny-50) > 30 || math.Abs(pairs-72) > 55 {
		t.Errorf("%v tiny files and %v pairs were drawn", tiny, pairs)
	}
}

func TestEveryWayToParquetIsSampled(t *testing.T) {
	f := newFolder(t)
	f.parquet("lake", "SELECT i AS x, i % 4 AS k, 'it''s ' || i % 3 AS s FROM range(12_000) r(i)", "PARTITION_BY (k, s)")
	f.write("kinds.csv", "k,weight\n1,10\n2,20\n")
	ducktest.Exec(t, f.path("w.duckdb"), "CREATE VIEW v AS FROM "+literal(strings.ReplaceAll(f.dir, "[", "[[]")+"/lake/**/*.parquet"))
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
	got, decision, err := f.ask(f.open(inMemory), "SELECT sum(x) FROM read_parquet(['*.parquet', 'a.parquet'])", wholly)
	if got != "400" || decision.Mode != taqa.Exact || !strings.Contains(decision.Detail, "a.parquet twice") {
		t.Error(got, err, decision.Detail)
	}
}

func TestEveryWayToTurnAnOptionOff(t *testing.T) {
	f := newFolder(t)
	f.parquet("own/k=1/a.parquet", "SELECT 5 AS k FROM range(100)")
	f.parquet("types/a.parquet", "SELECT 1 AS x")
	f.parquet("types/b.parquet", "SELECT 1.4 AS x")
	w := f.open(inMemory)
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
		got, decision, err := f.ask(f.open(inMemory, "t", "lake"), "SELECT sum(x) FROM t", wholly)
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
	f.expect(f.open(inMemory, "t", "lake"), "SELECT sum(x) FROM t", "12206")
	// So must a view that needs the reader's own columns, beside a table that is sampled.
	f.parquet("lake/k=7/data_2.parquet", "SELECT 1::BIGINT AS x")
	f.parquet("ones.parquet", "SELECT 1 AS n FROM range(50)")
	ducktest.Exec(t, f.path("w.duckdb"), "CREATE VIEW v AS SELECT x, filename FROM read_parquet("+literal(strings.ReplaceAll(f.dir, "[", "[[]")+"/lake/*/*.parquet")+")")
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
	ducktest.Exec(t, f.path("w.duckdb"), "CREATE VIEW named AS SELECT x, filename AS path FROM read_parquet("+literal(strings.ReplaceAll(f.dir, "[", "[[]")+"/lake/*/*.parquet")+")")
	w := f.open(f.path("w.duckdb"), "t", "lake")
	for filter, want := range map[string]string{"x >= 400": "1000", "x IN (SELECT x FROM named WHERE path LIKE '%040.parquet')": "710"} {
		got, decision, err := f.ask(w, "SELECT count(x) FROM (FROM t WHERE k = 0 AND "+filter+" UNION ALL FROM t WHERE k = 1)", wholly)
		if got != want || decision.Mode != taqa.Approximate {
			t.Errorf("%s gave %s, want %s: %v %s", filter, got, want, err, decision.Detail)
		}
	}
}

func TestBlocksAreOfAboutOneSize(t *testing.T) {
	var files []*footer
	var rows int64
	for i := range int64(4000) {
		size := []int64{1, 3, 90, 100, 100, 100, 100, 100, 100, 100}[i%10] + i%500/499*2345 + i/3999*50_000
		files, rows = append(files, &footer{Groups: []int64{size}}), rows+size
	}
	b := layOutBlocks(files)
	covered := int64(b.exactRows)
	for _, block := range b.blocks {
		var own int64
		for _, p := range block {
			own += min(b.size, p.file.rows()-int64(max(p.n, 0))*b.size)
		}
		if covered += own; own > b.size {
			t.Errorf("a block has %d rows, and the size is %d", own, b.size)
		}
	}
	if mean := (rows - int64(b.exactRows)) / int64(len(b.blocks)); covered != rows || len(b.exact) != 1 || b.size > 2*mean {
		t.Errorf("%d of %d rows are covered, %d files exactly; the mean is %d, and the size %d", covered, rows, len(b.exact), mean, b.size)
	}
}

func TestNoColumnHasAnothersExtremes(t *testing.T) {
	f := newFolder(t)
	f.parquet("t.parquet", `SELECT i AS "É", 1 AS "é" FROM range(100) r(i)`)
	w := f.open(inMemory, "t", "t.parquet")
	_, _, err := f.ask(w, `SELECT sum("É") FROM t`, wholly)
	f.must(err)
	pages := slices.Collect(maps.Values(w.(*warehouse).lake.notes.pages))
	if e := pages[0].Footers[0].Ranges[0]; e.Min > 0 || e.Max < 99 {
		t.Errorf("values from 0 to 99 have the extremes %+v", e)
	}
}

func TestWhatFootersLeaveOutIsUnchecked(t *testing.T) {
	column := contract.Column{Name: "x", Type: "DOUBLE"}
	scan := func(odd extremes, count int) *fileScan {
		f := &fileScan{source: &source{rangedNames: []string{"x DOUBLE"}}, rows: 100_000, holders: map[string][]*footer{}}
		for i := range 100 {
			f.kept = append(f.kept, &footer{Groups: []int64{1000}, Ranges: []extremes{{Max: 10}}})
			if i < count {
				f.kept[i].Ranges[0] = odd
			}
		}
		return f
	}
	for name, c := range map[string]struct {
		odd              extremes
		count, holders   int
		mayScan, checked bool
	}{
		"ordinary": {checked: true}, "an outlier": {odd: extremes{Max: 1e6}, count: 1, holders: 1, checked: true},
		"a few blind files": {odd: unknownExtremes, count: 3, holders: 3, checked: true}, "many": {odd: unknownExtremes, count: 50},
		"many, scanned":       {odd: unknownExtremes, count: 50, holders: 50, mayScan: true, checked: true},
		"no count of NaN":     {odd: extremes{Max: 10, MayHideNaN: true}, count: 100},
		"no count, but asked": {odd: extremes{Max: 10, MayHideNaN: true}, count: 100, holders: 100, mayScan: true, checked: true},
	} {
		f, holders := scan(c.odd, c.count), 0
		extent := f.extent(column, c.mayScan)
		if (extent.Blind != "") != (name == "many") {
			t.Errorf("%s: blind is %q", name, extent.Blind)
		}
		above := extent.Above
		if above.Tail != nil {
			holders = len(f.holders[above.Tail.Condition])
		}
		if above.Checked != c.checked || holders != c.holders {
			t.Errorf("%s: %+v, from %d files", name, above, holders)
		}
	}
}

func TestSmallFilesDoNotMakeTheirValuesUsual(t *testing.T) {
	// Each layout has so many ordinary row groups, and a wild one after every so many of them.
	for name, c := range map[string]struct{ groups, rows, every, wildRows int64 }{
		"two late files": {48, 122_880, 24, 1000}, "one beside each": {10, 122_880, 1, 100}, "one beside a lone group": {1, 5_000_000, 1, 25_000},
		"in step with an even choice of groups": {25_344, 100, 99, 100},
	} {
		for _, sign := range []float64{1, -1} {
			f, wild := &fileScan{source: &source{rangedNames: []string{"x DOUBLE"}}, holders: map[string][]*footer{}}, 0
			for i := range c.groups {
				if i%c.every == 0 {
					f.kept = append(f.kept, &footer{Groups: []int64{c.wildRows}, Ranges: []extremes{{Min: sign*1500 - 500, Max: sign*1500 + 500}}})
					f.rows, wild = f.rows+c.wildRows, wild+1
				}
				f.kept, f.rows = append(f.kept, &footer{Groups: []int64{c.rows}, Ranges: []extremes{{Min: 10, Max: 20}}}), f.rows+c.rows
			}
			extent := f.extent(contract.Column{Name: "x", Type: "DOUBLE"}, false)
			if tail := cmp.Or(extent.Above.Tail, extent.Below.Tail); tail == nil || len(f.holders[tail.Condition]) != wild {
				t.Errorf("%s: the sample is left %v, and the tail is %v", name, *extent.Range, tail)
			}
		}
	}
}

func TestPositions(t *testing.T) {
	p := positionsOf([]*footer{{Groups: []int64{2048 * 50, 100}}, {Groups: []int64{3000}}})
	for vector, want := range map[int64]float64{0: 0, 50: 102_400, 51: 102_500, 52: 104_548, 53: 105_500, 99: 105_500} {
		if got := p.rowsBefore(vector); got != want || p.straddles {
			t.Errorf("%v rows are before vector %d, want %v: %+v", got, vector, want, p)
		}
	}
	if tiny := positionsOf(slices.Repeat([]*footer{{Groups: []int64{10}}}, 500)); tiny.end != 5000 || !tiny.straddles {
		t.Errorf("tiny files end at %d", tiny.end)
	}
}
