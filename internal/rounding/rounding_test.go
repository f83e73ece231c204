package rounding

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/shopspring/decimal"
)

func TestEstimates(t *testing.T) {
	for _, c := range [][5]string{
		{"372360215", "359858273", "384862157", "372,000,000", "13,000,000"},
		{"-372360215.25", "-384862157.00", "-359858273.50", "-372,000,000", "13,000,000"},
		{"0.049871", "0.04931", "0.05012", "0.04987", "0.00056"},
		{"100", "97", "102", "100", "3"},
		{"999960", "995000", "1004000", "1,000,000", "5,000"},
		{"1234567", "1234566", "1234568", "1,234,567", "1"},
		{"-0.0004", "-0.4804", "0.4796", "0.00", "0.49"},
		{"0", "-1500", "1500", "0", "1,500"},
		{"4.2", "1", "900", "4", "900"},
		{"1234.5", "1234.5", "1300", "1,235", "65"},
		{"1.23456e-15", "1.2e-15", "1.27e-15", "1.235e-15", "0.035e-15"},
		{"1.23456e+300", "1.2e+300", "1.27e+300", "1.235e300", "0.035e300"},
		{"123456789012345678901234567", "123456789012345678901234000", "123456789012345678901235000", "123,456,789,012,345,678,901,234,570", "570"},
		{"1234567.891", "1234567.891", "1234567.8910", "1,234,567.891", "0"},
		{"372360215", "", "", "372,000,000", ""},
		{"0.123456", "0", "+Inf", "0.123", ""},
		{"2025.4", "", "", "2,025", ""},
		{"7", "NaN", "9", "7", ""},
	} {
		if got, ok := Estimate(c[0], c[1], c[2]); !ok || got.Value != c[3] || got.Margin != c[4] {
			t.Errorf("%v gave %+v", c, got)
		}
	}
	for _, value := range []string{"", "NaN", "-Inf", "Infinity"} {
		if got, ok := Estimate(value, "1", "2"); ok {
			t.Errorf("%q gave %+v", value, got)
		}
	}
}

func TestWhatIsShownContainsTheBoundsAndLittleMore(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func(f float64) string { return strconv.FormatFloat(f, 'g', -1, 64) }
	read := func(s string) decimal.Decimal { return decimal.RequireFromString(strings.ReplaceAll(s, ",", "")) }
	for range 5000 {
		value := random.NormFloat64() * math.Pow10(random.IntN(80)-30)
		reach := math.Abs(value) * math.Pow(10, 2-10*random.Float64())
		lower, upper := text(value-reach*random.Float64()), text(value+reach)
		got, _ := Estimate(text(value), lower, upper)
		shown, margin := read(got.Value), read(got.Margin)
		farthest := decimal.Max(shown.Sub(read(lower)), read(upper).Sub(shown))
		if margin.LessThan(farthest) || margin.InexactFloat64() > 1.16*reach || len(strings.Trim(margin.Coefficient().String(), "0")) > 3 {
			t.Fatalf("%v in %s to %s gave %+v", value, lower, upper, got)
		}
		if !shown.IsZero() && math.Abs(got.Share*shown.Abs().InexactFloat64()/farthest.InexactFloat64()-1) > 1e-9 {
			t.Fatalf("%v in %s to %s gave the share %v", value, lower, upper, got.Share)
		}
	}
}

func TestExactNumbersAreNeverRounded(t *testing.T) {
	for _, c := range [][3]string{
		{"-1234567.899", "-1,234,567.899", "-1,234,567.899"},
		{"66.6666666666666667", "66.6666666666666667", "66.6666…"},
		{"1902345678.1200027", "1,902,345,678.1200027", "1,902,345,678.12…"},
		{"2.5000000000000000", "2.5000000000000000", "2.50000"},
		{"123456789012345678", "123,456,789,012,345,678", "123,456,789,012,345,678"},
		{"1e+21", "1,000,000,000,000,000,000,000", "1,000,000,000,000,000,000,000"},
		{"1.5e-300", "1.5e-300", "1.5e-300"},
		{"-Infinity", "-Infinity", "-Infinity"},
	} {
		if exact, quotient := Exact(c[0]), Quotient(c[0]); exact != c[1] || quotient != c[2] {
			t.Errorf("%v gave %s and %s", c, exact, quotient)
		}
	}
}
