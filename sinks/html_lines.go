package sinks

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	fewestTimes      = 3
	mostDots         = 60 // with more times than this, only a point that stands alone shows its dot
	legendCharacters = 60
	tipCharacters    = 120
	mostLines        = 8 // the colours that the page's styles define
)

type lineChart struct {
	caption
	Bounded     bool
	First, Last string
	Lines       []line
	Ticks       []tick
	// TickCharacters is the length of the longest tick's label.
	TickCharacters int
}

// line is one category's figures. It is broken wherever the category has no row.
type line struct {
	Category  string
	Stretches []stretch
	Dots      []dot
}

// stretch holds SVG point lists in a box of 100 by 100.
type stretch struct {
	Line, Band string
	// Unfinished is set for the step into a period that has not ended.
	Unfinished bool
}

type dot struct {
	Label  string
	Figure cell
	X, Y   float64
	// Hidden is set for a dot that is only there to be pointed at.
	Hidden, Unfinished bool
}

type tick struct {
	Label string
	Y     float64
}

// byCategory splits points into series, in the order of their first rows, and puts each in time order.
func byCategory(points []point) (all [][]point) {
	index := map[string]int{}
	for _, p := range points {
		if _, seen := index[p.identity]; !seen {
			index[p.identity] = len(all)
			all = append(all, nil)
		}
		all[index[p.identity]] = append(all[index[p.identity]], p)
	}
	for _, series := range all {
		slices.SortFunc(series, byTime)
	}
	return all
}

func byTime(a, b point) int { return cmp.Compare(a.at, b.at) }

// timesOf lists the distinct times in order.
func timesOf(points []point) (times []float64) {
	for _, p := range points {
		times = append(times, p.at)
	}
	slices.Sort(times)
	return slices.Compact(times)
}

// suitLines says that no series has two points at one time, and that some series is long enough.
func suitLines(all [][]point) bool {
	longest := 0
	for _, series := range all {
		if len(timesOf(series)) < len(series) {
			return false
		}
		longest = max(longest, len(series))
	}
	return longest >= fewestTimes
}

// newLineChart draws the points that have a figure. The others keep their place in time, and break their lines.
func newLineChart(c caption, points []point) *lineChart {
	first, last := slices.MinFunc(points, byTime), slices.MaxFunc(points, byTime)
	values, bounded := valueAxis(drawable(points))
	step := roundStep((values.high - values.low) / 4)
	lowest, highest := math.Floor(values.low/step), math.Ceil(values.high/step)
	across, down := axis{first.at, last.at}, axis{highest * step, lowest * step} // SVG counts from the top

	chart := &lineChart{caption: c, Bounded: bounded, First: first.when, Last: last.when}
	for n := lowest; n <= highest; n++ {
		label := tickLabel(n * step)
		chart.Ticks = append(chart.Ticks, tick{label, down.place(n * step)})
		chart.TickCharacters = max(chart.TickCharacters, len(label))
	}
	times := timesOf(points)
	for _, series := range byCategory(points) {
		l := line{Category: shorten(series[0].category, legendCharacters)}
		for _, run := range unbroken(drawable(series), times) {
			l.add(run, len(times) > mostDots, across, down)
		}
		chart.Lines = append(chart.Lines, l)
	}
	return chart
}

// unbroken splits a series wherever it lacks one of times.
func unbroken(series []point, times []float64) (runs [][]point) {
	start := 0
	for i, p := range series {
		n, _ := slices.BinarySearch(times, p.at)
		if i+1 == len(series) || series[i+1].at != times[n+1] {
			runs = append(runs, series[start:i+1])
			start = i + 1
		}
	}
	return runs
}

func (l *line) add(run []point, crowded bool, across, down axis) {
	finished := run
	if run[len(run)-1].unfinished {
		finished = run[:len(run)-1]
	}
	if len(finished) > 0 {
		l.Stretches = append(l.Stretches, newStretch(finished, across, down))
	}
	if len(finished) > 0 && len(finished) < len(run) {
		lastStep := newStretch(run[len(run)-2:], across, down)
		lastStep.Unfinished = true
		l.Stretches = append(l.Stretches, lastStep)
	}
	for _, p := range run {
		l.Dots = append(l.Dots, dot{
			Label: shorten(p.label, tipCharacters), Figure: p.figure, X: across.place(p.at), Y: down.place(p.value),
			Hidden: crowded && len(finished) > 1 && !p.unfinished, Unfinished: p.unfinished,
		})
	}
}

func newStretch(points []point, across, down axis) stretch {
	var middle, upper, lower []string
	for _, p := range points {
		pair := func(value float64) string { return fmt.Sprintf("%.2f,%.2f", across.place(p.at), down.place(value)) }
		middle, upper, lower = append(middle, pair(p.value)), append(upper, pair(p.upper)), append(lower, pair(p.lower))
	}
	slices.Reverse(lower)
	return stretch{Line: strings.Join(middle, " "), Band: strings.Join(append(upper, lower...), " ")}
}

// roundStep returns the first of 1, 2 or 5 times a power of ten that is at least step.
func roundStep(step float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(step)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= step {
			return factor * power
		}
	}
	return 10 * power
}

func tickLabel(value float64) string {
	suffix := ""
	for _, next := range []string{"k", "M", "B", "T"} {
		if math.Abs(value) >= 1000 {
			value, suffix = value/1000, next
		}
	}
	return strconv.FormatFloat(value, 'g', 4, 64) + suffix
}
