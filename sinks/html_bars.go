package sinks

import "github.com/mattn/go-runewidth"

const (
	mostBars      = 25 // a result with more rows shows only its leadingBars
	leadingBars   = 15
	barPitch      = 40 // pixels from one bar to the next
	barCharacters = 36 // of a label and its figure together, which share a line on a phone
	shortestLabel = 10
)

type barChart struct {
	caption
	Bounded bool
	Height  int
	Bars    []bar
	// Zero is the place of 0, if any bar or whisker reaches below it.
	Zero float64
}

type bar struct {
	Label, FullLabel string
	Figure           cell
	// Value is the figure, if it fits beside the label.
	Value                      string
	Unfinished                 bool
	Top                        int
	Start, Width, Lower, Upper float64
}

func newBarChart(c caption, points []point) *barChart {
	a, bounded := valueAxis(points)
	chart := &barChart{caption: c, Bounded: bounded, Height: barPitch * len(points), Zero: a.place(0)}
	widest := 0
	for _, p := range points {
		widest = max(widest, runewidth.StringWidth(barValue(p)))
	}
	for n, p := range points {
		start, end := a.place(min(p.value, 0)), a.place(max(p.value, 0))
		chart.Bars = append(chart.Bars, bar{
			Label: fitted(p.label, barCharacters-widest), FullLabel: p.label,
			Figure: p.figure, Value: barValue(p), Unfinished: p.unfinished, Top: n * barPitch,
			Start: start, Width: end - start, Lower: a.place(p.lower), Upper: a.place(p.upper),
		})
	}
	return chart
}

// barValue leaves out a figure that is too long. Cut short, it would read as a smaller one.
func barValue(p point) string {
	if runewidth.StringWidth(p.figure.Text) > barCharacters-shortestLabel {
		return ""
	}
	return p.figure.Text
}

// fitted drops the middle of a long label, since labels that start alike often differ at their ends.
func fitted(label string, room int) string {
	width := runewidth.StringWidth(label)
	if width <= room {
		return label
	}
	tail := room / 3
	return runewidth.Truncate(label, room-tail, "…") + runewidth.TruncateLeft(label, width-tail, "")
}
