package percent

import (
	"math"
	"testing"
)

func TestUpNeverUnderstates(t *testing.T) {
	for share, want := range map[float64]string{
		0: "0%", 0.07: "7%", 0.04101: "4.2%", 0.000301: "0.031%", 0.0999: "10%", 1.234: "124%", math.Inf(1): "an unknown share",
	} {
		if got := Up(share); got != want {
			t.Errorf("Up(%v) = %s, want %s", share, got, want)
		}
	}
}

func TestGivenHidesFloatNoise(t *testing.T) {
	if got := Given(0.07) + Given(0.9995); got != "7%99.95%" {
		t.Error(got)
	}
}
