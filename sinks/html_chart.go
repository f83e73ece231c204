package sinks

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// Charts place things by percentages of their box, not by a viewBox, so that their text keeps its
// size on a phone.
const (
	mostBars        = 25
	barPitch        = 40 // pixels from one bar to the next
	labelCharacters = 26
	barCharacters   = 40 // of a label and its figure together, which share a line on a phone
	shortestLabel   = 8
	largestCharted  = 1e300 // beyond this the length of an axis could overflow
)

// point is a row's place in a chart.
type point struct {
	// label shows all of the row's keys, when its time key, and category the others.
	label, when, category string
	// identity tells categories apart that look alike, as NULL and 'NULL' do.
	identity            string
	figure              cell
	at                  float64 // on the time axis, or NaN
	value, lower, upper float64
}

// chart draws the first aggregate against the other columns: over time if one of them holds times,
// with a line for each category, and otherwise as bars. It draws nothing that would leave out or
// misplace a row, except that with exempt it leaves out the rows that have no bounds, and says so.
func (r *pageResult) chart(exempt bool) (*barChart, *lineChart) {
	measure := slices.IndexFunc(r.columns, func(c rowset.Column) bool { return c.Role == rowset.Estimate })
	var keys []int
	var names []string
	for i, column := range r.columns {
		if column.Role == rowset.Plain {
			keys, names = append(keys, i), append(names, column.Name)
		}
	}
	if measure < 0 || len(keys) == 0 || len(r.rows) < 2 || r.total > int64(len(r.rows)) {
		return nil, nil
	}
	title := r.columns[measure].Name + " by " + strings.Join(names, ", ")

	points, years := make([]point, 0, len(r.rows)), r.mayBeYears(measure)
	for _, row := range r.rows {
		if exempt && (row[measure+1].Null || row[measure+2].Null) {
			continue
		}
		p, number := r.place(row, keys), r.columns[measure].Type.Number
		p.figure = r.cell(row, measure, years)
		p.value, p.lower, p.upper = number(row[measure]), number(row[measure+1]), number(row[measure+2])
		if r.fromEngine {
			p.lower, p.upper = p.value, p.value // which draws no bounds
		}
		if size := math.Abs(p.value) + math.Abs(p.lower) + math.Abs(p.upper); math.IsNaN(size) || size > largestCharted {
			return nil, nil
		}
		points = append(points, p)
	}
	if len(points) < 2 {
		return nil, nil
	}
	if r.fromEngine && r.rows[0][measure+1].Null {
		title += ", as approximated by the warehouse"
	}
	if omitted := len(r.rows) - len(points); omitted > 0 {
		title += ", without " + counted(int64(omitted), "row that has", "rows that have") + " no bounds"
	}
	if lines := newLineChart(title, points); lines != nil {
		return nil, lines
	}
	if len(points) <= mostBars {
		return newBarChart(title, points), nil
	}
	return nil, nil
}

// place returns a point with what the row's keys say. The first key that holds times is the axis.
func (r *pageResult) place(row []rowset.Value, keys []int) point {
	p := point{at: math.NaN()}
	var labels, categories []string
	for _, key := range keys {
		t, text := r.columns[key].Type, r.cell(row, key, false).Text
		labels = append(labels, text)
		if p.when == "" && (t.Kind == rowset.Date || t.Kind == rowset.Timestamp || t.Kind == rowset.TimestampTZ) {
			p.when, p.at = text, instant(row[key])
			continue
		}
		categories = append(categories, text)
		p.identity += fmt.Sprintf("%t%q", row[key].Null, t.Format(row[key]))
	}
	p.label, p.category = strings.Join(labels, " · "), strings.Join(categories, " · ")
	return p
}

// instant is the place in time of a date or a timestamp, or NaN if it has none.
func instant(v rowset.Value) float64 {
	if v.Null || v.Int == math.MaxInt64 || v.Int == math.MinInt64 {
		return math.NaN()
	}
	return float64(v.Int) + float64(v.Nanos)/1e9
}

// axis maps values to percentages.
type axis struct{ low, high float64 }

// valueAxis always includes zero, so that lengths can be compared.
func valueAxis(points []point) (a axis, bounded bool) {
	for _, p := range points {
		a.low, a.high = min(a.low, p.lower), max(a.high, p.upper)
		bounded = bounded || p.lower < p.upper
	}
	if a.high-a.low < 1/largestCharted {
		a.high = 1
	}
	return a, bounded
}

func (a axis) place(value float64) float64 { return (value - a.low) / (a.high - a.low) * 100 }

type barChart struct {
	Title   string
	Bounded bool
	Height  int
	Bars    []bar
}

type bar struct {
	Label, FullLabel           string
	Figure                     cell
	Top                        int
	Start, Width, Lower, Upper float64
}

func newBarChart(title string, points []point) *barChart {
	a, bounded := valueAxis(points)
	chart := &barChart{Title: title, Bounded: bounded, Height: barPitch * len(points)}
	for n, p := range points {
		start, end := a.place(min(p.value, 0)), a.place(max(p.value, 0))
		room := max(shortestLabel, min(labelCharacters, barCharacters-len(p.figure.Text)))
		chart.Bars = append(chart.Bars, bar{
			Label: shorten(p.label, room), FullLabel: p.label, Figure: p.figure, Top: n * barPitch,
			Start: start, Width: end - start, Lower: a.place(p.lower), Upper: a.place(p.upper),
		})
	}
	return chart
}
