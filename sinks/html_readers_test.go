package sinks_test

import (
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/sinks"
)

func TestHTMLShowsTitlesAndDescriptionsAsText(t *testing.T) {
	var out strings.Builder
	must(t, sinks.WriteHTML(&out, sinks.Page{Title: "Sales", Description: "For <b>finance</b>", Sections: []*sinks.Section{
		{Name: "q_1", Title: "Orders & returns", Description: "Since <i>May</i>"}, {Name: "untitled"},
	}}))
	for _, want := range []string{"For &lt;b&gt;finance", "<h2>Orders &amp; returns</h2>", "Since &lt;i&gt;May", "<h2>untitled</h2>"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestHTMLNamesNoOption(t *testing.T) {
	for _, reason := range []string{"rate_too_high", "small_table", "timed_out", "check_undecided", "spot_checked", "not_yet_worded"} {
		page := content(t, &sinks.Section{Name: "q", Reason: reason, Detail: "raise max_rate, or lower min_rows", Error: 0.05, Confidence: 0.95})
		if strings.Contains(page, "_") || strings.Contains(page, "because") == (reason == "not_yet_worded") {
			t.Errorf("%s gave %s", reason, page)
		}
	}
}

func TestHTMLLeavesYearsUngrouped(t *testing.T) {
	for want, values := range map[string][2]float64{">2025<": {2025, 1999}, ">2,025<": {2025, 48000}} {
		page := content(t, filled(t, sinks.Section{}, bounded("latest", double), around(values[0], 0), around(values[1], 0)))
		if !strings.Contains(page, want) {
			t.Errorf("want %s in %s", want, page)
		}
	}
}

func TestHTMLDrawsALineForEachCategory(t *testing.T) {
	grid := func(days int, categories ...rowset.Value) (rows [][]rowset.Value) {
		for day := range days {
			for _, category := range categories {
				rows = append(rows, keyedRow(rowset.Value{Int: int64(day)}, []rowset.Value{category}, around(float64(day), 0.1)))
			}
		}
		return rows
	}
	gap := grid(5, texts("web", "app")...)
	for name, c := range map[string]struct {
		rows              [][]rowset.Value
		stretches, legend int
	}{
		"three categories":             {grid(4, texts("web", "app", "store")...), 3, 3},
		"more rows than a table shows": {grid(90, texts("a", "b", "c", "d")...), 4, 4},
		"NULL is not the word NULL":    {grid(3, null, rowset.Value{Text: "NULL"}), 2, 2},
		"a missing day breaks a line":  {append(gap[:4:4], gap[5:]...), 3, 2},
		"the leading categories":       {grid(4, texts(strings.Split("abcdefghi", "")...)...), 8, 8},
		"two rows for one point":       {grid(4, texts("web", "web")...), 0, 0},
	} {
		page := content(t, filled(t, sinks.Section{}, keyed("day", date, keyed("channel", text, bounded("v", double))), c.rows...))
		if stretches, legend := strings.Count(page, "<polyline"), strings.Count(page, "<li>"); stretches != c.stretches || legend != c.legend {
			t.Errorf("%s: %d lines and %d entries in the legend, want %d and %d", name, stretches, legend, c.stretches, c.legend)
		}
	}
}
