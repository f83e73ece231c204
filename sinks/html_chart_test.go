package sinks_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/sinks"
)

// occurs checks how often each text is on the page.
func occurs(t *testing.T, page string, counts map[string]int) {
	t.Helper()
	for text, want := range counts {
		if got := strings.Count(page, text); got != want {
			t.Errorf("%q occurs %d times, want %d, in %.3000s", text, got, want, page)
		}
	}
}

// monthly has a row for each shop in each month of 2026 up to last. The page's date is 9 March 2026.
func monthly(t *testing.T, last time.Month, first time.Month, shops ...string) string {
	var rows [][]rowset.Value
	for month := first; month <= last; month++ {
		for _, shop := range texts(shops...) {
			rows = append(rows, keyedRow(date.FromTime(time.Date(2026, month, 1, 0, 0, 0, 0, time.UTC)), []rowset.Value{shop}, around(500, 0.1)))
		}
	}
	return content(t, filled(t, sinks.Section{}, keyed("month", date, keyed("shop", text, bounded("v", double))), rows...))
}

func TestHTMLMarksAnUnfinishedPeriod(t *testing.T) {
	occurs(t, monthly(t, time.March, time.January, "a", "b"), map[string]int{
		`2026-03-01 <span class="tag">unfinished`: 2, `class="tag"`: 2, `class="line unfinished" points="52.54,`: 2, `class="dot unfinished" cx="100.00%"`: 2,
		"The unfinished month is dashed": 1, "The last month, 2026-03-01, had not ended": 1,
	})
	occurs(t, monthly(t, time.March, time.February, "a"), map[string]int{`class="bar"`: 1, `class="bar unfinished"`: 1, `class="tag"`: 1})
	occurs(t, monthly(t, time.February, -1, "a", "b"), map[string]int{"<polyline": 2, "unfinished": 0, "had not ended": 0})
}

func TestHTMLDrawsAYearAndAMonthAsOneTime(t *testing.T) {
	var rows [][]rowset.Value
	for _, at := range [][2]int64{{2025, 12}, {2026, 1}, {2026, 2}, {2026, 3}} {
		rows = append(rows, keyedRow(rowset.Value{Int: at[0]}, []rowset.Value{{Int: at[1]}}, around(5, 0)))
	}
	page := content(t, filled(t, sinks.Section{}, keyed("year", bigint, keyed("month", bigint, bounded("v", double))), rows...))
	occurs(t, page, map[string]int{"Line chart": 1, "<li>": 0, ">2025-12</span>": 1, "unfinished</span> 3<": 1, `class="tag"`: 1})
}

func TestHTMLChartsEachMeasure(t *testing.T) {
	columns, rows := keyed("k", text), [][]rowset.Value{texts("a"), texts("b")}
	for n := range 14 {
		columns = append(columns, bounded(fmt.Sprint("m", n), double)...)
		rows[0], rows[1] = append(rows[0], around(1, 0)...), append(rows[1], around(-2, 0)...)
	}
	occurs(t, content(t, filled(t, sinks.Section{}, columns[:10], rows[0][:10], rows[1][:10])),
		map[string]int{"<figure": 3, "Bar chart of m0 by k": 1, "Bar chart of m2 by k": 1, "Charted": 0})
	occurs(t, content(t, filled(t, sinks.Section{}, columns, rows...)), map[string]int{"<figure": 12, "Charted: 12 of the 14 measures.": 1})
}

func TestHTMLBreaksALineAtANull(t *testing.T) {
	var rows [][]rowset.Value
	for day := range int64(5) {
		rows = append(rows, keyedRow(rowset.Value{Int: day}, around(1, 0), around(2, 0)))
	}
	copy(rows[2][1:], []rowset.Value{null, null, null})
	page := content(t, filled(t, sinks.Section{}, keyed("day", date, bounded("gappy", double), bounded("whole", double)), rows...))
	occurs(t, page, map[string]int{"<polyline": 3, "<circle": 9, "Line chart of gappy by day, without 1 row": 1, "NaN": 0})
}

func TestHTMLSaysThatOnlyEstimatesMove(t *testing.T) {
	const moves = "move from run to run"
	exact := []*sinks.Section{{Reason: "small_table", Error: 0.05}, {Reason: "incremental", KeptUntil: "2026-03-01"}, {Approximate: true, Failure: "lost"}}
	occurs(t, render(t, "", exact...), map[string]int{moves: 0})
	occurs(t, render(t, "", append(exact, &sinks.Section{Approximate: true})...), map[string]int{moves: 1})
}
