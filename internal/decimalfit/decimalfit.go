// Package decimalfit rounds a result's decimals for an output whose type has a fixed scale.
package decimalfit

import (
	"fmt"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// fewestDigits is how many significant digits rounding must leave.
const fewestDigits = 9

// Round returns value i of a row with no more decimals than the type to has. A bound moves away from its estimate, so
// the interval never narrows. All else goes to the nearest, as does a bound that equals its estimate in an exact answer.
func Round(row []rowset.Value, i int, role rowset.Role, to rowset.Type) (string, error) {
	text := row[i].Text
	_, fraction, _ := strings.Cut(text, ".")
	if len(strings.TrimRight(fraction, "0")) <= to.Scale {
		return text, nil
	}
	value, err := decimal.NewFromString(text)
	if err != nil {
		return "", err
	}
	scale := int32(to.Scale)
	if value.Abs().LessThan(decimal.New(1, fewestDigits-1-scale)) {
		return "", fmt.Errorf("%s would keep fewer than %d significant digits in DECIMAL(%d,%d); "+
			"CAST the column to double precision or to a numeric with a larger scale", text, fewestDigits, to.Precision, to.Scale)
	}
	switch {
	case role == rowset.Lower && !equals(row[i-1], value):
		return value.RoundFloor(scale).String(), nil
	case role == rowset.Upper && !equals(row[i-2], value):
		return value.RoundCeil(scale).String(), nil
	}
	return value.Round(scale).String(), nil
}

func equals(estimate rowset.Value, bound decimal.Decimal) bool {
	value, err := decimal.NewFromString(estimate.Text)
	return err == nil && value.Equal(bound)
}
