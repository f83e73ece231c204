package planner

import (
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
)

const (
	// maxPilots bounds the samples before the final one.
	maxPilots = 4
	// pilotStep is the ratio between the sizes that are tried for a pilot.
	pilotStep = 3
	// usualPeriod is the share of the mean period that the smallest one of a series is taken to have.
	usualPeriod = 0.7
)

// Next plans from a sample that did not certify. A final sample serves as the pilot of a last one, if
// the risk has room for that. hope is as for [Problem.First].
func (p *Problem) Next(last *Attempt, sample Evidence, verdict estimate.Verdict, hope float64, price Pricer) (step Step, err error) {
	if last.left.finals() == 0 {
		return Step{Exact: p.notCertified(last, verdict)}, nil
	}
	d, found := deciding{p, price, last.history}, &finding{last, sample}
	d.drawn++
	d.hope = hope
	switch {
	case last.Key != nil:
		return d.from(found).planKeys()
	case last.IsJoin():
		step, err = d.from(found).planJoin()
	case last.Method == contract.SingleRows:
		d.ofRows = found
		step, err = d.decide()
	default:
		if d.ofBlocks == nil {
			d.ends = endsOf(sample)
		}
		d.ofBlocks = found
		if step, err = d.decide(); err == nil {
			step, err = d.from(found).orJoin(step)
		}
	}
	if step.Exact != nil && last.IsFinal() {
		reachable := step.Exact.Reachable
		step.Exact = p.notCertified(last, verdict)
		step.Exact.Reachable = reachable
	}
	return step, err
}

// next plans from a sample, for more of its kind.
type next struct {
	deciding
	finding
	// spec is that of a final sample.
	spec estimate.Spec
}

func (d deciding) from(f *finding) next {
	risk, _ := d.left.spend(final)
	spec := d.spec(risk)
	if f.last.IsLook && f.sample.IsSeries() && f.sample.Groups().Count > 1 {
		// A few blocks say little of any one period's size, so the plan is for those of about the usual size.
		spec.SmallGroups = max(spec.SmallGroups, usualPeriod/float64(f.sample.Groups().Count))
	}
	return next{d, *f, spec}
}

// option prices the kind of sample, unless the sample has shown that none could pay.
func (n next) option() (*option, error) {
	b, shape := n.belief()
	floor := n.leastForFloor()
	least := min(floor*shape[0].Share()/shape[0].Least(), max(shape[0].Share(), floor))
	o := &option{
		propose: func(rate float64) Proposal { return n.propose(scaled(shape, rate/shape[0].Share())) },
		best:    func(outlook) action { return noAction },
		whyNot:  func() (Step, error) { return n.whyNot(b, shape) },
	}
	o.outlook = n.outlookOf(b, line{}, least)
	if n.last.role == scout {
		o.hope *= promise(n.hope)
	}
	if !n.RowSampling && o.hope*o.below(o.most) < smallShare || o.least > o.most {
		return o, nil
	}
	var err error
	if o.priced, err = n.quote(o.propose(min(o.most, max(o.least, b.at(1))))); err != nil {
		return nil, err
	}
	other := n.last
	if n.last.IsLook || o.priced.share() < 2*other.share() {
		if other, err = n.quote(o.propose(o.priced.share() / pilotStep)); err != nil {
			return nil, err
		}
	}
	o.outlook = n.outlookOf(o.belief, through(other, o.priced), least)
	o.best = func(prices outlook) action {
		best := n.bestPilot(prices, n.sample.Strata()[0].Share())
		if b.hope < 1 || shape[0].Share() > n.MaxRate { // nothing sizes a final sample that is allowed
			return best
		}
		return better(prices.bestFinal(final), best)
	}
	return o, nil
}

// bestPilot returns the best further pilot that is larger than one at a rate. Its part of the risk is so small that
// the rule does not count on its certifying.
func (d deciding) bestPilot(o outlook, drawn float64) action {
	best := noAction
	for rate := pilotStep * drawn; rate <= o.most && d.drawn < maxPilots && d.left.finals() > 1; rate *= pilotStep {
		best = better(best, o.weigh(scout, rate))
	}
	best.role = pilot
	return best
}

// whyNot explains why no further sample is drawn.
func (n next) whyNot(b belief, shape []contract.Strata) (Step, error) {
	need := max(b.at(1), n.leastForFloor())
	if _, isKnown := n.allocate(n.spec, leanCaution, n.MaxRate); !isKnown {
		return n.outOfReach(n.atLeastFloor(n.last.Tables, n.MaxRate))
	}
	needed, err := n.quote(n.propose(scaled(shape, min(need, n.MaxRate)/shape[0].Share())))
	if err != nil {
		return Step{}, err
	}
	step := Step{Comparison: compared(n.exactCost(), needed)}
	step.Exact, err = n.exactIsCheaper(needed)
	return step, err
}

// orJoin returns a pilot of several joined tables in place of a final sample whose price is mostly that of the
// tables beside it.
func (n next) orJoin(step Step) (Step, error) {
	single := step.Draw
	if single == nil || !single.IsFinal() || n.left.laterPilot == 0 || single.line.fixed < single.Cost/2 || single.share() > n.joinRate()/pilotStep {
		return step, nil
	}
	join, err := n.joinPilot(n.last.share())
	if join == nil || err != nil || offered(2*join.Cost, doubt*single.Cost) >= doubt*single.Cost {
		return step, err
	}
	return Step{Draw: n.as(pilot, join), Bid: step.Bid}, nil
}
