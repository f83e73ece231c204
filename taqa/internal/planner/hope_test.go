package planner

import "testing"

func TestHopeFollowsHowAReportHasFared(t *testing.T) {
	for _, c := range []struct {
		helped, inVain int
		least, most    float64
	}{
		{0, 0, UsualHope, UsualHope},
		{17, 5, UsualHope, UsualHope},
		{0, 1, 0.6, 0.8},
		{0, 4, hardHope, 0.25},
		{3, 7, hardHope, 0.2},
		{0, 5000, hardHope - 1e-9, hardHope + 1e-9},
		{5000, 2000, UsualHope, UsualHope},
	} {
		if got := Hope(c.helped, c.inVain); !(c.least <= got && got <= c.most) {
			t.Errorf("after %d that helped and %d in vain: %v", c.helped, c.inVain, got)
		}
	}
}
