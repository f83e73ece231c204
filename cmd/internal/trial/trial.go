// Package trial answers a query several times, and measures each answer against the exact one.
package trial

import (
	"context"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/rowset"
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
	// ExactMS is the quicker of two exact runs, one before the others and one after.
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
	// MedianMS is the median time of Runs, and SpeedUp is the exact time over it.
	MedianMS float64 `json:"median_ms"`
	SpeedUp  float64 `json:"speed_up"`
	// Sampled counts the runs that were approximate, and Misses those that broke the promise.
	Sampled int `json:"sampled"`
	Misses  int `json:"misses"`
	// Broken says that there are more misses than the confidence can explain.
	Broken bool  `json:"night_broken"`
	Runs   []Run `json:"runs"`
}

// Run is one answer under the error spec. An exact one has a zero Comparison.
type Run struct {
	Decision   taqa.Decision `json:"decision"`
	DurationMS float64       `json:"duration_ms"`
	verify.Comparison

	result verify.Result
	learnt []byte
}

// Setup says how a query is tried.
type Setup struct {
	// Runs is the number of answers in each night.
	Runs int
	// Later asks for a later night. It starts from Stored or, if that is nil, from what the first night learnt.
	Later  bool
	Stored []byte
	// Now is the clock.
	Now func() time.Time
}

// MostAnswers is the most times that a trial asks its query.
func (s Setup) MostAnswers() int {
	const exactRuns = 2
	if s.Later {
		return exactRuns + 2*s.Runs
	}
	return exactRuns + s.Runs
}

// query is what a trial asks again and again.
type query struct {
	Setup
	warehouse dialects.Warehouse
	sql       string
}

// Try answers sql under the given options, between two exact runs that serve both nights.
func Try(ctx context.Context, w dialects.Warehouse, sql string, options taqa.Options, setup Setup) (Trial, error) {
	q := query{setup, w, sql}
	t := Trial{Error: options.Error, Confidence: options.Confidence}
	exactly := taqa.Options{Progress: options.Progress, TimeZone: options.TimeZone}
	cold, err := q.answer(ctx, exactly, false)
	if err != nil {
		return t, err
	}
	if t.Night, err = q.night(ctx, options, nil); err != nil {
		return t, err
	}
	if t.Later, err = q.laterNight(ctx, options, t.Night); err != nil {
		return t, err
	}
	anySampled := slices.ContainsFunc(t.Nights(), func(n *Night) bool { return n.Sampled > 0 })
	warm, err := q.answer(ctx, exactly, anySampled)
	if err != nil {
		return t, err
	}
	t.ExactMS = min(cold.DurationMS, warm.DurationMS)
	for _, n := range t.Nights() {
		if err := n.compare(warm.result, t.Error); err != nil {
			return t, err
		}
	}
	t.judge()
	return t, nil
}

// answer keeps only the rows that will be compared, since a query that always falls back may have any size.
func (q query) answer(ctx context.Context, options taqa.Options, keepExact bool) (Run, error) {
	start := q.Now()
	a, err := taqa.Run(ctx, q.warehouse, q.sql, options)
	if err != nil {
		return Run{}, err
	}
	run := Run{Decision: a.Decision, result: verify.Result{Columns: a.Rows.Columns()}, learnt: a.Memory}
	if keepExact || run.isSampled() {
		run.result.Rows, err = rowset.Collect(a.Rows)
	} else {
		err = rowset.Discard(a.Rows)
	}
	run.DurationMS = float64(q.Now().Sub(start).Microseconds()) / 1000
	return run, err
}

// night stops at a remembered fallback, since each further run would only repeat the exact query.
func (q query) night(ctx context.Context, options taqa.Options, memory []byte) (n Night, err error) {
	options.Memory = memory
	for range q.Runs {
		run, err := q.answer(ctx, options, false)
		if err != nil {
			return n, err
		}
		n.Runs = append(n.Runs, run)
		if run.isSampled() {
			n.Sampled++
		}
		if run.isRememberedFallback() {
			break
		}
	}
	return n, nil
}

func (q query) laterNight(ctx context.Context, options taqa.Options, first Night) (*Night, error) {
	memory, source := q.Stored, Stored
	if memory == nil {
		memory, source = first.learnt(), FirstNight
	}
	if !q.Later || memory == nil {
		return nil, nil
	}
	later, err := q.night(ctx, options, memory)
	later.Memory = source
	return &later, err
}

func (r Run) isSampled() bool { return r.Decision.Mode == taqa.Approximate }

// isRememberedFallback is false for a sample of a remembered size that failed, since the next may not.
func (r Run) isRememberedFallback() bool {
	drew := slices.ContainsFunc(r.Decision.Statements, func(s taqa.Statement) bool { return s.Stage == "pilot" || s.Stage == "final" })
	return r.Decision.Remembered && !drew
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

func (n *Night) compare(truth verify.Result, spec float64) (err error) {
	for i, run := range n.Runs {
		if !run.isSampled() {
			continue
		}
		sample := run.result.Exempting(run.Decision.ExemptGroups, spec)
		if n.Runs[i].Comparison, err = verify.Results(truth, sample); err != nil {
			return err
		}
	}
	return nil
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
		slices.Sort(times)
		if n.MedianMS = stat.Quantile(0.5, stat.Empirical, times, nil); n.MedianMS > 0 {
			n.SpeedUp = t.ExactMS / n.MedianMS
		}
		// A fallback counts as a run, because the promise is about whatever is published.
		chance := distuv.Binomial{N: float64(len(n.Runs)), P: 1 - t.Confidence}.Survival(float64(n.Misses - 1))
		n.Broken = chance < falseAlarm
		t.AnyBroken = t.AnyBroken || n.Broken
	}
}
