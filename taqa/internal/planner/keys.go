package planner

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// A sample by key scans its tables, so it can have no pilot of its own kind. A few blocks suggest its
// rate, and one that misses sizes a retry.

// Key is a column by whose values a query can be sampled.
type Key struct {
	// Number is its place among the query's keys, and Column its name.
	Number int
	Column string
	// Tables starts with its own. The others are read for the same values.
	Tables []*Table
	// Sorts is set if the exact query must sort or hash every row by it.
	Sorts bool
	// Totals is set if a sample by it also totals the rows that it does not draw.
	Totals bool
}

// Census is what a few blocks show of a key.
type Census struct {
	Key *Key
	// Values estimates its distinct values in the table.
	Values float64
	// Fewest is the likely number of them behind the smallest cell of the result, and FewestAtMost a number
	// that it can hardly exceed. Both are 0 if they are not known.
	Fewest, FewestAtMost float64
	// Cells is the number of estimates in the result, and OnlyCounts is set if all count distinct values.
	Cells      int
	OnlyCounts bool
	// LongTail is set if some group is far smaller than the others.
	LongTail bool
}

const (
	// Below cheapKeyRate a sample costs little more than its scan, so it is up to cheapRoom times what seems to be
	// needed. guessedKeyRate is the most to try without evidence of the groups.
	cheapKeyRate, cheapRoom, guessedKeyRate = 1.0 / 40, 3, 1.0 / 6
	// scanShare is the part of a query that sorts or hashes by key which goes to the scan, at most. It was 13%
	// to 20% on both engines. Their cost estimates leave out the sort of a DISTINCT, so they cannot be asked.
	scanShare = 0.25
	// totalledShare is that for a scan which also totals every row.
	totalledShare = 0.5
	// keyedRowCost is what the rest costs for a drawn row, against the exact query, as it is less parallel.
	keyedRowCost = 1.3
	// A count of keys needs (z/error)² of them. countRoom allows for error in their number, and sumRoom for
	// totals that differ from key to key, by up to about twice their mean.
	countRoom, sumRoom = 1.5, 5
	// censusWindow is the window in which a sample saves as much as it costs to scan the whole of the key's column.
	censusWindow = 0.15
	// usualGroups is the number of groups to expect without evidence: the months of a year.
	usualGroups = 12
)

// usable returns the keys that are worth sampling by, or why the first is not.
func (p *Problem) usable(keys []*Key) (usable []*Key, why *contract.Fallback) {
	for _, key := range keys {
		t := *key.Tables[0]
		large := func(t *Table) bool { return t.Rows >= float64(p.MinRows) }
		t.Refusal = ""
		switch obstacle := p.sizeObstacle(&t); {
		case p.RowSampling || !key.Sorts && !slices.ContainsFunc(key.Tables[1:], large):
		case obstacle == nil && t.Window > 0 && (t.Selected < float64(p.MinRows) || t.ScansAll && t.Window < censusWindow):
			why = contract.Because(contract.ExactCheaper, skips(&t, t.Window))
		case obstacle != nil && key.Sorts:
			why = obstacle
		case obstacle != nil:
		default:
			usable = append(usable, key)
		}
	}
	return usable, why
}

// Keys lists the keys that are worth sampling by.
func (p *Problem) Keys() []*Key { return p.keys }

// PrefersKeys reports whether to sample by key, given the first step of a plan by blocks.
func (p *Problem) PrefersKeys(byBlocks Step) bool {
	return len(p.keys) > 0 && !byBlocks.Remembered && (byBlocks.Exact != nil || byBlocks.Draw.Cost > scanShare*p.ExactCost && p.keys[0].Sorts)
}

// HasBlocks reports whether any table's blocks can be sampled.
func (p *Problem) HasBlocks() bool { return p.byBlocks }

// FirstByKey returns the first sample by key.
func (p *Problem) FirstByKey(memory Memory, census Census, price Pricer) (Step, error) {
	var fallback *contract.Fallback
	rate, remembered := p.PilotRate, memory.Key == census.Key.Column && memory.KeyRate > 0 && memory.KeyRate <= p.MaxRate
	if remembered {
		rate = withCheapRoom(memory.KeyRate)
	} else if rate == 0 {
		if rate, fallback = p.keyRate(census); fallback != nil {
			return Step{Exact: fallback}, nil
		}
	}
	a, err := p.quoteKeys(census.Key, p.opening(census.Key.Tables[:1], uniform([]float64{min(rate, p.MaxRate)})), price)
	if err != nil {
		return Step{}, err
	}
	step := Step{Comparison: compared(p.ExactCost, a), Remembered: remembered}
	if a.Cost >= finalCost*p.ExactCost && p.PilotRate == 0 {
		step.Exact, step.Remembered = p.keysTooDear(a, census.LongTail), false
		return step, nil
	}
	a.Final, a.risk, a.left, a.firstRate = true, rememberedRisk, budget{final: 1 - rememberedRisk}, p.MaxRate
	step.Draw = a
	return step, nil
}

// keyRate returns the rate that a census suggests, or why none will do.
func (p *Problem) keyRate(c Census) (float64, *contract.Fallback) {
	t := c.Key.Tables[0]
	if c.Values*p.MaxRate < p.floor() {
		// Another method may suit so few values, so this is a refusal of the shape and not a matter of cost.
		return 0, contract.Because(contract.Unsupported, fmt.Sprintf("%s.%s has only about %.0f distinct values, too few to sample by key", t.Label, c.Key.Column, c.Values))
	}
	z := -distuv.UnitNormal.Quantile(p.spec(rememberedRisk).Risk / float64(2*max(1, c.Cells)))
	precision := z * (1 + p.Error) / p.Error
	least, room := precision*precision, float64(sumRoom)
	if c.OnlyCounts {
		room = countRoom
	}
	// With the finite population correction, n of N values are as good as n/(1 − n/N).
	rateFor := func(needed, values float64) float64 {
		return withCheapRoom(max(countRoom*p.floor()/c.Values, needed/(needed+values)))
	}
	if c.Fewest == 0 {
		return min(guessedKeyRate, rateFor(countRoom*room*least, c.Values/usualGroups)), nil
	}
	if hoped := rateFor(least, c.FewestAtMost); c.OnlyCounts && hoped > p.largestKeyRate(c.Key) {
		return 0, contract.Because(contract.RateTooHigh, fmt.Sprintf("the smallest count is of at most about %.0f values of %s.%s, and would need %s of them to be within %s; %s",
			c.FewestAtMost, t.Label, c.Key.Column, percent(hoped), percent(p.Error), p.lessWouldDo(c.LongTail)))
	}
	rate := rateFor(room*least, c.Fewest)
	if rateFor(least, c.Fewest) < p.largestKeyRate(c.Key) || rateFor(room*least, c.FewestAtMost) < guessedKeyRate {
		rate = min(rate, p.largestKeyRate(c.Key))
	}
	return rate, nil
}

func withCheapRoom(rate float64) float64 { return max(rate, min(cheapKeyRate, cheapRoom*rate)) }

// largestKeyRate is about the most that pays.
func (p *Problem) largestKeyRate(key *Key) float64 {
	const margin = 0.95
	if key.Totals {
		return min(p.MaxRate, margin*(finalCost-totalledShare)/keyedRowCost)
	}
	return min(p.MaxRate, margin*(finalCost-scanShare)/keyedRowCost)
}

func (p *Problem) quoteKeys(key *Key, proposal Proposal, price Pricer) (*Attempt, error) {
	proposal.Method, proposal.Key = contract.Keys, key
	quote, err := price(proposal)
	switch {
	case key.Totals && p.large > 1: // it joins them whole, as the exact query does
		quote.Cost = p.ExactCost
	case key.Totals:
		quote.Cost = totalledShare * p.ExactCost
	case key.Sorts:
		quote.Cost = min(quote.Cost, scanShare*p.ExactCost)
	}
	quote.Cost += keyedRowCost * proposal.Strata[0].Share() * p.ExactCost
	return &Attempt{Proposal: proposal, Quote: quote}, err
}

func (p *Problem) keysTooDear(a *Attempt, longTail bool) *contract.Fallback {
	if a.Key.Totals && p.large > 1 {
		return contract.Because(contract.ExactCheaper, "the sums beside the distinct count need the whole join, so a sample of "+a.Tables[0].Label+"."+a.Key.Column+
			" would save nothing; as a query of its own, the count could be sampled")
	}
	return contract.Because(contract.ExactCheaper, fmt.Sprintf("the sample of %s.%s that the spec needs, %s of its values, would cost %s of the exact query; %s",
		a.Tables[0].Label, a.Key.Column, percent(a.share()), percent(a.Cost/p.ExactCost), p.lessWouldDo(longTail)))
}

// keyNeed returns the least rate at which a sample like the last would do.
func (n next) keyNeed(risk, caution float64) (float64, bool) {
	least := min(1, n.last.share()*countRoom*n.floor()/max(1, n.sample.Summary(0).Hits))
	return bsap.LeastRate(least, n.MaxRate, func(rate float64) bool {
		return n.sample.Foresee(n.Problem.spec(risk), uniform([]float64{rate}), caution).Flaw == formula.Sound
	})
}

// planKeys plans a retry from a sample by key that missed.
func (n next) planKeys() (Step, error) {
	rate, ok := n.keyNeed(n.last.left.final, fullCaution)
	if !ok || rate > n.largestKeyRate(n.last.Key) {
		rate, ok = n.keyNeed(n.last.left.final, leanCaution)
	}
	if !ok || rate > n.largestKeyRate(n.last.Key) {
		// One heavy value makes a sample's variance so uncertain that any caution rules out a retry.
		if hoped, possible := n.keyNeed(n.last.left.final, 0); possible && hoped < n.largestKeyRate(n.last.Key) && n.last.share()*hopeRoom <= n.largestKeyRate(n.last.Key) {
			rate, ok = n.largestKeyRate(n.last.Key), true
		}
	}
	if !ok {
		verdict := n.sample.Foresee(n.spec, uniform([]float64{n.MaxRate}), leanCaution)
		sample := fmt.Sprintf("a sample of %s of the values of %s.%s (%s)", percent(n.MaxRate), n.last.Tables[0].Label, n.last.Key.Column, n.limit())
		if f := explain(verdict, sample); f != nil {
			return Step{Exact: f}, nil
		}
		return Step{Exact: contract.Because(contract.RateTooHigh, sample+" would be too few for "+cmp.Or(verdict.Where, theFloor)+"; "+n.lessWouldDo(n.sample.Groups().LongTail))}, nil
	}
	proposal := n.last.Proposal
	proposal.Strata = uniform([]float64{rate})
	a, err := n.quoteKeys(n.last.Key, proposal, n.price)
	if err != nil {
		return Step{}, err
	}
	step := Step{Comparison: compared(n.ExactCost, a)}
	if a.Cost >= finalCost*n.ExactCost {
		step.Exact = n.keysTooDear(a, n.sample.Groups().LongTail)
	} else {
		step.Draw, a.Final, a.risk = a, true, n.last.left.final
	}
	return step, nil
}
