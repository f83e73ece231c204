package reports_test

import (
	"fmt"
	"log"
	"time"

	"github.com/pilotdb/pilotdb/reports"
)

func Example() {
	report, err := reports.Load("testdata/every-key.yaml", nil)
	if err != nil {
		log.Fatal(err)
	}
	query := report.Queries[0]
	sql, err := report.Bind(query, time.Date(2025, 3, 1, 2, 30, 0, 0, report.Location))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, within %v:\n%s", query.Name, query.Error, sql)
	// Output:
	// revenue, within 0.05:
	// SELECT SUM(amount) FROM orders
	// WHERE région = 'Île-de-France' AND day BETWEEN DATE '2025-01-31' AND DATE '2025-03-01'
}
