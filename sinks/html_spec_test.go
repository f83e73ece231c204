package sinks_test

import (
	"slices"
	"testing"

	"github.com/pilotdb/pilotdb/sinks"
)

func TestHTMLStatesEachColumnsError(t *testing.T) {
	revenue, delay := sinks.ColumnError{Name: "revenue", Error: 0.01}, sinks.ColumnError{Name: "<delay>", Within: 0.5}
	orders := sinks.ColumnError{Name: "orders", Within: 2500000}
	for want, s := range map[string]sinks.Section{
		"revenue is within 1% of its true value, &lt;delay&gt; is within ±0.5 and every other figure is within 5%.": {
			Approximate: true, Error: 0.05, ColumnErrors: []sinks.ColumnError{revenue, delay},
		},
		"and orders is within ±2,500,000.":                            {Approximate: true, Error: 0.05, ColumnErrors: []sinks.ColumnError{revenue, delay, orders}},
		"confidence, &lt;delay&gt; is within ±0.5 of its true value.": {Approximate: true, ColumnErrors: []sinks.ColumnError{delay}},
		"Apart from &lt;delay&gt;, the widest margin is 2%.": {
			Approximate: true, Error: 0.05, AchievedError: 0.02, ColumnErrors: []sinks.ColumnError{revenue, delay},
		},
		"allows an error of 1% in revenue and ±0.5 in &lt;delay&gt; at 95% confidence.": {Reason: "small_table", ColumnErrors: []sinks.ColumnError{revenue, delay}},
	} {
		s.Confidence = 0.95
		page := content(t, filled(t, s, slices.Concat(bounded("Revenue", double), bounded("<delay>", double), bounded("orders", double))))
		occurs(t, page, map[string]int{want: 1, " 0%.": 0, "within 0%": 0, "every figure": 0})
	}
}

func TestHTMLTellsColumnsApartByCase(t *testing.T) {
	s := sinks.Section{Approximate: true, Error: 0.05, ColumnErrors: []sinks.ColumnError{{Name: "n", Error: 0.01}}}
	occurs(t, content(t, filled(t, s, slices.Concat(bounded("n", double), bounded("N", double)))), map[string]int{"every other figure is within 5%": 1})
}

func TestHTMLSaysWhenTheCutIsANearTie(t *testing.T) {
	const tie, allowed = "near tie in revenue", "told the rows apart"
	occurs(t, content(t, &sinks.Section{Approximate: true, CutColumn: "revenue", CutIsClose: true}), map[string]int{tie: 1, allowed: 0})
	occurs(t, content(t, &sinks.Section{Approximate: true, CutColumn: "revenue"}), map[string]int{tie: 0, allowed: 1})
	occurs(t, content(t, &sinks.Section{Approximate: true}), map[string]int{tie: 0, allowed: 0})
}
