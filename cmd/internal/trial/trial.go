// Package trial answers the queries of a report several times, together as a run does, and measures each answer against
// the exact one.
package trial

import (
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/taqa"
)

// falseAlarm is the most that a sound night's chance of being called broken can be.
const falseAlarm = 0.01

// Source is where a later night's plan memory comes from.
type Source string

// The sources of plan memory.
const (
	Stored     Source = "stored"
	FirstNight Source = "first_night"
)

// Trial is a query's exact answer beside several answers under its error spec.
type Trial struct {
	Error      float64 `json:"error"`
	Confidence float64 `json:"confidence"`
	// Columns have errors of their own. Error is 0 if only they have one.
	Columns  []taqa.ColumnSpec `json:"column_specs,omitempty"`
	NearTies bool              `json:"near_ties,omitempty"`
	// ExactMS is the time of the exact run, or of the quicker of two.
	ExactMS float64 `json:"exact_ms"`
	// Night is the first, which has no plan memory.
	Night
	// Later is nil if it was not asked for, or if there is no memory to tell it from the first.
	Later *Night `json:"later_night,omitempty"`
	// AnyBroken says that either night is broken.
	AnyBroken bool `json:"broken"`
}

// Night is the answers that start from one plan memory, or from none.
type Night struct {
	Memory Source `json:"memory,omitempty"`
	Timing
	// Sampled counts the runs that were approximate, and Misses those that broke the promise.
	Sampled int `json:"sampled"`
	Misses  int `json:"misses"`
	// Broken says that there are more misses than the confidence can explain.
	Broken bool  `json:"night_broken"`
	Runs   []Run `json:"runs"`
}

// Timing has the median time of some runs, and the exact time over it.
type Timing struct {
	MedianMS float64 `json:"median_ms"`
	SpeedUp  float64 `json:"speed_up"`
}

func timing(times []float64, exactMS float64) Timing {
	t := Timing{MedianMS: stat.Quantile(0.5, stat.Empirical, slices.Sorted(slices.Values(times)), nil)}
	if t.MedianMS > 0 {
		t.SpeedUp = exactMS / t.MedianMS
	}
	return t
}

// Run is one answer under the error spec. An exact one has a zero Comparison.
type Run struct {
	Decision   taqa.Decision `json:"decision"`
	DurationMS float64       `json:"duration_ms"`
	verify.Comparison

	result verify.Result
	learnt []byte
}

func (r Run) isSampled() bool { return r.Decision.Mode == taqa.Approximate }

// isForegone is set for an exact answer that drew no sample, which another run would only repeat.
func (r Run) isForegone() bool {
	drew := slices.ContainsFunc(r.Decision.Statements, func(s taqa.Statement) bool { return s.Stage == "pilot" || s.Stage == "final" })
	return !r.isSampled() && !drew
}

func (n *Night) add(run Run) {
	n.Runs = append(n.Runs, run)
	if run.isSampled() {
		n.Sampled++
	}
}

// learnt prefers the memory of a sample to that of a fallback, which would leave nothing to compare.
func (n *Night) learnt() (memory []byte) {
	for _, run := range n.Runs {
		if run.learnt == nil {
			continue
		}
		memory = run.learnt
		if run.isSampled() {
			break
		}
	}
	return memory
}

// Nights returns the first night, and the later one if there is one.
func (t *Trial) Nights() []*Night {
	if t.Later == nil {
		return []*Night{&t.Night}
	}
	return []*Night{&t.Night, t.Later}
}

// judge takes each night by itself, so that a sound one cannot dilute the other's misses.
func (t *Trial) judge() {
	for _, n := range t.Nights() {
		var times []float64
		for _, run := range n.Runs {
			times = append(times, run.DurationMS)
			if !run.Passes(t.Error, run.Decision.SmallestGroup == 0) {
				n.Misses++
			}
		}
		n.Timing = timing(times, t.ExactMS)
		// A fallback counts as a run, because the promise is about whatever is published.
		chance := distuv.Binomial{N: float64(len(n.Runs)), P: 1 - t.Confidence}.Survival(float64(n.Misses - 1))
		n.Broken = chance < falseAlarm
		t.AnyBroken = t.AnyBroken || n.Broken
	}
}
