package reports

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func loadWithQuery(t *testing.T, reportKeys, queryKeys string) (*Report, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "r.yaml")
	text := "warehouse: {type: postgres, dsn: dbname=x}\n" + reportKeys + "\nqueries:\n  - {name: q, sql: SELECT 1, " + queryKeys + "}\n"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path, nil)
}

func TestColumnsHaveTheirOwnErrors(t *testing.T) {
	r, err := loadWithQuery(t, "near_ties: true", "columns: {revenue: {error: 1%}, delay: {within: 0.5}}")
	if err != nil {
		t.Fatal(err)
	}
	q := r.Queries[0]
	if want := []ColumnSpec{{Name: "revenue", Error: 0.01}, {Name: "delay", Within: 0.5}}; !slices.Equal(q.ColumnSpecs(), want) {
		t.Errorf("got %v, want %v", q.ColumnSpecs(), want)
	}
	if q.IsExact() || q.Error != 0 || q.Confidence != 0.95 || !q.NearTies {
		t.Errorf("got %+v", q)
	}
	q.Confidence = 0
	if !q.IsExact() {
		t.Error("a query with no error and no confidence is not exact")
	}
}

func TestMistakesInColumnsAreNamed(t *testing.T) {
	for keys, want := range map[string]string{
		"columns: {a: 1%}":                       "{error: 1%}",
		"columns: {a: {}}":                       "just one of the two",
		"columns: {a: {error: 1%, within: 2}}":   "just one of the two",
		"columns: {a: {within: 1%}}":             "write error in place of within",
		"columns: {a: {within: 0}}":              "more than 0",
		"columns: {a: {within: -1}}":             "more than 0",
		"columns: {a: {error: 0%}}":              "more than 0%",
		"columns: [a]":                           "mapping",
		"columns: {a: {within: 1}}, exact: true": "contradicts this query's columns",
	} {
		if _, err := loadWithQuery(t, "", keys); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}
