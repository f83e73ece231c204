package engine

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
)

func TestHeldRowsComeBackWholeAcrossRuns(t *testing.T) {
	db, err := Open(t.Context(), InMemory)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	s, err := db.Begin(t.Context(), func(string) {})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = s.Close() }()
	// Each kind of text comes to lie on each side of the end of a run.
	kinds := []string{contract.NullValue, contract.NullValue, "", "", "x"}
	for _, rows := range []int{0, 1, 3, runRows, runRows + 1, 5*runRows + 1} {
		var numbers, texts strings.Builder
		for i := range rows {
			fmt.Fprint(&numbers, i, contract.ValueEnd)
			texts.WriteString(kinds[i%len(kinds)] + contract.ValueEnd)
		}
		held, err := History{s}.Hold(t.Context(), rows, []contract.Held{
			{Name: "n", Type: storable("BIGINT"), Values: numbers.String()}, {Name: "v", Type: storable("VARCHAR"), Values: texts.String()},
		})
		if err != nil {
			t.Fatal(err)
		}
		counts, err := s.Collect(t.Context(), "SELECT count(*), count(DISTINCT n) FILTER (v IS NOT DISTINCT FROM [NULL, NULL, '', '', 'x'][1 + n % 5]) FROM ("+held+")")
		if err != nil || counts[0][0].Int != int64(rows) || counts[0][1].Int != int64(rows) {
			t.Errorf("of %d rows: %v, %v", rows, counts, err)
		}
	}
}
