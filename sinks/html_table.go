package sinks

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mattn/go-runewidth"
	"github.com/shopspring/decimal"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

const (
	marginDigits    = 2  // significant digits of a ± margin
	unboundedDigits = 3  // significant digits of an estimate whose margin is unknown
	openRows        = 30 // the most rows that are shown without scrolling
	figureDigits    = 6  // significant digits of an exact figure whose type has no scale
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
}

func (r *pageResult) table() table {
	rows := r.rows[:min(len(r.rows), pageRows)]
	t := table{Rows: make([][]cell, len(rows)), Scrolls: r.total > openRows}
	for i, column := range r.columns {
		if column.Role == rowset.Lower || column.Role == rowset.Upper {
			continue
		}
		t.Headings = append(t.Headings, cell{Text: shorten(column.Name, cellCharacters), Numeric: column.Type.Numeric()})
		years := r.mayBeYears(i)
		for n, row := range rows {
			t.Rows[n] = append(t.Rows[n], r.cell(row, i, years))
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
		t.Note = fmt.Sprintf("The first %d of %s rows.", pageRows, grouped(strconv.FormatInt(r.total, 10)))
	case t.Scrolls: // phones hide scroll bars, so the table could pass for a whole one
		t.Note = fmt.Sprintf("%d rows. Scroll the table to see them all.", r.total)
	}
	return t
}

// tooWide errs towards true, since a figure that is cut off at the edge reads as a smaller one.
func (t table) tooWide() bool {
	width, widest := -gapCharacters, 0
	for i, heading := range t.Headings {
		longest := 0
		for _, row := range t.Rows {
			longest = max(longest, runewidth.StringWidth(row[i].Text), runewidth.StringWidth(row[i].Margin))
		}
		width, widest = width+gapCharacters+max(longest, runewidth.StringWidth(heading.Text)), max(widest, longest)
	}
	if len(t.Rows) == 1 { // shown as a list, in larger type, with the headings beside the values
		return widest > phoneCharacters/2
	}
	return len(t.Rows) > 1 && width > phoneCharacters
}

// mayBeYears looks at the values, since a column's name can be in any language.
func (r *pageResult) mayBeYears(i int) bool {
	return !slices.ContainsFunc(r.rows, func(row []rowset.Value) bool {
		number := r.columns[i].Type.Number(row[i])
		return number < firstYear || number > lastYear
	})
}

// cell shows the ith value of a row. With years, it has no thousands separator.
func (r *pageResult) cell(row []rowset.Value, i int, years bool) cell {
	t := r.columns[i].Type
	c := cell{Text: shorten(t.Format(row[i]), cellCharacters), Numeric: t.Numeric(), Null: row[i].Null}
	if c.Null {
		c.Text = "NULL"
	}
	if r.columns[i].Role != rowset.Estimate {
		return c // a number here may be a year or a key, which must not be grouped or rounded
	}
	value, err := decimal.NewFromString(c.Text)
	if err != nil {
		return c // NULL, NaN or an infinity
	}
	c.Full = c.Text
	lower, upper := t.Format(row[i+1]), t.Format(row[i+2])
	switch {
	case r.fromEngine && row[i+1].Null:
		c.Full += " (approximated by the warehouse, with no bounds)"
		c.Text, c.Margin = withMargin(value, lower, upper)
	case row[i+1].Null || row[i+2].Null:
		c.Full += " (too little evidence for bounds)"
		c.Text, c.Margin = withMargin(value, lower, upper)
	case lower != c.Full || upper != c.Full:
		c.Full += fmt.Sprintf(" (between %s and %s)", lower, upper)
		c.Text, c.Margin = withMargin(value, lower, upper)
	case t.Kind == rowset.Float || t.Kind == rowset.Decimal && t.Precision == 0:
		c.Text = grouped(fixed(value, min(max(2, figureDigits-magnitude(value)), -value.Exponent())))
	default:
		c.Text = grouped(c.Text)
	}
	if years {
		c.Text = strings.ReplaceAll(c.Text, ",", "")
	}
	return c
}

// withMargin drops the decimals that the margin makes meaningless. The margin is measured from the
// rounded figure and rounded up, so that what is shown always contains the bounds.
func withMargin(value decimal.Decimal, lowerText, upperText string) (figure, margin string) {
	lower, errLower := decimal.NewFromString(lowerText)
	upper, errUpper := decimal.NewFromString(upperText)
	if errLower != nil || errUpper != nil {
		return grouped(fixed(value, min(unboundedDigits-magnitude(value), -value.Exponent()))), "± unknown"
	}
	reach := func() decimal.Decimal { return decimal.Max(value.Sub(lower), upper.Sub(value)) }
	written := -min(value.Exponent(), lower.Exponent(), upper.Exponent())
	places := max(0, min(marginDigits-magnitude(reach()), written))
	value = value.Round(places)
	return grouped(fixed(value, places)), "± " + grouped(fixed(reach().RoundCeil(places), places))
}

func fixed(value decimal.Decimal, places int32) string { return value.StringFixed(max(places, 0)) }

// magnitude is the number of digits before the point: 3 for 123.4, and -1 for 0.05.
func magnitude(value decimal.Decimal) int32 {
	return int32(len(value.Abs().Coefficient().String())) + value.Exponent()
}

// grouped puts commas between the thousands of a number in plain digits.
func grouped(number string) string {
	end := strings.IndexByte(number+".", '.')
	start := len(number) - len(strings.TrimPrefix(number, "-"))
	for at := end - 3; at > start; at -= 3 {
		number = number[:at] + "," + number[at:]
	}
	return number
}
