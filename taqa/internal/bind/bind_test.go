package bind_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// TestBinding lists each query's outputs, with ~ after an estimate, and then the source of the name x.
func TestBinding(t *testing.T) {
	path, ctx := filepath.Join(t.TempDir(), "bind.duckdb"), t.Context()
	ducktest.Exec(t, path, "CREATE TABLE a (k INT, x INT); CREATE TABLE b (k INT, y INT); CREATE VIEW v (key, x) AS SELECT k, SUM(x) FROM a GROUP BY k")
	w, err := duckdb.Open(ctx, path)
	check(t, err)
	defer func() { check(t, w.Close()) }()
	s, err := w.Begin(ctx, func(string) {})
	check(t, err)
	defer func() { check(t, s.Close()) }()
	for sql, want := range map[string]string{
		"SELECT * FROM b JOIN a USING (k)":                              "k y x from a",
		"SELECT * EXCLUDE (k) FROM a AS t":                              "x from t",
		"SELECT k AS x FROM a":                                          "x from a",
		"SELECT SUM(y) AS x, k FROM b GROUP BY k":                       "x~ k",
		"SELECT * FROM v":                                               "key x~ from v",
		"WITH a AS (SELECT COUNT(*) AS n FROM b) SELECT * FROM a":       "n~",
		"SELECT k FROM b UNION ALL SELECT COUNT(*) FROM a":              "k~",
		"SELECT CAST(COUNT(*) AS VARCHAR) AS s, 1 + AVG(y) AS m FROM b": "s m~",
	} {
		root, err := s.Parse(ctx, sql)
		check(t, err)
		columns, err := s.Describe(ctx, sql)
		check(t, err)
		b, err := bind.Bind(ctx, s, root)
		check(t, err)
		var got []string
		for i, estimate := range b.Estimates(columns) {
			got = append(got, b.Outputs(root).Columns[i].Name)
			if estimate {
				got[i] += "~"
			}
		}
		if ref := b.Resolve(root, sqltree.Name{"x"}); ref.Meaning == bind.OfSource {
			got = append(got, fmt.Sprint("from ", bind.Alias(ref.Source)))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %q", sql, got, want)
		}
	}
}
