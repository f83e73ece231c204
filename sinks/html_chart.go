package sinks

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/rounding"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// Charts place things by percentages of their box, not by a viewBox, so that their text keeps its
// size on a phone.
const (
	mostCharts      = 12
	titleCharacters = 80    // of a measure's name, and of its keys' names together
	largestCharted  = 1e300 // beyond this the length of an axis could overflow
)

// chart shows one measure. One of its fields is set.
type chart struct {
	Bars *barChart
	Line *lineChart
}

type caption struct {
	Title string
	// Unfinished names the kind of period that has not ended, if the chart shows one.
	Unfinished string
}

// point is a row's place in a chart.
type point struct {
	row []rowset.Value
	// label shows all of the row's keys, when its time, and category the others.
	label, when, category string
	// identity tells categories apart that look alike, as NULL and 'NULL' do.
	identity   string
	at         float64 // on the time axis, or NaN
	unfinished bool

	figure              cell
	value, lower, upper float64
}

// charts draws each measure against the keys, and says what all the charts leave out.
func (r *shownResult) charts() (charts []chart, note string) {
	keys, measures := r.columnsOf(rowset.Plain), r.columnsOf(rowset.Estimate)
	if len(keys) == 0 || len(r.rows) < 2 {
		return nil, ""
	}
	shown := r.choose(r.places(keys))
	for _, measure := range measures[:min(len(measures), mostCharts)] {
		points := r.measured(shown.points, measure)
		if len(drawable(points)) < 2 {
			continue
		}
		if c := r.caption(keys, measure, points); shown.overTime {
			charts = append(charts, chart{Line: newLineChart(c, points)})
		} else {
			charts = append(charts, chart{Bars: newBarChart(c, drawable(points))})
		}
	}
	if len(charts) == 0 {
		return nil, ""
	}
	limits := shown.limits
	if len(charts) < len(measures) {
		limits = append(limits, fmt.Sprintf("%d of the %d measures", len(charts), len(measures)))
	}
	if len(limits) > 0 {
		note = "Charted: " + strings.Join(limits, "; ") + "."
	}
	return charts, note
}

func (r *shownResult) columnsOf(role rowset.Role) (found []int) {
	for i, column := range r.columns {
		if column.Role == role {
			found = append(found, i)
		}
	}
	return found
}

// selection is the rows that are charted, the same for each measure.
type selection struct {
	points   []point
	overTime bool
	// limits say which rows these are, if not all.
	limits []string
}

// choose prefers a line for each category over time. Otherwise the leading rows become bars.
func (r *shownResult) choose(points []point) selection {
	firstRows := func(n int) []string {
		return []string{fmt.Sprintf("the first %s of %s rows", rounding.Grouped(strconv.Itoa(n)), rounding.Grouped(strconv.FormatInt(r.total, 10)))}
	}
	all := byCategory(points)
	leading := all[:min(len(all), mostLines)]
	whole := r.total == int64(len(points))
	// In any other order, the rows that were not kept would be missing from the middle of a line.
	inOrder := slices.IsSortedFunc(points, byTime) || slices.IsSortedFunc(points, func(a, b point) int { return byTime(b, a) })
	placed := !slices.ContainsFunc(points, func(p point) bool { return math.IsNaN(p.at) })
	overTime := placed && suitLines(leading) && (whole || inOrder)
	switch {
	case r.total <= mostBars && (!overTime || len(all) > mostLines):
		return selection{points: points}
	case !overTime:
		return selection{points: points[:leadingBars], limits: firstRows(leadingBars)}
	}
	lines := selection{points: slices.Concat(leading...), overTime: true}
	if !whole {
		lines.limits = firstRows(len(points))
	}
	if len(all) > mostLines {
		lines.limits = append(lines.limits, fmt.Sprintf("the first %d of %d series", mostLines, len(all)))
	}
	return lines
}

// places returns a point for each row, with what its keys say.
func (r *shownResult) places(keys []int) []point {
	points := make([]point, len(r.rows))
	for n, row := range r.rows {
		moment := r.timeline.Moments[n]
		p := point{row: row, at: math.NaN(), unfinished: moment.Unfinished}
		if moment.Known {
			p.when, p.at = moment.Label, float64(moment.At.Unix())+float64(moment.At.Nanosecond())/1e9
		}
		var labels, categories []string
		for _, key := range keys {
			text := r.cell(row, key, false).Text
			switch {
			case !moment.Known || !slices.Contains(r.timeline.Columns, key):
				labels, categories = append(labels, text), append(categories, text)
				p.identity += fmt.Sprintf("%t%q", row[key].Null, r.columns[key].Type.Format(row[key]))
			case key == r.timeline.Columns[0]:
				labels = append(labels, p.when)
			}
		}
		p.label, p.category = strings.Join(labels, " · "), strings.Join(categories, " · ")
		points[n] = p
	}
	return points
}

// measured returns the points with one measure's figures.
func (r *shownResult) measured(places []point, measure int) []point {
	points := slices.Clone(places)
	number, years := r.columns[measure].Type.Number, r.mayBeYears(measure)
	for i := range points {
		p := &points[i]
		p.figure = r.cell(p.row, measure, years)
		p.value, p.lower, p.upper = number(p.row[measure]), number(p.row[measure+1]), number(p.row[measure+2])
		if r.fromEngine {
			p.lower, p.upper = p.value, p.value // which draws no bounds
		}
	}
	return points
}

// drawable leaves out the points whose figure or bounds are NULL or out of range.
func drawable(points []point) []point {
	return slices.DeleteFunc(slices.Clone(points), func(p point) bool {
		size := math.Abs(p.value) + math.Abs(p.lower) + math.Abs(p.upper)
		return math.IsNaN(size) || size > largestCharted
	})
}

func (r *shownResult) caption(keys []int, measure int, points []point) caption {
	var names []string
	for _, key := range keys {
		names = append(names, r.columns[key].Name)
	}
	c := caption{Title: shorten(r.columns[measure].Name, titleCharacters) + " by " + shorten(strings.Join(names, ", "), titleCharacters)}
	drawn := drawable(points)
	if r.fromEngine && drawn[0].row[measure+1].Null {
		c.Title += ", as approximated by the warehouse"
	}
	if omitted := len(points) - len(drawn); omitted > 0 {
		lack := "no figure to draw"
		if slices.ContainsFunc(points, func(p point) bool { return !r.fromEngine && p.figure.Margin == "± unknown" }) {
			lack = "no bounds"
		}
		c.Title += ", without " + counted(int64(omitted), "row that has ", "rows that have ") + lack
	}
	if slices.ContainsFunc(drawn, func(p point) bool { return p.unfinished }) {
		c.Unfinished = r.timeline.Period
	}
	return c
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
