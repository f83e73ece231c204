package rewrite_test

import (
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// checkForms holds a dialect's lowering to the forms and the types that guards go by.
func checkForms(t *testing.T, w dialects.Warehouse) {
	s := must(w.Begin(t.Context(), func(string) {}))(t)
	defer func() { _ = s.Close() }()
	for sql, want := range map[string]sqltree.Expr{
		"NULL":                 {Form: sqltree.Null},
		"'NULL'":               {Form: sqltree.String, Text: "NULL"},
		"'it''s'":              {Form: sqltree.String, Text: "it's"},
		"2":                    {},
		"2.0":                  {HasPoint: true},
		"true":                 {Form: sqltree.Predicate},
		"a IN (1, (SELECT 2))": {Form: sqltree.Predicate},
		"a ILIKE 'x'":          {Form: sqltree.Predicate},
		"a IS DISTINCT FROM b": {Form: sqltree.Predicate},
		"a IS NOT FALSE":       {Form: sqltree.Predicate},
		"EXISTS (SELECT 1)":    {Form: sqltree.Predicate},
		"a > ANY (SELECT 1)":   {Form: sqltree.Predicate},
		"a IN (SELECT 1)":      {Form: sqltree.Membership},
		"a % 2":                {Form: sqltree.Remainder},
		"a || ' IN '":          {},
		"a::boolean":           {To: sqltree.BooleanType},
		"a::smallint":          {To: sqltree.IntegerType},
		"a::int8":              {To: sqltree.IntegerType},
		"a::int[]":             {},
		"DATE '2024-01-01'":    {To: sqltree.DateType},
		"a::timestamptz":       {To: sqltree.TimestampType},
		"a::timestamp(3)":      {To: sqltree.TimestampType},
		"a::interval":          {To: sqltree.IntervalType},
	} {
		e := must(s.Parse(t.Context(), "SELECT "+sql))(t).Items[0].Expr
		if e.Form != want.Form || e.To != want.To || e.Text != want.Text || e.HasPoint != want.HasPoint {
			t.Errorf("%s: %+v", sql, *e)
		}
	}
}

func TestTheWidthOfAList(t *testing.T) {
	w := must(duckdb.Open(t.Context(), ":memory:"))(t)
	defer func() { _ = w.Close() }()
	s := must(w.Begin(t.Context(), func(string) {}))(t)
	defer func() { _ = s.Close() }()
	width := 0
	must(s.Parse(t.Context(), "FROM (VALUES ('a, (b', [1, 2]), ('c', [3]), ('d', []))"))(t).Walk(func(q *sqltree.Query) {
		q.EachSource(func(source *sqltree.Source) { width = max(width, source.RowWidth) })
	})
	if width != 2 {
		t.Errorf("the width is %d", width)
	}
}
