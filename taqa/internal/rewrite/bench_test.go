package rewrite_test

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// BenchmarkManyAggregates takes a wide query from its tree to its statement. The time should grow as the width does.
func BenchmarkManyAggregates(b *testing.B) {
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	ctx, path := b.Context(), filepath.Join(b.TempDir(), "wide.duckdb")
	ducktest.Exec(b, path, "CREATE TABLE sales AS SELECT range % 7 AS shop, range AS amount FROM range(1000)")
	w, err := duckdb.Open(ctx, path)
	check(err)
	defer func() { check(w.Close()) }()
	s, err := w.Begin(ctx, func(string) {})
	check(err)
	defer func() { check(s.Close()) }()
	for _, width := range []int{250, 1000, 4000} {
		items := make([]string, width)
		for i := range items {
			items[i] = fmt.Sprintf("AVG(amount + %d) AS a%[1]d", i)
		}
		sql := "SELECT shop, " + strings.Join(items, ", ") + " FROM sales GROUP BY shop"
		root, err := s.Parse(ctx, sql)
		check(err)
		columns, err := s.Describe(ctx, sql)
		check(err)
		b.Run(strconv.Itoa(width), func(b *testing.B) {
			for b.Loop() {
				binding, err := bind.Bind(ctx, s, root)
				check(err)
				binding.Estimates(columns)
				shape, err := sound.Analyse(binding, columns, sound.Demands{Error: 0.05})
				check(err)
				draw := contract.Draw{Design: contract.Independent{Rate: 0.1}, Source: contract.Source{From: "drawn"}}
				(&rewrite.Shape{Shape: *shape}).Statements(shape.Tables, []contract.Draw{draw}, 0)[0].SQL()
			}
		})
	}
}
