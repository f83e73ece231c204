package ranking

import (
	"slices"
	"testing"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

func about(value, margin float64) formula.Result {
	return formula.Result{Value: value, Bounds: bsap.Around(value, margin)}
}

func TestCut(t *testing.T) {
	null, mayBeNull := formula.Result{Null: formula.Null}, about(9, 1)
	mayBeNull.Null = formula.MaybeNull
	apart := []formula.Result{about(10, 1), about(30, 1), about(20, 1)}
	twoClose := []formula.Result{about(10, 1), about(11, 1), about(30, 1)}
	for name, c := range map[string]struct {
		values           []formula.Result
		desc, nullsFirst bool
		offset, limit    int
		kept, doubted    []int
	}{
		"the least":             {values: apart, limit: 2, kept: []int{0, 2}},
		"the greatest":          {values: apart, desc: true, limit: 1, kept: []int{1}},
		"an offset alone":       {values: apart, offset: 1, limit: -1, kept: []int{2, 1}},
		"past the end":          {values: apart, offset: 5, limit: 1},
		"close inside":          {values: twoClose, limit: 2, kept: []int{0, 1}},
		"close at the limit":    {values: twoClose, limit: 1, kept: []int{0}, doubted: []int{0}},
		"close at the offset":   {values: twoClose, offset: 1, limit: 2, kept: []int{1, 2}, doubted: []int{0}},
		"an exact tie":          {values: []formula.Result{about(1, 0), about(1, 0)}, limit: 1, kept: []int{0}},
		"wide and far ahead":    {values: []formula.Result{about(1, 50), about(10, 1), about(30, 1)}, limit: 2, kept: []int{0, 1}, doubted: []int{0}},
		"NULL last":             {values: []formula.Result{null, about(1, 1)}, desc: true, limit: 1, kept: []int{1}},
		"NULL first":            {values: []formula.Result{about(1, 1), null}, nullsFirst: true, limit: 1, kept: []int{1}},
		"may be NULL, so first": {values: []formula.Result{about(1, 1), mayBeNull}, nullsFirst: true, limit: 1, kept: []int{0}, doubted: []int{0}},
	} {
		var rows []Row[int]
		for i, value := range c.values {
			rows = append(rows, Row[int]{i, []formula.Result{Key(value, c.desc, c.nullsFirst)}})
		}
		Sort(rows)
		cut := Cut(rows, c.offset, c.limit, Rule{})
		var kept, doubted []int
		for _, row := range rows[cut.Start:cut.End] {
			kept = append(kept, row.Of)
		}
		for _, doubt := range cut.Doubts {
			doubted = append(doubted, rows[doubt.Row].Of)
		}
		if !slices.Equal(kept, c.kept) || !slices.Equal(doubted, c.doubted) {
			t.Errorf("%s: kept %v and doubted %v", name, kept, doubted)
		}
	}
}

func TestALaterKeyDecidesOnlyAnExactTie(t *testing.T) {
	for margin, want := range map[float64]Precedence{0: After, 1: Undecided} {
		if got := Compare([]formula.Result{about(5, margin), about(2, 0)}, []formula.Result{about(5, margin), about(1, 0)}); got != want {
			t.Errorf("a margin of %v gives %v", margin, got)
		}
	}
}

func TestNearTies(t *testing.T) {
	relative, absolute := Rule{Near: tolerance.Tolerance{Error: 0.05}}, Rule{Near: tolerance.Tolerance{Within: 0.5}}
	mayBeNull := about(99, 1)
	mayBeNull.Null = formula.MaybeNull
	for name, c := range map[string]struct {
		rule      Rule
		values    []formula.Result
		ascending bool
		offset    int
		isDecided bool
	}{
		"close":                      {rule: relative, values: []formula.Result{about(100, 2.5), about(99, 2.5)}, isDecided: true},
		"too wide":                   {rule: relative, values: []formula.Result{about(100, 3), about(99, 3)}},
		"of the value nearer zero":   {rule: relative, values: []formula.Result{about(100, 0), about(99, 6.1)}},
		"a wide row far behind":      {rule: relative, values: []formula.Result{about(100, 1), about(99, 1), about(50, 60)}},
		"ascending":                  {rule: relative, values: []formula.Result{about(100, 2.5), about(99, 2.5)}, ascending: true, isDecided: true},
		"negative":                   {rule: relative, values: []formula.Result{about(-100, 2.5), about(-99, 2.5)}, isDecided: true},
		"through zero":               {rule: relative, values: []formula.Result{about(0.01, 0.02), about(0, 0.02)}},
		"through zero, absolute":     {rule: absolute, values: []formula.Result{about(0.1, 0.25), about(0, 0.25)}, isDecided: true},
		"too wide, absolute":         {rule: absolute, values: []formula.Result{about(0.1, 0.35), about(0, 0.35)}},
		"may be NULL, and then lead": {rule: relative, values: []formula.Result{about(100, 1), mayBeNull}},
		"an offset":                  {rule: relative, values: []formula.Result{about(200, 1), about(100, 1), about(99, 1)}, offset: 1},
	} {
		var rows []Row[int]
		for i, value := range c.values {
			rows = append(rows, Row[int]{i, []formula.Result{Key(value, !c.ascending, true)}})
		}
		Sort(rows)
		if cut := Cut(rows, c.offset, 1, c.rule); (cut.Doubts == nil) != c.isDecided || cut.Close != c.isDecided {
			t.Errorf("%s: got %+v", name, cut)
		}
	}
}
