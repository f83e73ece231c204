package bsap_test

import (
	"fmt"

	"github.com/pilotdb/pilotdb/bsap"
)

// Estimate a total from 800 pages of a table that has 50,000.
func Example() {
	totals, sizes := make([]float64, 800), make([]float64, 800)
	for page := range totals {
		totals[page], sizes[page] = float64(page%21), 1
	}
	total, spread := bsap.KnownSize(totals, sizes, 50_000)
	fmt.Printf("%.0f ± %.0f, normal: %t\n", total, spread.Margin(bsap.NewLevel(0.05)), spread.Normal())
	// Output: 498812 ± 21065, normal: true
}
