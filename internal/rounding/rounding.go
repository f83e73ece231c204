// Package rounding writes figures for people to read, with no more digits than their bounds support.
//
// It takes numbers as rowset.Type.Format writes them, and computes in decimal, so that no digit is lost on the way.
package rounding

import (
	"fmt"
	"strings"

	"github.com/shopspring/decimal"
)

const (
	marginDigits    = 2 // significant digits of a margin
	unboundedDigits = 3 // significant digits of an estimate whose margin is unknown
	yearDigits      = 4 // a whole number this short may be a year
	// An exact fraction of more than longDigits significant digits is cut to cutDigits, but keeps cutPlaces decimals.
	longDigits, cutDigits, cutPlaces = 12, 6, 2
	// Beyond these magnitudes a number has too many zeros to count, and gets an exponent.
	leastPlain, mostPlain = -8, 40
)

// Figure is a rounded estimate. Value ± Margin contains both of the estimate's bounds.
type Figure struct {
	// Value and Margin have commas between their thousands. Margin is empty if it is unknown.
	Value, Margin string
	// Share is the distance from Value to the farther bound, as a share of Value. It is 0 if Value is 0 or Margin is empty.
	Share float64
}

// Estimate rounds value at the second digit of its margin: 372360215 ± 12501942 is 372,000,000 ± 13,000,000.
// A bound that is empty or infinite makes the margin unknown. A value that equals both its bounds is written as by
// [Exact], with a margin of 0. Estimate reports false if value is not a finite number.
func Estimate(value, lower, upper string) (Figure, bool) {
	middle, err := decimal.NewFromString(value)
	if err != nil {
		return Figure{}, false
	}
	low, errLow := decimal.NewFromString(lower)
	high, errHigh := decimal.NewFromString(upper)
	switch {
	case errLow != nil || errHigh != nil:
		return unbounded(middle), true
	case low.Equal(middle) && high.Equal(middle):
		return Figure{Value: Exact(value), Margin: "0"}, true
	}
	return bounded(middle, low, high), true
}

// bounded measures the margin from the rounded value, and rounds it up.
func bounded(value, lower, upper decimal.Decimal) Figure {
	reach := func(from decimal.Decimal) decimal.Decimal {
		return decimal.Max(from.Sub(lower).Abs(), upper.Sub(from).Abs())
	}
	written := max(0, -min(value.Exponent(), lower.Exponent(), upper.Exponent()))
	marginPlaces := min(marginDigits-magnitude(reach(value)), written)
	places := marginPlaces
	if lower.Sign()*upper.Sign() > 0 { // the value is surely not 0, so it keeps its first digit
		places = max(places, 1-magnitude(value))
	}
	shown := value.Round(places)
	margin := reach(shown).RoundCeil(marginPlaces)
	power := exponent(decimal.Max(shown.Abs(), margin))
	figure := Figure{Value: write(shown, places, power), Margin: write(margin, marginPlaces, power)}
	if !shown.IsZero() {
		figure.Share = reach(shown).DivRound(shown.Abs(), 30).InexactFloat64()
	}
	return figure
}

func unbounded(value decimal.Decimal) Figure {
	places := min(unboundedDigits-magnitude(value), -value.Exponent())
	if magnitude(value) <= yearDigits {
		places = max(places, 0)
	}
	return Figure{Value: write(value.Round(places), places, exponent(value))}
}

// Exact puts commas in an exact number, and never rounds it. Text that is no finite number comes back as it is.
func Exact(value string) string {
	number, err := decimal.NewFromString(value)
	if err != nil || exponent(number) != 0 {
		return value
	}
	return write(number, -number.Exponent(), 0)
}

// Quotient is [Exact] for a type with no fixed scale, in which a third has as many digits as fit.
// It cuts such a fraction short with an ellipsis, so that every digit shown is the value's own.
func Quotient(value string) string {
	number, err := decimal.NewFromString(value)
	if err != nil || exponent(number) != 0 || magnitude(number)-number.Exponent() <= longDigits {
		return Exact(value)
	}
	places := min(max(cutPlaces, cutDigits-magnitude(number)), max(0, -number.Exponent()))
	cut := number.Truncate(places)
	if cut.Equal(number) {
		return write(cut, places, 0)
	}
	return write(cut, places, 0) + "…"
}

// magnitude is the number of digits before the point: 3 for 123.4, and -1 for 0.05.
func magnitude(value decimal.Decimal) int32 {
	return int32(len(value.Abs().Coefficient().String())) + value.Exponent()
}

// exponent is the power of ten to write value with, or 0 for plain digits.
func exponent(value decimal.Decimal) int32 {
	size := magnitude(value)
	if value.IsZero() || size >= leastPlain && size <= mostPlain {
		return 0
	}
	return size - 1
}

func write(value decimal.Decimal, places, power int32) string {
	digits := Grouped(value.Shift(-power).StringFixed(max(places+power, 0)))
	if power == 0 {
		return digits
	}
	return fmt.Sprintf("%se%d", digits, power)
}

// Grouped puts commas between the thousands of a number in plain digits.
func Grouped(number string) string {
	end := strings.IndexByte(number+".", '.')
	start := len(number) - len(strings.TrimPrefix(number, "-"))
	for at := end - 3; at > start; at -= 3 {
		number = number[:at] + "," + number[at:]
	}
	return number
}
