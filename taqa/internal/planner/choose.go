package planner

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// deciding is all that one step is decided from.
type deciding struct {
	*Problem
	price Pricer
	history
}

// option is one way to sample, as the rule sees it.
type option struct {
	outlook
	// propose asks for a sample at a rate.
	propose func(rate float64) Proposal
	// best returns the best action under an outlook, which is this one's or a cheaper one.
	best func(outlook) action
	// priced is a sample of its kind that has been quoted for. It is nil if none could pay at any price.
	priced *Attempt
	// look, if set, must come before any sample of its kind.
	look *Attempt
	// whyNot explains that the exact query is better.
	whyNot func() (Step, error)
}

// drawing plans samples of one kind.
func (d deciding) drawing(method contract.Method) deciding {
	d.Problem = d.Problem.drawing(method)
	return d
}

// outlookOf completes an outlook.
func (d deciding) outlookOf(b belief, prices line, least float64) outlook {
	o := outlook{belief: b, line: prices, least: least, most: d.MaxRate, exact: d.exactCost() - d.publishing(), finals: d.left.finals()}
	if d.RowSampling { // it was asked for, whatever it costs
		o.exact = max(o.exact, insisting*prices.at(o.most))
	}
	return o
}

// publishing is the price of what must follow a sample.
func (p *Problem) publishing() float64 { return doubt * p.PublishingCost }

// insisting is how many of the largest sample are worth drawing where the method was asked for.
const insisting = 10

// exactCost allows for the stretches that the exact query skips, which a sample of blocks has shown.
func (d deciding) exactCost() float64 {
	if d.ofBlocks == nil || d.read > 1 || !d.ofBlocks.last.Tables[0].Prunes {
		return d.ExactCost
	}
	t, seen := d.ofBlocks.last.Tables[0], d.ofBlocks.sample.Summary(0)
	return d.ExactCost * min(1, max(0, seen.Last-seen.First)/cmp.Or(t.Window, 1))
}

// choose applies the rule to samples of blocks, and to those of rows unless blocks leave them little to gain.
// Each way is nil if it is closed. Blocks explain a fallback, unless only rows have been seen.
func (d deciding) choose(blocks *option, rows func() (*option, error)) (step Step, err error) {
	best, expected := blocks, d.exactCost()-d.publishing()
	var chosen action
	if blocks != nil {
		if a := blocks.best(blocks.outlook); a.expected < expected {
			chosen, expected = a, a.expected
		}
	}
	var byRow *option
	if rows != nil && (chosen.rate == 0 || !blocks.leavesLittle(chosen)) {
		if byRow, err = rows(); err != nil {
			return step, err
		}
	}
	if byRow != nil {
		if a := byRow.afterLook(byRow.outlook); a.expected < expected || d.RowSampling && a.expected < byRow.exact {
			best, chosen, expected = byRow, a, a.expected
		}
	}
	switch {
	case chosen.rate > 0:
		step, err = d.take(best, chosen)
	case blocks == nil, byRow != nil && d.ofBlocks == nil && d.ofRows != nil:
		step, err = byRow.whyNot()
	default:
		step, err = blocks.whyNot()
	}
	if byRow != nil && err == nil {
		step.Bid, err = d.bid(byRow, expected)
	}
	return step, err
}

// smallShare is a part of the exact query's cost that is not worth a further quote, or a wait for other queries.
const smallShare = 0.03

// leavesLittle reports whether an action is cheap in all, or is a cheap way to learn more.
func (o *option) leavesLittle(a action) bool {
	return a.expected < smallShare*o.exact || a.role <= pilot && o.line.at(a.rate) < smallShare*o.exact
}

// afterLook returns the best action, or if a look must come first, what is expected after that.
func (o *option) afterLook(prices outlook) action {
	if o.look == nil {
		return o.best(prices)
	}
	a := action{role: final, rate: min(prices.most, max(prices.least, prices.belief.at(0)))}
	a.expected = prices.weigh(scout, o.look.share()).expected + doubt*(o.look.Cost-prices.line.at(o.look.share()))
	return a
}

// take quotes for an action. A final sample must still pay at its own price.
func (d deciding) take(o *option, a action) (Step, error) {
	if o.look != nil {
		return Step{Draw: o.look}, nil
	}
	attempt, err := d.attempt(o, a)
	if err != nil || !attempt.IsFinal() {
		return Step{Draw: attempt}, err
	}
	if a.expected+doubt*(attempt.Cost-o.line.at(a.rate)) >= o.exact {
		return o.whyNot()
	}
	return Step{Draw: attempt, Comparison: compared(d.exactCost(), attempt)}, nil
}

// attempt prices an action, and gives it its part of the risk.
func (d deciding) attempt(o *option, a action) (*Attempt, error) {
	proposal := o.propose(a.rate)
	attempt := *o.priced
	if !slices.EqualFunc(proposal.Strata, attempt.Strata, slices.Equal) || proposal.Units != attempt.Units || proposal.Contenders != attempt.Contenders {
		priced, err := d.quote(proposal)
		if err != nil {
			return nil, err
		}
		attempt = *priced
	}
	attempt.line = o.line
	return d.as(a.role, &attempt), nil
}

// as gives a priced sample its role.
func (d deciding) as(r role, a *Attempt) *Attempt {
	a.role, a.history = r, d.history
	a.risk, a.left = d.left.spend(r)
	if d.drawn == 0 {
		a.firstRate = a.share()
	}
	return a
}

// bid returns the best sample of rows if its scan were shared, or nil if that would not beat what is expected without.
// A later sample is expected to pay for half of its scan.
func (d deciding) bid(o *option, expected float64) (*Bid, error) {
	if o.priced == nil || o.priced.ScanCost == 0 {
		return nil, nil
	}
	shared, half := o.outlook, min(o.fixed, o.priced.ScanCost)/2
	shared.fixed -= half
	a := o.afterLook(shared)
	saving := expected - a.expected + doubt*half*o.scanChance(shared)
	if math.IsInf(a.expected, 0) || saving <= 0 {
		return nil, nil
	}
	attempt, err := d.attempt(o, a)
	return &Bid{Attempt: attempt, Saving: saving / doubt, Look: o.look}, err
}

// scanChance is that of taking part in a scan at all, which a look may rule out.
func (o *option) scanChance(prices outlook) float64 {
	if o.look == nil {
		return 1
	}
	return prices.hope * prices.below(prices.most)
}

func (d deciding) quote(proposal Proposal) (*Attempt, error) {
	switch {
	case proposal.Key != nil:
		proposal.Method = contract.Keys
	case proposal.IsJoin():
		proposal.Method = contract.IndependentBlocks
	}
	quote, err := d.price(proposal)
	if proposal.Key != nil {
		quote.Cost = d.keyPrices(proposal.Key, quote.Cost).at(proposal.Strata[0].Share())
	}
	return &Attempt{Proposal: proposal, Quote: quote}, err
}

func compared(exactCost float64, attempts ...*Attempt) *Comparison {
	return &Comparison{exactCost, slices.DeleteFunc(attempts, func(a *Attempt) bool { return a == nil })}
}
