package sqltext

import "testing"

func TestStatementsThatReadDataAreNotTakenForTheCatalog(t *testing.T) {
	for sql, want := range map[string]bool{
		"EXPLAIN (FORMAT JSON) SELECT 1 FROM sales":                                        true,
		"SET LOCAL jit TO off":                                                             true,
		"SELECT name FROM sys.databases":                                                   true,
		"SELECT sql FROM duckdb_tables()":                                                  true,
		`SELECT column_name FROM (DESCRIBE SELECT * FROM "sales")`:                         true,
		"SELECT column_name FROM (DESCRIBE SELECT * FROM read_csv('a', sample_size = -1))": false,
		`SELECT min(amount) FROM "pg_classes"`:                                             false,
		"CREATE OR REPLACE TEMP TABLE drawn AS FROM sales":                                 false,
	} {
		if got := ReadsNoRows(sql, "") || ReadsCatalog(sql); got != want {
			t.Errorf("%s: got %v", sql, got)
		}
	}
	if !ReadsNoRows("SELECT 1 FROM sales", "SET SHOWPLAN_XML ON") {
		t.Error("SQL Server only plans what follows SHOWPLAN")
	}
}
