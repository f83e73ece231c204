package planner

import (
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
)

func TestWhatIsRecalled(t *testing.T) {
	const rows = 4e7
	fallback := func(rows, selected float64, runs int) Memory {
		return Memory{Reason: contract.RateTooHigh, Rows: rows, Selected: selected, Runs: runs}
	}
	sized := func(name string, strata ...[2]float64) Memory {
		return Memory{Tables: []remembered{{Name: name, Blocks: 5000, Strata: strata}}}
	}
	for name, c := range map[string]struct {
		memory            Memory
		isExact, recalled bool
	}{
		"a fallback":                       {fallback(rows, rows, 0), true, true},
		"a fallback a week old":            {memory: fallback(rows, rows, 7)},
		"a fallback of a smaller table":    {memory: fallback(rows/2, rows, 0)},
		"a fallback that selected less":    {memory: fallback(rows, rows/3, 0)},
		"a fallback that selected more":    {memory: fallback(rows, rows*3, 0)},
		"a size":                           {memory: sized("t"), recalled: true},
		"a size with damaged strata":       {memory: sized("t", [2]float64{0.5, -1}, [2]float64{0.2, 1}), recalled: true},
		"a size for another table":         {memory: sized("u")},
		"rows that cannot be drawn by now": {memory: Memory{ByRow: true, Tables: sized("t").Tables}},
	} {
		w := world{Table: "pages"}
		p, _ := w.problem()
		step, err := p.First(Decode(c.memory.Encode()), UsualHope, w.price)
		if err != nil || step.Remembered != c.recalled || (step.Exact != nil) != c.isExact || step.Draw != nil && step.Draw.Strata[0].Least() <= 0 {
			t.Errorf("%s: %+v %v", name, step, err)
		}
	}
}

func TestMeasuredTimesOverruleCosts(t *testing.T) {
	size, sample := Size{Rows: 1e7}, Memory{Key: "k", KeyRate: 0.1}
	before := Remember(contract.Because(contract.NotCertified, "it missed"), size).AfterExact(&contract.Fallback{}, size, Times{Exact: 400})
	for name, c := range map[string]struct {
		before  Memory
		size    Size
		took    float64
		isExact bool
	}{
		"a sample that was slower":         {before, size, 27_000, true},
		"one that was faster":              {before, size, 300, false},
		"one on a table that has grown":    {before, Size{Rows: 1e8}, 3000, false},
		"one with nothing to compare":      {Memory{}, size, 27_000, false},
		"one too short to tell from noise": {before.AfterExact(&contract.Fallback{}, size, Times{Exact: 5}), size, 50, false},
	} {
		after := Decode(sample.AfterAnswer(Decode(c.before.Encode()), c.size, Times{Samples: c.took}).Encode())
		if f := after.Recall(c.size); (f != nil) != c.isExact || f != nil && !strings.Contains(f.Detail, "27000 ms") {
			t.Errorf("%s: %+v", name, after)
		}
	}
}

func TestASlowAnalysisIsNotRepeatedForAWeek(t *testing.T) {
	f := contract.Because(contract.SmallTable, "it is small")
	if m := (Memory{}).AfterExact(f, Size{}, Times{Analysis: 20, Exact: 30}); m.Encode() != nil {
		t.Errorf("a quick one is remembered: %+v", m)
	}
	m, nights := Memory{}.AfterExact(f, Size{}, Times{Analysis: 900, Exact: 600}), 0
	for ; nights < 100 && m.RecallUnchecked() != nil; nights++ {
		m = Decode(m.Used().AfterExact(f, Size{}, Times{Exact: 600}).Encode())
	}
	if nights != probeRuns {
		t.Errorf("it was recalled on %d nights", nights)
	}
}

func TestAdviceNamesMaxRateOnlyIfItIsSet(t *testing.T) {
	for _, maxRate := range []float64{0, 0.1} {
		_, f := world{Table: "small", MaxRate: maxRate}.problem()
		if f == nil || f.Reason != contract.SmallTable || strings.Contains(f.Detail, "max_rate") != (maxRate > 0) {
			t.Errorf("max_rate %v: %+v", maxRate, f)
		}
	}
}

func TestWhoSharesAScan(t *testing.T) {
	// A scan costs 10, and each member adds its place in the list.
	cost := func(members []int) (total float64, err error) {
		for _, member := range members {
			total += float64(member)
		}
		return 10 + total, nil
	}
	for name, c := range map[string]struct {
		savings []float64
		want    []int
	}{
		"all gain":                      {[]float64{6, 6, 6}, []int{0, 1, 2}},
		"one adds more than it saves":   {[]float64{6, 6, 1, 6}, []int{0, 1, 3}},
		"together they save too little": {[]float64{3, 3, 3}, nil},
		"one has nobody to share with":  {[]float64{50}, nil},
	} {
		if got, err := Share(c.savings, cost); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: %v %v", name, got, err)
		}
	}
}
