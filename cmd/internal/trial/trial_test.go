package trial

import (
	"testing"

	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/taqa"
)

func TestATrialIsBrokenOnlyByMoreMissesThanChanceExplains(t *testing.T) {
	// The chance of at least that many misses at 95% confidence is in each comment.
	for _, c := range []struct {
		runs, misses int
		broken       bool
	}{
		{3, 0, false},    // 1
		{1, 1, false},    // 0.05
		{3, 2, true},     // 0.00725
		{100, 11, false}, // 0.0115
		{100, 12, true},  // 0.0043
	} {
		trial := Trial{Error: 0.05, Confidence: 0.95, Night: Night{Runs: make([]Run, c.runs)}}
		for i := range c.misses {
			trial.Runs[i].MaxError = 0.06
		}
		if trial.judge(); trial.Misses != c.misses || trial.Broken != c.broken {
			t.Errorf("%+v: got %d misses, broken %v", c, trial.Misses, trial.Broken)
		}
	}
}

func TestAMissedGroupIsAMissUnlessTheDecisionAllowedForIt(t *testing.T) {
	for smallestGroup, want := range map[float64]int{0.01: 0, 0: 1} {
		trial := Trial{Error: 0.05, Confidence: 0.95, ExactMS: 100, Night: Night{Runs: []Run{
			{Decision: taqa.Decision{SmallestGroup: smallestGroup}, DurationMS: 90, Comparison: verify.Comparison{MissedGroups: 1}}, {DurationMS: 10}, {DurationMS: 20},
		}}}
		if trial.judge(); trial.Misses != want || trial.SpeedUp != 5 {
			t.Errorf("smallest group %v: got %d misses and a speed-up of %v", smallestGroup, trial.Misses, trial.SpeedUp)
		}
	}
}
