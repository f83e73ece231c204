package main

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/pilotdb/pilotdb/internal/percent"
	"github.com/pilotdb/pilotdb/internal/rounding"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// numbers puts commas between thousands.
var numbers = message.NewPrinter(language.English)

// floatDigits is how many digits are sure to survive a trip through a float64.
const floatDigits = 15

// yearDigits is the length up to which an exact figure has no comma, since it may be a year, as MAX(year) is.
const yearDigits = 4

// resultGrid has a column for each of the query's own: an estimate shares a cell with its bounds.
func resultGrid(columns []rowset.Column, margin string) *grid {
	g := &grid{margin: margin}
	for _, column := range columns {
		if column.Role == rowset.Plain || column.Role == rowset.Estimate {
			g.headings, g.right = append(g.headings, column.Name), append(g.right, column.Type.Numeric())
		}
	}
	return g
}

// resultCells is given the names of the columns whose error is absolute.
func resultCells(columns []rowset.Column, row []rowset.Value, absolute ...string) (cells []string) {
	for i, column := range columns {
		switch {
		case column.Role == rowset.Lower || column.Role == rowset.Upper:
		case row[i].Null:
			cells = append(cells, "NULL")
		case column.Role == rowset.Estimate:
			cells = append(cells, figure(column.Type, row[i], row[i+1], row[i+2], slices.Contains(absolute, column.Name)))
		default: // a number here may be a year or a key
			cells = append(cells, column.Type.Format(row[i]))
		}
	}
	return cells
}

// figure shows an exact value in full, and an estimate with a margin that covers both bounds: a share of it, or
// an amount if its error is absolute.
func figure(t rowset.Type, value, lower, upper rowset.Value, isAbsolute bool) string {
	text, number := t.Format(value), t.Number(value)
	_, fraction, _ := strings.Cut(text, ".")
	exact := t.Format(lower) == text && t.Format(upper) == text
	if exact && len(text) > yearDigits && len(text) <= floatDigits && !strings.ContainsAny(text, "eIN") {
		return numbers.Sprintf("%.*f", len(fraction), number)
	}
	if exact {
		return text
	}
	rounded, ok := rounding.Estimate(text, boundText(t, lower), boundText(t, upper))
	switch {
	case !ok:
		return text
	case rounded.Margin == "":
		return rounded.Value + " ± unknown"
	case isAbsolute || rounded.Share == 0:
		return rounded.Value + " ± " + rounded.Margin
	}
	return rounded.Value + " ± " + percent.Up(rounded.Share)
}

func boundText(t rowset.Type, bound rowset.Value) string {
	if bound.Null {
		return ""
	}
	return t.Format(bound)
}

func milliseconds(ms float64) string {
	switch {
	case ms < 10:
		return fmt.Sprintf("%.1f ms", ms)
	case ms < 1000:
		return fmt.Sprintf("%.0f ms", ms)
	}
	return fmt.Sprintf("%.1f s", ms/1000)
}
