package reports

import (
	"strconv"
	"strings"
	"testing"
)

func TestPercentages(t *testing.T) {
	for text, want := range map[string]float64{
		"5%": 0.05, "5 %": 0.05, "5\u00a0%": 0.05, "5％": 0.05, "2,5%": 0.025, "0.05": 0.05, "0,05": 0.05,
		".05": 0.05, "5e-2": 0.05, "0.5%": 0.005, "99.9%": 0.999,
	} {
		if got, err := parseError(text); err != nil || got != want {
			t.Errorf("error %q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"5", "1", "0", "0%", "100%", "101%", "-5%", "5%%", "NaN", "five", "", "1.000,5%", "0x1p-4"} {
		if got, err := parseError(text); err == nil {
			t.Errorf("error %q was read as %v", text, got)
		}
	}
	for _, text := range []string{"95", "95%", "0.95", "95,0"} {
		if got, err := parseConfidence(text); err != nil || got != 0.95 {
			t.Errorf("confidence %q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"1", "100", "0.95%", "0.05", "950"} {
		if got, err := parseConfidence(text); err == nil {
			t.Errorf("confidence %q was read as %v", text, got)
		}
	}
}

func FuzzPercentage(f *testing.F) {
	for _, seed := range []string{"5%", "2,5 %", "0.05", "95", "5e-2", "100e-2", "99.99999999999999999%"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if share, err := parseConfidence(text); err == nil && !(share >= 0.5 && share < 1) {
			t.Fatalf("confidence %q was read as %v", text, share)
		}
		share, err := parseError(text)
		if err != nil {
			return
		}
		if !(share > 0 && share < 1) {
			t.Fatalf("error %q was read as %v", text, share)
		}
		// Without a percent sign, a number can only mean itself.
		if plain, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err == nil && plain != share {
			t.Fatalf("error %q was read as %v", text, share)
		}
	})
}
