package planner

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// joinRate is the largest rate for a table that is sampled beside another in a join. With more, sampling
// it would hardly pay for the variance that it adds.
func (p *Problem) joinRate() float64 {
	if p.capped {
		return p.MaxRate
	}
	return 0.1
}

// joinPilot returns a pilot of several joined tables that sees the given share of the join, or nil if
// only one table is large.
func (d deciding) joinPilot(share float64) (*Attempt, error) {
	tables := d.joined()
	if len(tables) < 2 {
		return nil, nil
	}
	rates := slices.Repeat([]float64{d.joinRate()}, len(tables))
	rates[0] = min(d.joinRate(), share/math.Pow(d.joinRate(), float64(len(tables)-1)))
	return d.quote(d.opening(tables, uniform(rates)))
}

// planJoin searches the paper's space of plans: for each set of tables, the rates that read least of
// each one in turn. It adds the rates that read the fewest rows in all.
func (n next) planJoin() (Step, error) {
	last := n.last
	var finals []*Attempt
	for set := 1; set < 1<<len(last.Tables); set++ {
		var tables []*Table
		for i, t := range last.Tables {
			if set>>i&1 == 1 {
				tables = append(tables, t)
			}
		}
		enough := func(own []float64) bool {
			rates, blocks := slices.Repeat([]float64{1}, len(last.Tables)), make([]float64, len(last.Tables))
			for i, t := range tables {
				at := slices.Index(last.Tables, t)
				rates[at], blocks[at] = own[i], own[i]*t.Blocks*n.heldShare(at)
			}
			return coverage(blocks, rates) >= n.floor() && n.sample.Foresee(n.spec, uniform(rates), fullCaution).Flaw == formula.Sound
		}
		for _, rates := range n.solutions(tables, enough) {
			a, err := n.quote(n.opening(tables, uniform(rates)))
			if err != nil {
				return Step{}, err
			}
			finals = append(finals, a)
		}
	}
	if len(finals) == 0 {
		rates := slices.Repeat([]float64{1}, len(last.Tables))
		rates[0] = n.joinRate()
		return n.outOfReach(uniform(rates))
	}
	best := slices.MinFunc(finals, func(a, b *Attempt) int { return cmp.Compare(a.Cost, b.Cost) })
	step := Step{Comparison: compared(n.exactCost(), finals...)}
	if doubt*best.Cost >= n.exactCost()-n.publishing() { // each was sized with full caution, so it hardly misses
		var err error
		step.Exact, err = n.exactIsCheaper(best)
		return step, err
	}
	step.Draw = n.as(final, best)
	step.Draw.left = Risk{}
	return step, nil
}

// solutions returns rates for the tables that are enough: those that read the fewest rows, and those
// that read least of each table.
func (p *Problem) solutions(tables []*Table, enough func([]float64) bool) (all [][]float64) {
	floors, rows := make([]float64, len(tables)), make([]float64, len(tables))
	for i, t := range tables {
		floors[i], rows[i] = p.leastRate(t), t.Rows
	}
	best, ok := bsap.CheapestRates(rows, floors, p.joinRate(), enough)
	if !ok {
		return nil
	}
	all = append(all, best)
	for i := 0; i < len(tables) && len(tables) > 1; i++ {
		rates := slices.Repeat([]float64{p.joinRate()}, len(tables))
		rates[i], _ = bsap.LeastRate(floors[i], p.joinRate(), func(rate float64) bool {
			rates[i] = rate
			return enough(rates)
		})
		all = append(all, rates)
	}
	return all
}

// heldShare is the share of a joined table's drawn blocks that had a match.
func (n next) heldShare(draw int) float64 {
	seen := n.sample.Summary(draw)
	return min(1, seen.Hits/seen.Drawn)
}
