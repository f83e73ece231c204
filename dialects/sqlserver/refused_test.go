package sqlserver

import (
	"database/sql/driver"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa"
)

func TestADeniedCatalogViewLeavesTheExactQuery(t *testing.T) {
	for _, denied := range []string{databaseQuery, tableQuery, columnsQuery, functionQuery} {
		s := &server{tables: map[string]storedTable{"t": {rows: 1e9, pages: 1e7, columns: []string{"x"}}}}
		s.fail = func(sql string) error {
			if sql == denied {
				return serverError(229)
			}
			return nil
		}
		s.answer = func(sql string, _ ...driver.Value) (*result, error) {
			switch sql {
			case describeQuery:
				return described(one().columns), nil
			case functionQuery:
				return &result{}, nil
			}
			return one(), nil
		}
		answer, err := taqa.Run(t.Context(), s.open(t), "SELECT SUM(dbo.net(x)) AS n FROM t", taqa.Options{Error: 0.05})
		must(t, err)
		rows, err := rowset.Collect(answer.Rows)
		must(t, err)
		if len(rows) != 1 || len(rows[0]) != 3 || !strings.Contains(answer.Decision.Detail, "error 229") {
			t.Errorf("%.30s: got %v, %s", denied, rows, answer.Decision.Detail)
		}
	}
}
