package reports_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/reports"
)

// withFiles loads a report beside files given as name and contents in turn. The folder's own name is no pattern.
func withFiles(t *testing.T, text string, files ...string) (*reports.Report, error) {
	t.Helper()
	folder := filepath.Join(t.TempDir(), "[a]*")
	for pair := range slices.Chunk(files, 2) {
		write(t, filepath.Join(folder, pair[0]), pair[1])
	}
	return reports.Load(write(t, filepath.Join(folder, "r.yaml"), warehouse+text), nil)
}

func queryNames(r *reports.Report) string {
	var names []string
	for _, q := range r.Queries {
		names = append(names, q.Name)
	}
	return strings.Join(names, ",")
}

func TestWhichFilesAPatternMatches(t *testing.T) {
	var files []string
	for _, name := range []string{
		"m/b.sql", "m/A.SQL", "m/_base.sql", "m/.#b.sql", "m/notes.md", "m/x/net sales.v2.sql", "m/x/y/d.sql", "m/schema.yml/unique_b_id.sql", "m/.git/e.sql",
	} {
		files = append(files, name, "SELECT 1")
	}
	const all = "A,_base,b,net sales.v2,d"
	for pattern, want := range map[string]string{
		"m/*.sql": "_base,b", "m/*": "A,_base,b", "m": all, "./m/": all, "m/**": all, "**/**": all, "m/**/*.sql": "_base,b,net sales.v2,d",
		`m\x\y`: "d", "*/x/*.sql": "net sales.v2", "**/y": "d", "m/b.sql": "b", "m/[!_]*.sql": "b", "m/schema.yml": "unique_b_id",
	} {
		r, err := withFiles(t, "queries: [{files: '"+pattern+"'}]", files...)
		if err != nil {
			t.Errorf("%s: %v", pattern, err)
		} else if got := queryNames(r); got != want {
			t.Errorf("%s: got %s, want %s", pattern, got, want)
		}
	}
}

func TestAnAbsolutePatternAndALoopOfLinks(t *testing.T) {
	folder := filepath.Dir(write(t, filepath.Join(t.TempDir(), "m/a.sql"), "SELECT 1"))
	if err := os.Symlink(folder, filepath.Join(folder, "loop")); err != nil {
		t.Fatal(err)
	}
	if got := queryNames(fromText(t, warehouse+"queries: [{files: '"+folder+"'}]")); got != "a" {
		t.Errorf("got %s", got)
	}
}

func TestEachFileTakesItsEntrysKeys(t *testing.T) {
	r, err := withFiles(t, "error: 5%\nqueries: [{name: first, sql: SELECT 0}, {files: m, retries: 7, checks: [{column: n, min: 1}]}]",
		"m/a.sql", "\ufeff-- it's {{ ref('x') }}\r\nSELECT {{yesterday}};\r\n", "m/b.sql", "SELECT 2 ERROR WITHIN 1%; -- done")
	if err != nil {
		t.Fatal(err)
	}
	a, b := r.Queries[1], r.Queries[2]
	if a.SQL != "-- it's {{ ref('x') }}\nSELECT {{yesterday}};\n" || a.Error != 0.05 || a.Retries != 7 || len(a.Checks()) != 1 {
		t.Errorf("got %+v", a)
	}
	if b.SQL != "SELECT 2" || b.Error != 0.01 || b.Retries != 7 || len(b.Checks()) != 1 {
		t.Errorf("got %+v", b)
	}
}

func TestMistakesInFilesAreNamed(t *testing.T) {
	files := []string{
		"twins/a/q.sql", "SELECT 1", "twins/b/q.sql", "SELECT 2", "dotted/q..sql", "SELECT 1", "empty/q.sql", "-- later\n;",
		"dbt/q.sql", "SELECT *\nFROM {{ ref('orders') }}", "text/q.txt", "SELECT 1",
	}
	for text, want := range map[string]string{
		"queries: [{files: absent/*.sql}]":                      "no .sql file matches",
		"queries: [{files: text}]":                              "no .sql file matches",
		"queries: [{files: ''}]":                                "is empty",
		"queries: [{files: 'twins/[a'}]":                        "is not a pattern",
		"queries: [{files: twins}]":                             `twins/b/q.sql would both be the query "q"`,
		"queries: [{name: q, sql: SELECT 1}, {files: twins/a}]": "an earlier entry and",
		"queries: [{files: twins/a}, {name: q, sql: SELECT 1}]": `already named "q"`,
		"queries: [{files: twins/a, name: q}]":                  "name: cannot stand beside files",
		"queries: [{files: dotted}]":                            "q..sql: the file's name cannot be a query's",
		"queries: [{files: empty}]":                             "empty/q.sql:1: there is no query",
		"queries: [{files: dbt}]":                               "dbt/q.sql:2: {{ ref(…) }} is a dbt template, not SQL; run dbt compile",
		"queries: [{files: dbt/../twins/a}]\nsinks: [{type: csv, path: 'twins/a/{query}.sql'}]": "would overwrite the report file or one of its SQL files",
		"queries: [{files: twins/a}]\nsinks: [{type: csv, path: twins/a/out/new.sql}]":          "would write among the SQL files of twins/a",
		"queries: [{files: twins/a/*.sql}]\nsinks: [{type: csv, path: twins/a/new.sql}]":        "would write among the SQL files",
	} {
		if _, err := withFiles(t, text, files...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestAnotherErrorSparesExactQueriesAndColumns(t *testing.T) {
	r := fromText(t, warehouse+`confidence: 90%
queries:
  - {name: none, sql: SELECT 1}
  - {name: own, sql: SELECT 1 ERROR WITHIN 1% PROBABILITY 99%}
  - {name: exact, sql: SELECT 1, exact: true}
  - {name: column, sql: SELECT 1, columns: {a: {within: 2}}}`)
	changed := r.WithError(0.1)
	for i, want := range [][2]float64{{0.1, 0.9}, {0.1, 0.99}, {0, 0}, {0.1, 0.9}} {
		if q := changed.Queries[i]; [2]float64{q.Error, q.Confidence} != want {
			t.Errorf("%s: got %v at %v, want %v", q.Name, q.Error, q.Confidence, want)
		}
	}
	if !slices.Equal(changed.Queries[3].ColumnSpecs(), []reports.ColumnSpec{{Name: "a", Within: 2}}) || !r.Queries[0].IsExact() {
		t.Errorf("got %+v from %+v", changed.Queries, r.Queries)
	}
}
