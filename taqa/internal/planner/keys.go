package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pilotdb/pilotdb/internal/contract"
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
	// Cells is the number of estimates in the result, and OnlyCounts is set if a value adds at most 1 to each.
	Cells      int
	OnlyCounts bool
	// LongTail is set if some group is far smaller than the others.
	LongTail bool
}

const (
	// scanShare is the part of a query that sorts or hashes by key which goes to the scan. It was 13%
	// to 20% on both engines. Their cost estimates leave out the sort of a DISTINCT, so they cannot be asked.
	// totalledShare is that for a scan which also totals every row: from a fifth on PostgreSQL to a half on DuckDB.
	scanShare, totalledShare = 0.17, 0.35
	// A count of keys needs (z/error)² of them. countRoom allows for error in their number. Totals that differ from key
	// to key need about sumRoom times as many.
	countRoom, sumRoom = 1.5, 2.5
	// censusWindow is the window in which a sample saves as much as it costs to scan the whole of the key's column.
	censusWindow = 0.15
	// usualGroups is the number of groups to expect without evidence: the months of a year.
	usualGroups = 12
	// A few blocks can only understate the number of values, by up to hiddenKeys times. Without evidence of the
	// groups, the likeliest need is therefore taken to be guessedKeyRate at most.
	hiddenKeys, guessedKeyRate = 1.5, 0.09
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

// keyPrices returns the prices of samples by a key, given what the engine expects of their scan. A drawn row costs
// what it does in the exact query.
func (p *Problem) keyPrices(key *Key, scan float64) line {
	switch {
	case key.Totals && p.large > 1: // it joins them whole, as the exact query does
		scan = p.ExactCost
	case key.Totals:
		scan = totalledShare * p.ExactCost
	case key.Sorts:
		scan = scanShare * p.ExactCost
	}
	return line{fixed: scan, slope: p.ExactCost}
}

// RecallsKey reports whether a memory has the rate for a sample by a key.
func (p *Problem) RecallsKey(m Memory, key *Key) bool {
	return m.Key == key.Column && m.KeyRate > 0 && m.KeyRate <= p.MaxRate
}

// FirstByKey returns the first sample by key.
func (p *Problem) FirstByKey(memory Memory, census Census, price Pricer) (Step, error) {
	d := deciding{p, price, history{left: wholeRisk}}
	t, least := census.Key.Tables[0], min(p.MaxRate, countRoom*p.floor()/census.Values)
	isRemembered := p.RecallsKey(memory, census.Key)
	if census.Values*p.MaxRate < p.floor() && p.PilotRate == 0 && !isRemembered {
		// Another method may suit so few values, so this is a refusal of the shape and not a matter of cost.
		detail := fmt.Sprintf("%s.%s has only about %.0f distinct values, too few to sample by key", t.Label, census.Key.Column, census.Values)
		return Step{Exact: contract.Because(contract.Unsupported, detail)}, nil
	}
	b := p.keyBelief(census)
	if isRemembered {
		b = recalledBelief(memory.KeyRate)
	}
	o, err := d.keyOption(census.Key, p.opening(census.Key.Tables[:1], nil), b, least)
	if err != nil {
		return Step{}, err
	}
	o.whyNot = func() (Step, error) {
		return Step{Exact: p.keysWouldNotPay(o, census), Comparison: compared(p.ExactCost, o.priced)}, nil
	}
	a := o.bestFinal(likely)
	if p.PilotRate > 0 && !isRemembered {
		a = action{likely, min(p.PilotRate, p.MaxRate), math.Inf(-1)}
	}
	step, err := d.takeKeys(o, a)
	if step.Draw != nil {
		step.Draw.firstRate, step.Remembered = p.MaxRate, isRemembered
	}
	return step, err
}

// keysNeeded is how many values a count must draw.
func (p *Problem) keysNeeded(c Census) float64 {
	z := -distuv.UnitNormal.Quantile(p.spec(LikelyShare).Risk / float64(2*max(1, c.Cells)))
	allowed := p.countError(c)
	precision := z * (1 + allowed) / allowed
	return precision * precision
}

// keyBelief is what a census suggests.
func (p *Problem) keyBelief(c Census) belief {
	needed := p.keysNeeded(c)
	b := belief{spread: wideSpread, hope: 1, settled: leastSpread}
	if !c.OnlyCounts || c.Fewest == 0 { // a count may be of a few of its group's keys
		needed, b.spread = sumRoom*needed, b.spread+wideSpread/2
	}
	if c.Fewest > 0 {
		b.median = math.Log(needed / math.Sqrt(c.Fewest*max(c.Fewest, min(c.FewestAtMost, hiddenKeys*c.Fewest))))
	} else {
		groups := 1.0
		if p.Grouped {
			groups = usualGroups
		}
		b.median = min(math.Log(sumRoom*needed*groups/c.Values), logOdds(guessedKeyRate))
	}
	b.known = b.at(0) / enoughBlocks
	return b
}

// keyOption prices samples by a key that are like a proposal.
func (d deciding) keyOption(key *Key, like Proposal, b belief, least float64) (o *option, err error) {
	o = &option{propose: func(rate float64) Proposal {
		like.Key, like.Strata = key, uniform([]float64{rate})
		return like
	}}
	rate := min(d.MaxRate, max(least, b.at(leanCaution)))
	if o.priced, err = d.quote(o.propose(rate)); err != nil {
		return nil, err
	}
	o.outlook = d.outlookOf(b, line{fixed: o.priced.Cost - rate*d.ExactCost, slope: d.ExactCost}, least)
	switch {
	case key.Totals: // its scan sees every group
		o.exact += d.publishing()
	case key.Sorts: // to count the groups is only to scan
		o.exact += max(0, d.publishing()-scanShare*d.ExactCost)
	}
	return o, nil
}

// takeKeys draws a sample by key if it pays alone. Sharing then saves its scan.
func (d deciding) takeKeys(o *option, a action) (Step, error) {
	if a.expected >= o.exact {
		return o.whyNot()
	}
	step, err := d.take(o, a)
	if step.Draw != nil && step.Draw.ScanCost > 0 {
		step.Bid = &Bid{Attempt: step.Draw, Saving: step.Draw.ScanCost}
	}
	return step, err
}

// keysWouldNotPay explains why no first sample by key is drawn.
func (p *Problem) keysWouldNotPay(o *option, c Census) *contract.Fallback {
	needed := p.keysNeeded(c)
	hoped := needed / (needed + c.FewestAtMost)
	isTooHigh := hoped > p.MaxRate || doubt*o.line.at(hoped) > p.ExactCost && doubt*o.fixed < p.ExactCost
	if c.Fewest == 0 || !c.OnlyCounts || !isTooHigh {
		return p.keysTooDear(o.priced, c.LongTail)
	}
	return contract.Because(contract.RateTooHigh, fmt.Sprintf("the smallest count is of at most about %.0f values of %s.%s, and would need %s of them to be within %s; %s",
		c.FewestAtMost, c.Key.Tables[0].Label, c.Key.Column, percent(hoped), p.countTolerance(), p.lessWouldDo(c.LongTail)))
}

func (p *Problem) keysTooDear(a *Attempt, longTail bool) *contract.Fallback {
	if doubt*a.Cost < p.ExactCost && a.Cost < p.PublishingCost {
		return p.publishingTooDear()
	}
	if a.Key.Totals && p.large > 1 {
		return contract.Because(contract.ExactCheaper, "the sums beside the distinct count need the whole join, so a sample of "+a.Tables[0].Label+"."+a.Key.Column+
			" would save nothing; as a query of its own, the count could be sampled")
	}
	return contract.Because(contract.ExactCheaper, fmt.Sprintf("the sample of %s.%s that the spec needs, %s of its values, would cost %s of the exact query; %s",
		a.Tables[0].Label, a.Key.Column, percent(a.share()), percent(a.Cost/p.ExactCost), p.lessWouldDo(longTail)))
}

// planKeys plans a retry from a sample by key that missed.
func (n next) planKeys() (Step, error) {
	b, _ := n.belief()
	o, err := n.keyOption(n.last.Key, n.last.Proposal, b, min(n.MaxRate, n.leastForFloor()))
	if err != nil {
		return Step{}, err
	}
	o.whyNot = func() (Step, error) { return n.keysOutOfReach(o.priced), nil }
	return n.takeKeys(o, o.bestFinal(final))
}

// keysOutOfReach explains why there is no retry.
func (n next) keysOutOfReach(needed *Attempt) Step {
	longTail := n.sample.Groups().LongTail
	if _, isPossible := n.allocate(n.spec, leanCaution, n.MaxRate); isPossible {
		return Step{Exact: n.keysTooDear(needed, longTail), Comparison: compared(n.ExactCost, needed)}
	}
	verdict := n.sample.Foresee(n.spec, n.evenly(n.MaxRate), leanCaution)
	sample := fmt.Sprintf("a sample of %s of the values of %s.%s (%s)", percent(n.MaxRate), n.last.Tables[0].Label, n.last.Key.Column, n.limit())
	tooFew := contract.Because(contract.RateTooHigh, sample+" would be too few for "+cmp.Or(verdict.Where, theFloor)+"; "+n.lessWouldDo(longTail))
	return Step{Exact: cmp.Or(explain(verdict, sample), tooFew)}
}
