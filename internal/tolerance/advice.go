package tolerance

import (
	"math"
	"regexp"
	"strconv"
)

var plainName = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// Entry writes a column's tolerance as an entry under a report file's "columns".
func (t Tolerance) Entry(column string) string {
	if !plainName.MatchString(column) {
		column = strconv.Quote(column)
	}
	if t.Error > 0 {
		return column + ": {error: " + t.String() + "}"
	}
	return column + ": {within: " + t.String() + "}"
}

// AtLeast returns an absolute tolerance of two digits that is no less than a positive margin.
func AtLeast(margin float64) Tolerance {
	unit := math.Pow(10, math.Floor(math.Log10(margin))-1)
	within, _ := strconv.ParseFloat(strconv.FormatFloat(math.Ceil(margin/unit)*unit, 'e', 1, 64), 64) // any float parses
	return Tolerance{Within: within}
}
