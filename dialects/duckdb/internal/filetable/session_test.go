package filetable_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/taqa"
)

// folder is a place for data files.
type folder struct {
	*testing.T
	dir string
}

func newFolder(t *testing.T) folder {
	return folder{t, filepath.Join(t.TempDir(), "it's [a], folder")}
}

func (f folder) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f folder) path(name string) string {
	path := filepath.Join(f.dir, name)
	f.must(os.MkdirAll(filepath.Dir(path), 0o755))
	return path
}

func (f folder) write(name, text string) { f.must(os.WriteFile(f.path(name), []byte(text), 0o644)) }

func (f folder) parquet(name, query string, options ...string) {
	ducktest.Exec(f, "", "COPY ("+query+") TO "+engine.Literal(f.path(name))+" ("+strings.Join(append(options, "FORMAT parquet"), ", ")+")")
}

// open takes tables as name and path in turn.
func (f folder) open(dsn string, tables ...string) dialects.Warehouse {
	files := duckdb.Files{Folder: f.dir, Memory: f.path("memory"), Tables: map[string]string{}}
	for i := 0; i < len(tables); i += 2 {
		files.Tables[tables[i]] = tables[i+1]
	}
	w, err := duckdb.OpenFiles(f.Context(), dsn, files)
	f.must(err)
	f.Cleanup(func() { f.must(w.Close()) })
	return w
}

// ask returns the query's own columns, as "a,b;a,b".
func (f folder) ask(w dialects.Warehouse, sql string, options taqa.Options) (string, taqa.Decision, error) {
	a, err := taqa.Run(f.Context(), w, sql, options)
	if err != nil {
		return "", a.Decision, err
	}
	columns := a.Rows.Columns()
	rows, err := rowset.Collect(a.Rows)
	var lines []string
	for _, row := range rows {
		var cells []string
		for i, column := range columns {
			if column.Role == rowset.Plain || column.Role == rowset.Estimate {
				cells = append(cells, column.Type.Format(row[i]))
			}
		}
		lines = append(lines, strings.Join(cells, ","))
	}
	return strings.Join(lines, ";"), a.Decision, err
}

func (f folder) expect(w dialects.Warehouse, sql, want string) {
	f.Helper()
	if got, _, err := f.ask(w, sql, taqa.Options{}); got != want || err != nil {
		f.Errorf("%s gave %q and %v, want %q", sql, got, err, want)
	}
}

func (f folder) expectError(w dialects.Warehouse, sql string, words ...string) {
	f.Helper()
	_, _, err := f.ask(w, sql, taqa.Options{})
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) || dialects.Transient(err) {
			f.Errorf("%s gave %v, want %q", sql, err, word)
		}
	}
}

func TestPathsStartFromEachWarehousesFolder(t *testing.T) {
	here := newFolder(t)
	here.parquet("lake/k=1/a.parquet", "SELECT 100 AS x")
	here.write("only-here.csv", "x\n5\n")
	t.Chdir(here.dir)
	database := filepath.Join(t.TempDir(), "w.duckdb")
	ducktest.Exec(t, database, `CREATE VIEW v (y) AS SELECT x FROM 'lake/*/*.parquet'; CREATE SCHEMA s;
		CREATE VIEW s.inner_view AS FROM read_parquet('lake/k=1/a.parquet'); CREATE VIEW s.outer_view AS FROM s.inner_view`)
	var group sync.WaitGroup
	for n := 1; n <= 3; n++ {
		f := newFolder(t)
		f.parquet("lake/k=1/a.parquet", fmt.Sprint("SELECT ", n, " AS x"))
		f.write("lake/k=1/_SUCCESS", "")
		f.write("a.json", fmt.Sprintf(`{"x": %d}`, n))
		w := f.open(database, "events", "lake", "broken", "nothing/*")
		group.Go(func() {
			for _, sql := range []string{
				"SELECT x * k FROM events", "SELECT Events.x FROM main.EVENTS", "SELECT 'é' <> '' AND true, x FROM 'lake/*/*.parquet' -- end",
				"SELECT a.x FROM 'lake/k=1/a.parquet'", "SELECT read_parquet.x FROM read_parquet('lake/' || 'k=1/*.parquet')",
				"SELECT z FROM read_parquet(['lake/k=1/a.parquet'], hive_partitioning = false) AS t (z)", "SELECT x FROM 'a.json'",
				"SELECT x FROM events WHERE filename LIKE '%a.parquet' AND file_row_number = 0", "SELECT y FROM v", "SELECT y FROM w.main.v",
				"SELECT outer_view.x FROM s.outer_view", "WITH events AS (SELECT x FROM main.events) SELECT x FROM events",
				"SELECT x FROM read_parquet('lake/*/*.parquet') JOIN read_parquet('lake/*/*.parquet') b USING (x)",
			} {
				want := fmt.Sprint(n)
				if strings.Contains(sql, "é") {
					want = "true," + want
				}
				f.expect(w, sql, want)
			}
			f.expect(w, "SELECT x FROM 'only-here.csv'", "5")
		})
	}
	group.Wait()
}

func TestTheReportsOwnFolderReplacesNoColumn(t *testing.T) {
	f := folder{t, filepath.Join(t.TempDir(), "region=eu", "report")}
	for _, name := range []string{"a.parquet", "../b.parquet", "days/day=1/a.parquet"} {
		f.parquet(name, "SELECT 'us' AS region")
	}
	f.parquet("regions/region=us/a.parquet", "SELECT 1 AS x")
	f.parquet("plain/day=1/a.parquet", "SELECT 1 AS x")
	f.write("a.csv", "region\nus\n")
	f.write("a.json", `{"region": "us"}`)
	w := f.open(engine.InMemory, "t", "a.parquet", "c", "a.csv", "days", "days", "regions", "regions", "plain", "plain")
	for _, from := range []string{"t", "c", "'a.parquet'", "'../b.parquet'", "'a.csv'", "'a.json'"} {
		f.expect(w, "SELECT region FROM "+from, "us")
	}
	f.expect(w, "SELECT day FROM plain", "1")
	f.expectError(w, "SELECT region FROM days", "region=eu")
	f.expectError(w, "SELECT region FROM regions", "region=eu")
}

func TestColumnsAreNamedByTheSQLAsWritten(t *testing.T) {
	f := newFolder(t)
	f.parquet("a.parquet", "SELECT 1 AS x")
	for _, sql := range []string{"(SELECT x FROM read_parquet('a.parquet'))", `(SELECT x FROM "a.parquet")`} {
		a, err := taqa.Run(t.Context(), f.open(engine.InMemory), "SELECT "+sql, taqa.Options{})
		f.must(err)
		if got := a.Rows.Columns()[0].Name; got != sql {
			t.Errorf("%s is named %s", sql, got)
		}
		f.must(a.Rows.Close())
	}
}

func TestFormsOfCSV(t *testing.T) {
	f := newFolder(t)
	const clean = "name,day,amount\n\"a, b\",2024-01-02,1.5\nc,2024-01-03,2\n"
	semicolons := "name;day;amount\na, b;2024-01-02;1.5\nc;2024-01-03;2\n"
	for name, text := range map[string]string{
		"clean": clean, "semicolons": semicolons, "bom": "\ufeff" + clean, "crlf": strings.ReplaceAll(clean, "\n", "\r\n"),
		"excel": "\ufeffsep=;\r\n" + strings.ReplaceAll(semicolons, "\n", "\r\n"), "tabs": strings.ReplaceAll(semicolons, ";", "\t"),
		"blank lines": "\n" + clean + "\n\n", "no last break": strings.TrimSpace(clean),
	} {
		f.write(name+".csv", text)
		f.expect(f.open(engine.InMemory, "t", name+".csv"), "SELECT min(name), max(day) + 1, sum(amount) FROM t -- "+name, "a, b,2024-01-04,3.5")
	}
	f.write("told.csv", "sep=;\nprice, net\n1,5\n")
	f.expect(f.open(engine.InMemory, "t", "told.csv"), `SELECT "price, net" FROM t`, "1,5")
	f.write("late.csv", "x\n"+strings.Repeat("1\n", 30_000)+"0.5\n")
	f.write("parts/1.csv", "a,b\n1,x\n")
	f.write("parts/2.csv", "b,a\ny,2.5\n")
	for day, rows := range []string{"", "1,\n", "2,3\n", "0.5,4\n"} {
		f.write(fmt.Sprintf("days/day=%d/a.csv", day), "a,b\n"+rows)
	}
	f.write("dates.csv", "d,at\n01/02/2024,01/02/2024 10:00:00\n")
	w := f.open(engine.InMemory, "late", "late.csv", "parts", "parts", "dates", "dates.csv", "days", "days")
	f.expect(w, "SELECT sum(a), sum(b), sum(day) FROM days", "3.5,7,6")
	f.expect(w, "SELECT sum(x) FROM late", "30000.5")
	f.expect(w, "SELECT sum(a), max(b) FROM parts", "3.5,y")
	f.write("times.csv", "at,ok\n2024-01-02T10:00:00.5,true\n2024-01-02 11:00:00,false\n")
	f.expect(f.open(engine.InMemory, "t", "times.csv"), `SELECT hour("at") FROM t WHERE ok`, "10")
	f.expect(w, "FROM dates", "01/02/2024,01/02/2024 10:00:00")
	f.write("years/1.csv", "a,b,c,d\n01-02-24,01/02/24,2024-01-02 10:00:00,2024-01-02\n")
	for _, second := range []string{"a,b,c,d\n,,01-02-24 10:00:00,\n", "c,b,a,d\n01-02-24 10:00:00,01/02/24,01-02-24,2024-01-02\n"} {
		f.write("years/2.csv", second)
		f.expect(f.open(engine.InMemory, "t", "years"), "SELECT min(a), min(b), min(c), min(d) + 1 FROM t", "01-02-24,01/02/24,01-02-24 10:00:00,2024-01-03")
	}
}

func TestAFolderLeavesOutNoDataFile(t *testing.T) {
	f := newFolder(t)
	for i, name := range []string{"a.parquet", "000000_0", "b.parquet.gzip", "c.parquet.tmp"} {
		f.parquet("t/"+name, fmt.Sprint("SELECT ", 1<<i, " AS x"))
	}
	f.write("t/README", "Sales by day")
	f.write("t/done", "")
	f.write("c/a.csv", "x\n1\n")
	f.write("c/b.csv.zst", "")
	w := f.open(engine.InMemory, "t", "t", "c", "c")
	f.expect(w, "SELECT sum(x) FROM t", "7")
	f.expectError(w, "FROM c", "b.csv.zst", "only as .gz")
}

func TestFilesThatCannotBeRead(t *testing.T) {
	f := newFolder(t)
	for _, name := range []string{"cut/a", "types/a", "other/a", "mixed/a"} {
		f.parquet(name+".parquet", "SELECT 1 AS x")
	}
	f.parquet("types/b.parquet", "SELECT '1.4' AS x")
	f.parquet("other/b.parquet", "SELECT 3 AS y")
	whole, err := os.ReadFile(f.path("cut/a.parquet"))
	f.must(err)
	for name, text := range map[string]string{
		"cut/b.parquet": string(whole[:len(whole)/2]), "mixed/b.csv": "x\n1\n", "ragged.csv": "a,b\n1,2\n3,4,5\n", "latin.csv": "a,b\n\xe9,1\n",
		"wide.csv": "\xff\xfea\x00\n\x00", "empty.csv": "", "names/a.csv": "a,b\n1,2\n", "names/b.csv": "a,c\n1,2\n",
	} {
		f.write(name, text)
	}
	for path, words := range map[string][]string{
		"none/*.parquet": {"no Parquet or CSV file matches", "none/*.parquet"}, "cut": {"b.parquet", "cut short"},
		"types": {"x is INTEGER in", "VARCHAR in", "b.parquet"}, "other": {"b.parquet has y in its place"}, "mixed": {"b.csv is CSV"},
		"ragged.csv": {"ragged.csv", "Line: 3"}, "latin.csv": {"latin.csv", "utf-8"}, "wide.csv": {"wide.csv", "not UTF-8"},
		"empty.csv": {"empty.csv", "empty"}, "names": {"a.csv has the column b"},
	} {
		f.expectError(f.open(engine.InMemory, "t", path), "SELECT count(*) FROM t", append(words, "table t")...)
	}
	f.write("stray.csv", "amount\n1\nN/A\n")
	w := f.open(engine.InMemory, "stray", "stray.csv")
	f.expectError(w, "SELECT sum(amount) FROM stray", "amount is text because", `stray.csv has the value "N/A"`)
	f.expectError(w, "FROM 'none/*.parquet'", "no file matches", "none/*.parquet")
	f.expectError(w, "SELECT sum(x) FROM 'types/*.parquet'", "columns differ", "union_by_name")
	f.expect(w, "SELECT sum(x::DOUBLE) FROM read_parquet('types/*.parquet', union_by_name = true)", "2.4")
	f.expect(w, "SELECT sum(x), sum(y) FROM read_parquet('other/*.parquet', union_by_name = true)", "1,3")
	// With no extension to be found, nothing is sent to the address.
	remote := f.open(engine.InMemory+"?extension_directory="+t.TempDir(), "t", "http://127.0.0.1:1/token/a.parquet")
	f.expectError(remote, "FROM t", "remote files need", "INSTALL httpfs")
	if _, decision, err := f.ask(remote, "FROM t", taqa.Options{}); strings.Contains(fmt.Sprint(decision, err), "token") {
		t.Error("the URL is shown:", decision, err)
	}
}

func TestAFileThatChangesIsAPassingFault(t *testing.T) {
	for name, change := range map[string]func(folder){
		"changes":  func(f folder) { f.parquet("t/a.parquet", "SELECT 7 AS x FROM range(99)") },
		"goes":     func(f folder) { f.must(os.Remove(f.path("t/a.parquet"))) },
		"is cut":   func(f folder) { f.must(os.Truncate(f.path("t/a.parquet"), 20)) },
		"is added": func(f folder) { f.parquet("t/b.parquet", "SELECT 7 AS x") },
	} {
		for stage, options := range map[string]taqa.Options{"exact": {}, "pilot": wholly} {
			f := newFolder(t)
			f.parquet("t/a.parquet", "SELECT 1 AS x FROM range(5000)")
			options.Progress = func(now string) {
				if now == stage {
					change(f)
				}
			}
			got, _, err := f.ask(f.open(engine.InMemory), "SELECT sum(x) FROM 't/*.parquet'", options)
			if added := name == "is added"; added && (got != "5000" || err != nil) || !added && (!dialects.Transient(err) || !strings.Contains(err.Error(), "a.parquet")) {
				t.Errorf("a file that %s before the %s stage gave %q and %v", name, stage, got, err)
			}
		}
	}
}
