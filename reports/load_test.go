package reports_test

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/pilotdb/pilotdb/reports"
)

const warehouse = "warehouse: {type: duckdb, dsn: sales.duckdb}\n"

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustLoad(t *testing.T, path string) *reports.Report {
	t.Helper()
	r, err := reports.Load(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func fromText(t *testing.T, text string) *reports.Report {
	t.Helper()
	return mustLoad(t, write(t, filepath.Join(t.TempDir(), "kpis.yaml"), text))
}

func TestEveryKeyIsRead(t *testing.T) {
	r := mustLoad(t, "testdata/every-key.yaml")
	if r.Name != "Umsätze täglich" || r.Schedule != "30 2 * * *" || r.Location.String() != "Europe/Berlin" ||
		r.CatchUp != reports.CatchUpAll || r.CatchUpLimit != 7 {
		t.Errorf("got %+v", r)
	}
	if dsn, err := r.Warehouse.ResolveDSN(); err != nil || dsn != filepath.Join(filepath.Dir(r.Path), "sales.duckdb") {
		t.Errorf("the database is %s, %v", dsn, err)
	}
	wantSinks := []reports.Sink{
		{Type: "parquet", Path: "out/{query}/dt={date}/data.parquet", Compression: "zstd"},
		{Type: "csv", Path: "out/{query}.csv", Delimiter: ';', BOM: true},
		{Type: "html", Path: "out/{report}-{run_id}.html"},
	}
	if !reflect.DeepEqual(r.Sinks, wantSinks) {
		t.Errorf("got  %+v\nwant %+v", r.Sinks, wantSinks)
	}
	query := func(name, sql string, errorSpec, confidence float64) reports.Query {
		return reports.Query{
			Name: name, SQL: sql, Error: errorSpec, Confidence: confidence, Timeout: 90 * time.Minute, Retries: 3,
			MaxRate: 0.2, MinShare: 0.005, PilotRate: 0.001, MinRows: 500_000, AllGroups: true, RowSampling: true, SpotCheck: 0.05,
			AllOutliers: true, SmallGroups: 0.01,
		}
	}
	want := []reports.Query{
		query("revenue", "SELECT SUM(amount) FROM orders\nWHERE région = {{région}} AND day BETWEEN {{since}} AND {{date}}\n", 0.05, 0.9),
		query("basket", "SELECT AVG(items) AS größe FROM orders; -- per order\n", 0.025, 0.95),
		query("discount", "SELECT AVG(discount) FROM orders", 0.02, 0.99),
		query("payroll", "SELECT SUM(salary) FROM staff", 0, 0),
	}
	want[1].RowSampling, want[1].AllGroups, want[1].SpotCheck, want[1].Retries = false, false, 0, 0
	want[1].AllOutliers, want[1].SmallGroups = false, 0
	if !reflect.DeepEqual(r.Queries, want) {
		t.Errorf("got  %+v\nwant %+v", r.Queries, want)
	}
}

func TestNothingIsApproximatedUnasked(t *testing.T) {
	r := fromText(t, warehouse+"confidence: 99%\nqueries: [{name: q, sql: SELECT 1}]")
	if q := r.Queries[0]; q.Error != 0 || q.Confidence != 0 {
		t.Errorf("got %+v", q)
	}
	if r.Name != "kpis" || r.Location != time.UTC || r.CatchUp != reports.CatchUpLatest {
		t.Errorf("the defaults are %+v", r)
	}
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	replace := func(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }
	dir := filepath.Join(t.TempDir(), "Berichte für März")
	loadAs := func(t *testing.T, save func(string) string) *reports.Report {
		for _, name := range []string{"every-key.yaml", "sql/basket.sql"} {
			clean, err := os.ReadFile(filepath.Join("testdata", name))
			if err != nil {
				t.Fatal(err)
			}
			write(t, filepath.Join(dir, name), save(string(clean)))
		}
		return mustLoad(t, filepath.Join(dir, "every-key.yaml"))
	}
	want := loadAs(t, replace())
	for name, save := range map[string]func(string) string{
		"byte-order mark": func(s string) string { return "\ufeff" + s },
		"UTF-16 LE": func(s string) string {
			return inUTF16(binary.LittleEndian, "\ufeff"+strings.ReplaceAll(s, "\n", "\r\n"))
		},
		"UTF-16 BE":           func(s string) string { return inUTF16(binary.BigEndian, "\ufeff"+s) },
		"UTF-16 with no mark": func(s string) string { return inUTF16(binary.LittleEndian, s) },
		"CRLF":                replace("\n", "\r\n"),
		"CR":                  replace("\n", "\r"),
		"non-breaking spaces": replace("5%", "5\u00a0%", "WITHIN 2%", "WITHIN\u00a02\u202f%"),
		"capitals":            replace("type: duckdb", "type: DuckDB", "type: csv", "type: CSV", "true", "True"),
		"backslashes":         replace("sql/basket", `sql\basket`),
		"document marks":      replace("version: 1", "---\nversion: 1", "FROM staff\n", "FROM staff\n...\n"),
		"grouped digits":      replace("500000", "500,000"),
	} {
		t.Run(name, func(t *testing.T) {
			if got := loadAs(t, save); !reflect.DeepEqual(got, want) {
				t.Errorf("got  %+v\nwant %+v", got, want)
			}
		})
	}
}

func TestBadReports(t *testing.T) {
	data, err := os.ReadFile("testdata/bad.txt")
	if err != nil {
		t.Fatal(err)
	}
	for _, block := range strings.Split(string(data), "\n=== ")[1:] {
		want, text, _ := strings.Cut(block, "\n")
		text = strings.NewReplacer("WAREHOUSE\n", warehouse, "QUERIES\n", "queries: [{name: q, sql: SELECT 1}]\n",
			"<TAB>", "\t", "<NBSP>", "\u00a0", "<CP1252>", "\xe4").Replace(text + "\n")
		t.Run(want, func(t *testing.T) {
			dir := t.TempDir()
			write(t, filepath.Join(dir, "q.sql"), "SELECT 1,\n  {{missing}}")
			report, err := reports.Load(write(t, filepath.Join(dir, "r.yaml"), text), nil)
			if err == nil {
				err = report.Faults()
			}
			if err == nil {
				t.Fatal("the report was accepted")
			}
			got := strings.ReplaceAll(err.Error(), dir+"/", "")
			if !strings.HasPrefix(got, "r.yaml:"+want) || strings.Contains(got, "\n") || strings.Contains(got, "hunter2") {
				t.Errorf("got %s", got)
			}
		})
	}
}

func TestLimitsAreRefusedCheaply(t *testing.T) {
	laughs := "x-0: &a0 [1,1,1,1,1,1,1,1,1,1]\n"
	for i := 1; i < 30; i++ {
		laughs += fmt.Sprintf("x-%d: &a%d [%s]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 10))
	}
	numbered := func(count int, format string) string {
		var text strings.Builder
		for i := range count {
			fmt.Fprintf(&text, format, i)
		}
		return text.String()
	}
	big := strings.Repeat("x", 900_000)
	for want, text := range map[string]string{
		"larger than the limit of 1 MB":     "# " + big + big,
		"100,000 keys and values":           laughs,
		"refers to the value that contains": "x-a: &a [*a]",
		"exceeded max depth":                "x-a: " + strings.Repeat("[", 100_000),
		"200,000 of the characters":         "x-a: {" + strings.Repeat("a,", 500_000) + "}",
		"counting each alias":               "x-a: {" + strings.Repeat("a,", 199_000) + "}",
		"the limit is 1000":                 warehouse + "queries:\n" + numbered(1001, "- {name: q%d, sql: SELECT 1}\n"),
		"the limit is 20":                   warehouse + "queries: [{name: q, sql: SELECT 1}]\nsinks:\n" + numbered(21, "- {type: csv, path: f%d}\n"),
		"limit of 8 MB":                     warehouse + "x-sql: &sql SELECT " + big + "\nqueries:\n" + numbered(1000, "- {name: q%d, sql: *sql}\n"),
		"with its parameters":               warehouse + "params: {p: " + big + "}\nqueries:\n" + numbered(1000, "- {name: q%d, sql: 'SELECT {{p}}, {{p}}'}\n"),
	} {
		path := write(t, filepath.Join(t.TempDir(), "r.yaml"), text)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := reports.Load(path, nil)
		runtime.ReadMemStats(&after)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %.200v, want %q", err, want)
		}
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 200<<20 {
			t.Errorf("%s: allocated %d MB", want, allocated>>20)
		}
	}
}

func TestReportsThatRunTogether(t *testing.T) {
	dir := t.TempDir()
	report := func(name, zone, sink string) *reports.Report {
		return mustLoad(t, write(t, filepath.Join(dir, zone, name+".report"),
			warehouse+"timezone: "+zone+"\nqueries: [{name: q, sql: SELECT 1}]\nsinks: [{type: csv, path: '"+dir+"/"+sink+"'}]"))
	}
	first := report("a", "UTC", "out/{date}.csv")
	for want, second := range map[string]*reports.Report{
		"":                         report("b", "UTC", "out/{report}/{date}.csv"),
		"is already that of":       report("A", "Japan", "other.csv"),
		"put {report} in the path": report("c", "Japan", "out/{date}.csv"),
		"the report file":          report("d", "UTC", "UTC/a.report"),
	} {
		err := reports.CheckTogether([]*reports.Report{first, second})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
