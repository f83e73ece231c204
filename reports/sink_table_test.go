package reports_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/reports"
)

func loadWithTables(t *testing.T, dir, name, sinks string) (*reports.Report, error) {
	named := map[string]reports.Warehouse{}
	for name, w := range map[string][2]string{
		"pg": {"postgres", "${UNSET_DSN}"}, "duck": {"duckdb", "d.duckdb"}, "ms": {"sqlserver", "sqlserver://db"}, "memory": {"duckdb", ":memory:"},
	} {
		var err error
		if named[name], err = reports.NewWarehouse(w[0], w[1], dir); err != nil {
			t.Fatal(err)
		}
	}
	return reports.Load(write(t, filepath.Join(dir, name+".yaml"),
		warehouse+"schedule: '@hourly'\nqueries: [{name: a.b, sql: SELECT 1}, {name: A.B, sql: SELECT 1}]\nsinks: ["+sinks+"]"), named)
}

func TestTableSinksAreCheckedWithoutConnecting(t *testing.T) {
	long := strings.Repeat("é", 30)
	for keys, want := range map[string]string{
		"warehouse: pg, table: 'kpi.{query}', replace: date": "",
		"warehouse: pg, table: '" + long + "{query}'":        "",
		"warehouse: pg, table: '" + long + "_{query}'":       "has 64 bytes, and PostgreSQL would cut it",
		"warehouse: pg, table: '" + long + "éé.{query}'":     "has 64 bytes",
		"warehouse: pg, table: kpi":                          "put {query} in the table's name",
		"warehouse: duck, table: '{query}'":                  "DuckDB ignores letter case",
		"warehouse: pg, table: 'a.b.{query}'":                "must be a name or schema.name",
		"warehouse: pg, table: '.{query}'":                   "must be a name or schema.name",
		`warehouse: pg, table: '"a.{query}'`:                 "must be a name or schema.name",
		"warehouse: pg, table: '{query}_{date}'":             "replace: date keeps",
		"warehouse: pg, table: '{{query}}'":                  "brace",
		"warehouse: pg, table: '{query}', replace: day":      "is not one of",
		"warehouse: pg, table: '{query}', path: a":           "applies to a sink that writes files",
		"warehouse: pg, table: '{query}', bom: true":         "applies to csv sinks",
		"warehouse: pg":                                                   "table",
		"table: '{query}'":                                                "warehouse",
		"warehouse: gp, table: '{query}'":                                 "no warehouse named",
		"warehouse: ms, table: '{query}'":                                 "writes to postgres or duckdb",
		"warehouse: memory, table: '{query}'":                             "has no database file",
		"warehouse: {type: duckdb}, table: t":                             "dsn",
		"warehouse: {type: duckdb, dsn: a.csv}, table: t":                 "names a data file",
		"warehouse: {type: oracle, dsn: x}, table: t":                     "is not one of",
		"warehouse: pg, table: '{query}'}, {type: csv, path: a, table: t": "applies to table sinks",
		"warehouse: pg, table: '{query}'}, {type: table, warehouse: pg, table: '\"{query}\"', replace: date": "choose another table",
	} {
		r, err := loadWithTables(t, t.TempDir(), "kpis", "{type: table, "+keys+"}")
		if (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
		if err == nil && len(r.Warnings()) > 0 {
			t.Errorf("%s: %v", keys, r.Warnings())
		}
	}
}

func TestASinkCannotOverwriteATableSinksDatabase(t *testing.T) {
	_, err := reports.Load(write(t, filepath.Join(t.TempDir(), "kpis.yaml"), warehouse+"queries: [{name: q, sql: SELECT 1}]\n"+
		"sinks: [{type: csv, path: board}, {type: table, warehouse: {type: duckdb, dsn: board}, table: t}]"), nil)
	if !strings.Contains(fmt.Sprint(err), "would overwrite the database of a table sink") {
		t.Error(err)
	}
}

func TestTwoReportsCannotShareATable(t *testing.T) {
	for table, clashes := range map[string]bool{"kpi.{query}": true, "{report}.{query}": false} {
		var both []*reports.Report
		for _, name := range []string{"one", "two"} {
			r, err := loadWithTables(t, t.TempDir(), name, "{type: table, warehouse: pg, table: '"+table+"'}")
			if err != nil {
				t.Fatal(err)
			}
			both = append(both, r)
		}
		if err := reports.CheckTogether(both); strings.Contains(fmt.Sprint(err), "put {report} in the table's name") != clashes {
			t.Errorf("%s: %v", table, err)
		}
	}
}
