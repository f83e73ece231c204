package sinks

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mattn/go-runewidth"

	"github.com/pilotdb/pilotdb/internal/rounding"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

const (
	openRows       = 30 // the most rows that are shown without scrolling
	wrapCharacters = 26 // a longer text may take several lines, to leave room for the figures
	// phoneCharacters is how many digits fit across a table on a screen of 360 pixels, in the widest
	// of the page's fonts, and gapCharacters is the space between two columns in the same measure.
	phoneCharacters = 35
	gapCharacters   = 2
	// A column whose figures all lie between these may hold years, as MAX(year) does.
	firstYear, lastYear = 1000, 2999
)

// table is a result as it is shown: each estimate shares a cell with its bounds.
type table struct {
	Headings []cell
	Rows     [][]cell
	// Note says that there are no rows, or more than are in sight.
	Note    string
	Scrolls bool
	// Wide says that a phone cannot show the columns side by side.
	Wide bool
}

type cell struct {
	Text, Margin string
	// Label repeats the column's heading in a wide table, whose rows a phone shows as lists.
	Label string
	// Full is the unrounded value with its bounds.
	Full          string
	Numeric, Null bool
	// Unfinished marks the time of a row whose period has not ended.
	Unfinished bool
}

// Wraps says that the text is long enough to be broken.
func (c cell) Wraps() bool { return runewidth.StringWidth(c.Text) > wrapCharacters }

func (r *shownResult) table() table {
	rows := r.rows[:min(len(r.rows), pageRows)]
	t := table{Rows: make([][]cell, len(rows)), Scrolls: r.total > openRows}
	for i, column := range r.columns {
		if column.Role == rowset.Lower || column.Role == rowset.Upper {
			continue
		}
		t.Headings = append(t.Headings, cell{Text: shorten(column.Name, cellCharacters), Numeric: column.Type.Numeric()})
		years := r.mayBeYears(i)
		for n, row := range rows {
			t.Rows[n] = append(t.Rows[n], r.timed(r.cell(row, i, years), n, i))
		}
	}
	if t.Wide = t.tooWide(); t.Wide && len(t.Rows) > 1 {
		for _, row := range t.Rows {
			for i := range row {
				row[i].Label = t.Headings[i].Text
			}
		}
	}
	switch {
	case r.total == 0:
		t.Note = "No rows."
	case r.total > pageRows:
		t.Note = fmt.Sprintf("The first %d of %s rows. Scroll the table to see them.", pageRows, rounding.Grouped(strconv.FormatInt(r.total, 10)))
	case t.Scrolls: // phones hide scroll bars, so the table could pass for a whole one
		t.Note = fmt.Sprintf("%d rows. Scroll the table to see them all.", r.total)
	}
	return t
}

// timed marks the time of the nth row if it is unfinished, and writes a timestamp as the charts do.
func (r *shownResult) timed(c cell, n, column int) cell {
	moment, times := r.timeline.Moments[n], r.timeline.Columns
	if !moment.Known || column != times[len(times)-1] {
		return c
	}
	if kind := r.columns[column].Type.Kind; kind == rowset.Timestamp || kind == rowset.TimestampTZ {
		c.Text, c.Full = moment.Label, c.Text
	}
	c.Unfinished = moment.Unfinished
	return c
}

// tooWide errs towards true, since a figure that is cut off at the edge reads as a smaller one.
func (t table) tooWide() bool {
	width, widest := -gapCharacters, 0
	for i, heading := range t.Headings {
		longest := 0
		for _, row := range t.Rows {
			longest = max(longest, runewidth.StringWidth(row[i].Text), runewidth.StringWidth(row[i].Margin))
			if row[i].Unfinished {
				longest = max(longest, len("unfinished"))
			}
		}
		width, widest = width+gapCharacters+max(longest, runewidth.StringWidth(heading.Text)), max(widest, longest)
	}
	if len(t.Rows) == 1 { // shown as a list, in larger type, with the headings beside the values
		return widest > phoneCharacters/2
	}
	return len(t.Rows) > 1 && width > phoneCharacters
}

// mayBeYears looks at the values, since a column's name can be in any language.
func (r *shownResult) mayBeYears(i int) bool {
	return !slices.ContainsFunc(r.rows, func(row []rowset.Value) bool {
		number := r.columns[i].Type.Number(row[i])
		return number < firstYear || number > lastYear
	})
}

// cell shows the ith value of a row. With years, it has no thousands separator.
func (r *shownResult) cell(row []rowset.Value, i int, years bool) cell {
	t := r.columns[i].Type
	c := cell{Text: shorten(r.format(t, row[i]), cellCharacters), Numeric: t.Numeric(), Null: row[i].Null}
	if r.columns[i].Role != rowset.Estimate {
		return c // a number here may be a year or a key, which must not be grouped or rounded
	}
	value, lower, upper := c.Text, t.Format(row[i+1]), t.Format(row[i+2])
	figure, finite := rounding.Estimate(value, lower, upper)
	if !finite {
		return c
	}
	c.Text, c.Margin = figure.Value, "± "+cmp.Or(figure.Margin, "unknown")
	switch {
	case r.fromEngine && row[i+1].Null:
		c.Full = value + " (approximated by the warehouse, with no bounds)"
	case row[i+1].Null || row[i+2].Null:
		c.Full = value + " (too little evidence for bounds)"
	case figure.Margin != "0":
		c.Full = fmt.Sprintf("%s (between %s and %s)", value, lower, upper)
	case t.Kind == rowset.Float || t.Kind == rowset.Decimal && t.Precision == 0:
		c.Text, c.Margin, c.Full = rounding.Quotient(value), "", value
	default:
		c.Margin, c.Full = "", value
	}
	if years {
		c.Text = strings.ReplaceAll(c.Text, ",", "")
	}
	return c
}

// format writes an instant in the result's zone, since in UTC a month may seem to start in the one before.
func (r *shownResult) format(t rowset.Type, v rowset.Value) string {
	switch {
	case v.Null:
		return "NULL"
	case t.Kind == rowset.TimestampTZ && v.Int != math.MaxInt64 && v.Int != math.MinInt64:
		return time.Unix(v.Int, int64(v.Nanos)).In(r.zone).Format("2006-01-02 15:04:05.999999999-07:00")
	}
	return t.Format(v)
}
