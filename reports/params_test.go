package reports_test

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/reports"
)

// lateEvening is already the next day in Berlin.
var lateEvening = time.Date(2025, 6, 30, 23, 30, 0, 0, time.UTC)

func TestParametersKeepTheirDeclaredTypes(t *testing.T) {
	r := fromText(t, warehouse+`timezone: Europe/Berlin
params: {country: NO, zip: "10115", least: 5, since: 2025-01-31, optional: null}
queries:
  - name: q
    sql: SELECT {{country}}, {{zip}}, {{least}}, {{since}}, {{optional}}, {{date}}, {{logical_time}}
`)
	const times = "DATE '2025-07-01', TIMESTAMPTZ '2025-07-01 01:30:00+02:00'"
	changed, err := r.WithParams(map[string]string{"country": "x' OR '1", "zip": "20095", "least": "-1", "optional": "7"})
	if err != nil {
		t.Fatal(err)
	}
	for want, report := range map[string]*reports.Report{
		"SELECT 'NO', '10115', 5, DATE '2025-01-31', NULL, " + times:         r,
		"SELECT 'x'' OR ''1', '20095', (-1), DATE '2025-01-31', 7, " + times: changed,
	} {
		if got, err := report.Bind(report.Queries[0], lateEvening); err != nil || got != want {
			t.Errorf("got  %s, %v\nwant %s", got, err, want)
		}
	}
	for name, want := range map[string]string{
		"least": "must be a number", "since": "must be a date", "contry": `did you mean "country"`, "date": "--at",
	} {
		if _, err := r.WithParams(map[string]string{name: "1 OR 1=1"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
}

func TestYesterdayIsTheDayBeforeTheDateUnlessDeclared(t *testing.T) {
	const query = "timezone: Europe/Berlin\nqueries: [{name: q, sql: 'SELECT {{yesterday}}'}]\n"
	plain, declared := fromText(t, warehouse+query), fromText(t, warehouse+query+"params: {yesterday: mine}")
	adHoc, err := reports.AdHoc(reports.Warehouse{Type: "sqlserver"}, "SELECT {{yesterday}}", "", "", nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		report *reports.Report
		at     time.Time
		want   string
	}{
		{plain, lateEvening, "DATE '2025-06-30'"},
		{plain, time.Date(2025, 3, 30, 22, 30, 0, 0, time.UTC), "DATE '2025-03-30'"}, // just after a day of 23 hours
		{plain, time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC), "DATE '2024-02-29'"},
		{declared, lateEvening, "'mine'"},
		{adHoc, lateEvening, "CAST('2025-06-29' AS date)"},
	} {
		if got, err := c.report.Bind(c.report.Queries[0], c.at); err != nil || got != "SELECT "+c.want {
			t.Errorf("at %v: got %s, %v, want %s", c.at, got, err, c.want)
		}
	}
	if _, err := plain.WithParams(map[string]string{"yesterday": "2025-01-01"}); err == nil || !strings.Contains(err.Error(), "--at") {
		t.Errorf("got %v", err)
	}
	if _, err := declared.WithParams(map[string]string{"yesterday": "other"}); err != nil {
		t.Error(err)
	}
}

func TestSinkPathExpandsEachPlaceholderOnce(t *testing.T) {
	r := fromText(t, warehouse+`timezone: Europe/Berlin
queries: [{name: "{run_id}", sql: SELECT 1}]
sinks: [{type: csv, path: "out/{report}/{query}/{date}-{run_id}.csv"}]`)
	want := filepath.Join(filepath.Dir(r.Path), "out/kpis/{run_id}/2025-07-01-r1.csv")
	if got := r.SinkPath(r.Sinks[0], r.Queries[0].Name, lateEvening, "r1"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestWarehouseSpellingsAndVariables(t *testing.T) {
	for spelling, want := range map[string]string{"Postgres": "postgres", "postgresql": "postgres", "mssql": "sqlserver", "DuckDB": "duckdb"} {
		if w, err := reports.NewWarehouse(spelling, "x", ""); err != nil || w.Type != want {
			t.Errorf("%s: got %q, %v", spelling, w.Type, err)
		}
	}
	w, err := reports.NewWarehouse("postgres", "password=${PILOTDB_TEST_SECRET} user=a$b$${c}", "")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := w.ResolveDSN(); err == nil || !strings.Contains(err.Error(), "PILOTDB_TEST_SECRET is not set") {
		t.Errorf("got %v", err)
	}
	t.Setenv("PILOTDB_TEST_SECRET", "${HOME}")
	if dsn, err := w.ResolveDSN(); err != nil || dsn != "password=${HOME} user=a$b${c}" {
		t.Errorf("got %q, %v", dsn, err)
	}
}

func TestAdHoc(t *testing.T) {
	w := reports.Warehouse{Type: "postgres"}
	r, err := reports.AdHoc(w, "SELECT {{n}} ERROR WITHIN 2%", "", "99", map[string]string{"n": "4"})
	if err != nil {
		t.Fatal(err)
	}
	q := r.Queries[0]
	if sql, err := r.Bind(q, lateEvening); err != nil || sql != "SELECT 4" || q.Error != 0.02 || q.Confidence != 0.99 {
		t.Errorf("got %q, %+v, %v", sql, q, err)
	}
	if _, err := reports.AdHoc(w, "SELECT 1 ERROR WITHIN 2%", "5%", "", nil); err == nil {
		t.Error("two error specs that disagree were accepted")
	}
}
