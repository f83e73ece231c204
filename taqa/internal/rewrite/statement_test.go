package rewrite_test

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

var update = flag.Bool("update", false, "rewrite testdata/*.golden")

// TestStatements compares the rewrite of each testdata/*.sql with the .golden file beside it.
func TestStatements(t *testing.T) {
	path, ctx := filepath.Join(t.TempDir(), "statements.duckdb"), t.Context()
	ducktest.Exec(t, path, "CREATE TABLE sales (shop INT, amount INT, sold TIMESTAMP)")
	w := must(duckdb.Open(ctx, path))(t)
	defer func() { _ = w.Close() }()
	s := must(w.Begin(ctx, func(string) {}))(t)
	defer func() { _ = s.Close() }()
	files := must(filepath.Glob("testdata/*.sql"))(t)
	if len(files) == 0 {
		t.Fatal("no cases")
	}
	for _, file := range files {
		sql, golden := string(must(os.ReadFile(file))(t)), strings.TrimSuffix(file, ".sql")+".golden"
		binding := must(bind.Bind(ctx, s, must(s.Parse(ctx, sql))(t)))(t)
		shape := must(rewrite.Analyse(ctx, s, binding, must(s.Describe(ctx, sql))(t), rewrite.Demands{Error: 0.05}))(t)
		draw := contract.Draw{Design: contract.Independent{Rate: 0.1}, Source: contract.Source{From: "drawn"}}
		got := shape.Statements(shape.Tables, []contract.Draw{draw}, shape.Selected())[0].SQL() + "\n"
		if *update {
			if err := os.WriteFile(golden, []byte(got), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		if got != string(must(os.ReadFile(golden))(t)) {
			t.Errorf("%s gives\n%sIf that is right, run this test with -update.", file, got)
		}
	}
}
