package estimate

import (
	"math/rand/v2"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

func TestASmallGroupThatMayPassAConditionIsNotSilentlyLeftOut(t *testing.T) {
	// The second group has a tenth of the rows, which are two million.
	table := Filled(10_000, func(int) []Rows { return []Rows{{Sum: 9, Count: 1800}, {Group: 1, Sum: 1, Count: 200}} })
	for name, c := range map[string]struct {
		above     float64
		allGroups bool
		flaw      formula.Flaw
		mayLack   bool
	}{
		"it may pass":              {above: 1_999_999, mayLack: true},
		"it may pass, of all":      {above: 1_999_999, allGroups: true, flaw: formula.Unsure},
		"it surely fails":          {above: 10_000_000},
		"it surely passes, of all": {above: 1_000_000, allGroups: true},
	} {
		having := &formula.Node{Op: sqltree.Greater, Args: []*formula.Node{CountNode, {Op: sqltree.Number, Value: c.above}}}
		q := NewQuery(SumNode, rewrite.Stage{Filter: having, Limit: -1})
		s := table.Sample(q, table.Design(true, contract.Uniform(0.3), 1024), rand.New(rand.NewPCG(1, 1)))
		if got := s.Certify(Spec{Error: 0.05, Risk: 0.05, SmallGroups: 0.2, AllGroups: c.allGroups}); got.Flaw != c.flaw || got.MayLack != c.mayLack {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
