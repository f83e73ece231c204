// Package percent writes shares for people to read.
package percent

import (
	"fmt"
	"math"
	"strconv"
)

// Given writes a share as the user gave it.
func Given(share float64) string { return fmt.Sprintf("%.10g%%", 100*share) }

// Up keeps two digits of a share and rounds up, so that a margin is never understated.
func Up(share float64) string {
	switch {
	case math.IsNaN(share) || math.IsInf(share, 0):
		return "an unknown share"
	case share <= 0:
		return "0%"
	}
	scale := math.Pow10(max(0, 1-int(math.Floor(math.Log10(100*share)))))
	return strconv.FormatFloat(math.Ceil(100*share*scale-1e-9)/scale, 'f', -1, 64) + "%"
}
