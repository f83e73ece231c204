package engine

import (
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

func TestASampleIsRecordedBriefly(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	database, err := Open(t.Context(), ":memory:")
	check(err)
	defer func() { check(database.Close()) }()
	var recorded []string
	s, err := database.Begin(t.Context(), func(sql string) { recorded = append(recorded, sql) })
	check(err)
	defer func() { check(s.Close()) }()

	// A join that is not on an equality has the draw planned, copied into a table, and then read.
	stored := &contract.Stored{Name: "drawn", Query: "SELECT range AS u FROM range(3) /* long */", Unit: "u", Joins: 2, AsTable: "drawn"}
	draw := contract.Draw{Source: contract.Source{From: "drawn /* long */", Stored: stored}, Brief: "drawn", BriefStored: "/* short */"}
	statement := contract.Statement{Draws: []contract.Draw{draw}, Print: func(sources []contract.Source) (sql string) {
		if stored := sources[0].Stored; stored != nil {
			sql = "WITH drawn AS MATERIALIZED (" + stored.Query + ") "
		}
		return sql + "SELECT u FROM " + sources[0].From + " JOIN range(2) ON u <> range"
	}}
	for _, briefly := range []bool{true, false} {
		recorded = nil
		restore := s.RecordBriefly()
		if !briefly {
			restore()
		}
		result, err := s.Sample(t.Context(), statement)
		check(err)
		rows, err := rowset.Collect(result)
		check(err)
		all := strings.Join(recorded, "\n")
		if len(rows) != 4 || len(recorded) != 3 || strings.Contains(all, "long") == briefly || strings.Contains(all, "short") != briefly {
			t.Errorf("briefly is %t, and %d rows came from\n%s", briefly, len(rows), all)
		}
	}
}
