package main

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/taqa"
)

func TestHistoryTimesStatementsAndLeavesOutTheCatalog(t *testing.T) {
	inFolder(t, "r.yaml", inMemory+"queries: [{name: first, sql: SELECT COUNT(*) FROM range(10)}]")
	pilotdb(t, 0, "run", "r.yaml")
	record := records(t)[0]
	brief := pilotdb(t, 0, "history", record.RunID).stdout
	contains(t, brief, "catalog statements took")
	if strings.Contains(brief, "duckdb_tables()") || !regexp.MustCompile(`(?m)^ +(exact|pilot), \S+ m?s:$`).MatchString(brief) {
		t.Errorf("want times and no catalog statement:\n%s", brief)
	}
	contains(t, pilotdb(t, 0, "history", record.RunID, "--catalog").stdout, "duckdb_tables()")
	if !slices.ContainsFunc(record.Statements, func(s taqa.Statement) bool { return s.Catalog }) {
		t.Errorf("JSON lacks the catalog statements: %+v", record.Statements)
	}
}
