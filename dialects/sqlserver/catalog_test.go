package sqlserver

import (
	"database/sql/driver"
	"fmt"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

func names(dotted ...string) (all []sqltree.Name) {
	for _, name := range dotted {
		all = append(all, strings.Split(name, "."))
	}
	return all
}

func TestLookupOfTables(t *testing.T) {
	session := (&server{tables: map[string]storedTable{
		"orders": {columns: []string{"id", "hidden", "Amount"}}, "cache": {inMemory: true}, "lake": {external: true},
		"facts": {columnstore: true}, "staff": {partial: true}, "alias": {typ: "SN"}, "locked": {typ: "V"},
		"totals": {typ: "V", definition: "/* AS */ CREATE VIEW [as] (a) WITH SCHEMABINDING AS WITH c AS (SELECT 1 AS a) SELECT a FROM c WITH CHECK OPTION;"},
	}}).begin(t)
	for name, want := range map[string]string{
		"ORDERS":               "sales.dbo.orders [{id 56 4 10 0  false} {Amount 56 4 10 0  false}]||",
		"archive..orders":      "archive.dbo.orders",
		"far.sales.dbo.orders": "linked server",
		"cache":                "memory-optimised",
		"lake":                 "not a table stored",
		"facts":                "columnstore",
		"staff":                "grant SELECT",
		"alias":                "synonym",
		"locked":               "||is a view",
		"totals":               "|WITH c AS (SELECT 1 AS a) SELECT a FROM c|is a view",
		"missing":              " []||",
	} {
		tables, _, err := session.Lookup(t.Context(), names(name), nil)
		must(t, err)
		table := tables[0]
		if got := fmt.Sprintf("%s %v|%s|%s", table.Name, table.Columns, table.View, table.Obstacle); !strings.Contains(got, want) {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
		equal(t, table.Name == nil, name == "missing")
		equal(t, table.Obstacle == "", name == "missing" || name == "ORDERS" || name == "archive..orders")
	}
}

func TestLookupOfFunctions(t *testing.T) {
	defined := map[driver.Value][][]driver.Value{
		"[dbo].[net]": {{"FN", int64(1)}}, "[dbo].[today]": {{"FN", int64(0)}}, "[dbo].[sum]": {{"AF", nil}},
	}
	session := (&server{answer: func(sql string, args ...driver.Value) (*result, error) {
		equal(t, sql, functionQuery)
		return &result{columns: []string{"type VARCHAR", " INT"}, rows: defined[args[0]]}, nil
	}}).begin(t)
	for name, want := range map[string]contract.Function{
		"sum": {Class: contract.Aggregate, Builtin: true}, "DateAdd": {Class: contract.Scalar, Builtin: true},
		"newid": {Class: contract.Volatile, Builtin: true}, "dbo.net": {Class: contract.Scalar}, "dbo.sum": {Class: contract.Aggregate},
		"dbo.today": {}, "details.value": {}, "o.details.value": {}, "session_context": {},
	} {
		_, functions, err := session.Lookup(t.Context(), nil, names(name))
		must(t, err)
		equal(t, functions[0], want)
	}
}

func TestExtremes(t *testing.T) {
	opened := (&server{answer: func(sql string, args ...driver.Value) (*result, error) {
		equal(t, sql+args[0].(string), extremesQuery+"[archive].[dbo].[orders]")
		return &result{
			columns: []string{"name NVARCHAR", " FLOAT", " FLOAT", " INT"},
			rows:    [][]driver.Value{{"Amount", -5.0, 9e9, int64(2)}, {"empty", nil, nil, int64(1)}, {"id", 1.0, 2.0, int64(2)}},
		}, nil
	}}).begin(t)
	extents, err := opened.(*session).extents(t.Context(), names("archive.dbo.orders")[0], names("amount", "empty", "other"))
	must(t, err)
	equal(t, summary(extents), "&{-5 9e+09} false, <nil> false, <nil> false")
}

// summary gives the range of each extent, and whether it is blind.
func summary(extents []contract.Extent) string {
	var parts []string
	for _, e := range extents {
		parts = append(parts, fmt.Sprint(e.Range, e.Blind != ""))
	}
	return strings.Join(parts, ", ")
}

// Statistics 1 belong to an index keyed on (amount, id), 2 to no index, and 3 to a text column.
// Those numbered 4 have a filter, and 5 are of a column of NULLs.
func TestExtremesBelongToTheFirstKeyColumn(t *testing.T) {
	engine := newStandIn(t, `CREATE SCHEMA sys;
CREATE MACRO object_id(name) AS 7;
CREATE TABLE sys.columns AS FROM (VALUES (7, 1, 'id', 56), (7, 2, 'amount', 106), (7, 3, 'quantity', 52), (7, 4, 'code', 167),
  (7, 5, 'tip', 62), (7, 6, 'unused', 62))
  AS t(object_id, column_id, name, system_type_id);
CREATE TABLE sys.stats_columns AS FROM (VALUES (7, 1, 1, 1), (7, 1, 2, 2), (7, 2, 1, 3), (7, 2, 2, 1), (7, 3, 1, 4), (7, 4, 1, 5), (7, 5, 1, 6))
  AS t(object_id, stats_id, stats_column_id, column_id);
CREATE TABLE sys.stats AS SELECT 7 AS object_id, stats_id, stats_id = 4 AS has_filter FROM range(1, 6) AS t(stats_id);
CREATE TABLE sys.index_columns AS FROM (VALUES (7, 1, 1, 2), (7, 1, 2, 1)) AS t(object_id, index_id, column_id, key_ordinal);
CREATE MACRO sys.dm_db_stats_histogram(object, stats) AS TABLE
  SELECT range_high_key FROM (VALUES (1, -5), (1, 900), (2, 1), (2, 50), (3, 12), (4, 3), (5, NULL)) AS t(id, range_high_key) WHERE id = stats`)
	opened := (&server{answer: func(sql string, _ ...driver.Value) (*result, error) {
		return engine.run(translate(strings.NewReplacer("CROSS APPLY", "CROSS JOIN LATERAL", "@p1", "'orders'").Replace(sql)))
	}}).begin(t)
	extents, err := opened.(*session).extents(t.Context(), names("orders")[0], names("id", "amount", "quantity", "code", "tip", "unused"))
	must(t, err)
	equal(t, summary(extents), "<nil> true, &{-5 900} false, &{1 50} false, <nil> false, &{3 3} true, <nil> false")
	equal(t, strings.HasSuffix(extents[0].Blind, "run CREATE STATISTICS [id_values] ON [orders] ([id])"), true)
}

// A slip in one of these would show only on a server.
func TestCatalogQueriesParse(t *testing.T) {
	for sql, columns := range map[string]int{databaseQuery: 3, tableQuery: tablePages + 1, columnsQuery: 4, extremesQuery: 4, functionQuery: 2} {
		q := mustParse(t, strings.ReplaceAll(sql, "@p1", "'orders'"))
		equal(t, len(q.Items), columns)
		equal(t, q.Where != nil && !strings.Contains(obstacles(q), "parser"), true)
	}
}
