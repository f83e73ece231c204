package estimate

import (
	"math/rand/v2"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

func TestVerdicts(t *testing.T) {
	sums := func(sums ...float64) func(int) []Rows {
		return func(int) (rows []Rows) {
			for group, sum := range sums {
				rows = append(rows, Rows{Group: int64(group), Sum: sum, Count: 10})
			}
			return rows
		}
	}
	first := func(by *formula.Node, desc bool) []rewrite.Stage {
		return []rewrite.Stage{{Order: []rewrite.Order{{Formula: by, Desc: desc}}, Limit: 1}}
	}
	for name, c := range map[string]struct {
		rows   func(block int) []Rows
		stages []rewrite.Stage
		total  rewrite.Total
		flaw   formula.Flaw
		unseen bool
	}{
		"even totals":                     {rows: sums(5)},
		"nothing but zeros":               {rows: sums(0), flaw: formula.Thin},
		"a row that could tell":           {rows: sums(5), total: rewrite.Total{LargestRow: 1000}, flaw: formula.Wide},
		"many rows that could":            {rows: sums(5), total: rewrite.Total{LargestRow: 100}, flaw: formula.Wide},
		"rows that could not":             {rows: sums(5), total: rewrite.Total{LargestRow: 10}},
		"blocks of those rows":            {rows: sums(5), total: rewrite.Total{LargestRow: 10, Burst: rewrite.OfLargest}, flaw: formula.Wide},
		"blocks of matches":               {rows: sums(5), total: rewrite.Total{LargestRow: 1, FanOut: 1, Burst: rewrite.OfMatches}, flaw: formula.Wide},
		"a leader that blocks could hide": {rows: sums(5, 9), stages: first(SumNode, true), total: rewrite.Total{LargestRow: 1}, flaw: formula.Unsure, unseen: true},
		"a clear leader":                  {rows: sums(5, 9), stages: first(SumNode, true)},
		"a near tie":                      {rows: sums(5, 5.001), stages: first(SumNode, true), flaw: formula.Unsure},
		"the smallest total":              {rows: sums(5, 9), stages: first(SumNode, false), flaw: formula.Unsure, unseen: true},
		"the largest average":             {rows: sums(5, 9), stages: first(AvgNode, true), flaw: formula.Unsure, unseen: true},
	} {
		table, q := Filled(10_000, c.rows), NewQuery(SumNode, c.stages...)
		c.total.Sum = true
		q.Totals[0] = c.total
		for _, evenly := range []bool{true, false} {
			s := table.Sample(q, table.Design(evenly, contract.Uniform(0.1), 1024), rand.New(rand.NewPCG(1, 1)))
			// Bounds are never free, even where the sample has no variance.
			if got := s.Certify(Spec{Error: 0.05, Risk: 0.05}); got.Flaw != c.flaw || got.Unseen != c.unseen || got.Error < 0.001 {
				t.Errorf("%s, evenly %t: %+v", name, evenly, got)
			}
		}
	}
}
