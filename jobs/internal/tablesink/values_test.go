package tablesink

import (
	"testing"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltext"
)

func TestRoundingForDuckDBNeverNarrowsAnInterval(t *testing.T) {
	bare := rowset.Type{Kind: rowset.Decimal}
	columns, err := columnsFor(sqltext.DuckDB, []rowset.Column{
		{Name: "a", Type: bare, Role: rowset.Estimate},
		{Name: "a_lower", Type: bare, Role: rowset.Lower},
		{Name: "a_upper", Type: bare, Role: rowset.Upper},
	})
	if err != nil {
		t.Fatal(err)
	}
	for given, want := range map[[3]string][3]string{
		{"0.200000000000000000006", "0.100000000000000000009", "0.300000000000000000001"}: {"0.20000000000000000001", "0.1", "0.30000000000000000001"},
		{"0.200000000000000000004", "0.200000000000000000004", "0.200000000000000000004"}: {"0.2", "0.2", "0.2"},
	} {
		row := []rowset.Value{{Text: given[0]}, {Text: given[1]}, {Text: given[2]}}
		for i, c := range columns {
			if got, err := c.text(row, i); err != nil || got != want[i] {
				t.Errorf("%s of %v became %s, %v; want %s", c.name, given, got, err, want[i])
			}
		}
	}
}
