package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
)

// Before any sample of a kind, its need is taken to be some multiple of the floor.
const (
	// priorBase is that multiple for one row of totals from single rows. It grows by priorNeed for blocks, for
	// groups, where the small ones count as well as the largest, and for the periods of a series.
	priorBase, priorNeed = 0.05, 3
	// priorSpread puts two needs in three within a factor of 4.5.
	priorSpread = 1.5
	// priorBlocks is how many blocks tell as much.
	priorBlocks = 40
)

const (
	// The floor counts only blocks with matching rows. A pilot has a tenth more than the floor, which is
	// enough when a block holds two or three such rows on average.
	pilotRoom = 1.09
	// scoutShare is a scout's part of the floor.
	scoutShare = 1.0 / 6
	// lookRows is about how many rows a look reads.
	lookRows = 300_000
	// pilotUnits leaves each block of a pilot a unit of its own, so that it shows where each group lies.
	pilotUnits = 8192
	// A statement returns contenderRatio times the groups that are selected, and at least fewestContenders.
	// In a long tail, the largest of the rest is then well below the cut.
	contenderRatio, fewestContenders = 8, 64
)

// First returns the first step of a plan by blocks or by rows. hope is what [Hope] gives.
func (p *Problem) First(memory Memory, hope float64, price Pricer) (Step, error) {
	if step := p.RecallExact(memory); step.Remembered {
		return step, nil
	}
	d := deciding{p, price, history{left: wholeRisk, hope: hope}}
	if step, err := d.recall(memory); step.Remembered || err != nil {
		return step, err
	}
	d.recalled = p.sizeIn(memory)
	step, err := d.decide()
	if step.Exact != nil && err == nil && !p.RowSampling {
		step, err = d.orJoin(step)
	}
	step.Remembered = d.recalled != nil && p.Series && (step.Draw != nil || step.Bid != nil)
	return step, err
}

// decide chooses between blocks and rows, each by its latest sample or else by the prior.
func (d deciding) decide() (Step, error) {
	var blocks *option
	var err error
	if !d.RowSampling {
		if blocks, err = d.option(d.ofBlocks); err != nil {
			return Step{}, err
		}
	}
	rows := func() (*option, error) { return d.drawing(contract.SingleRows).option(d.ofRows) }
	if !d.RowSampling && !d.mayDrawRows() {
		rows = nil
	}
	return d.choose(blocks, rows)
}

func (d deciding) option(f *finding) (*option, error) {
	if f == nil {
		return d.unknown()
	}
	return d.from(f).option()
}

// mayDrawRows reports whether single rows are a choice. They are drawn from one table, and a given pilot is of blocks.
func (d deciding) mayDrawRows() bool {
	tables := d.added()
	return len(tables) == 1 && tables[0].HasSieves && (d.PilotRate == 0 || d.drawn > 0)
}

// unknown returns the option of a kind of sample that has not been drawn yet.
func (d deciding) unknown() (*option, error) {
	tables := d.added()
	least := d.leastRate(tables[0])
	o := &option{propose: func(rate float64) Proposal {
		return d.opening(tables, scaled(d.atLeastFloor(tables, 0), rate/least))
	}}
	usual := least
	if tables[0].FixedCount && !d.byRow {
		usual = min(d.MaxRate, pilotRoom*least)
	}
	isGiven := d.PilotRate > 0 && d.drawn == 0
	if isGiven {
		usual = d.PilotRate
		o.propose = func(rate float64) Proposal {
			return d.opening(tables, uniform(slices.Repeat([]float64{rate}, len(tables))))
		}
	}
	var err error
	if o.priced, err = d.quote(o.propose(usual)); err != nil {
		return nil, err
	}
	prices := through(o.priced, o.priced)
	if !isGiven && (o.priced.Cost > smallShare*d.ExactCost || d.byRow) {
		smaller, err := d.quote(o.propose(scoutShare * usual))
		if err != nil {
			return nil, err
		}
		prices = through(smaller, o.priced)
	}
	o.outlook = d.outlookOf(d.prior(tables[0]), prices, least)
	o.best = func(prices outlook) action { return d.bestOpening(prices, usual, isGiven) }
	o.whyNot = func() (Step, error) {
		return Step{Exact: d.tooDear(o.priced), Comparison: compared(d.ExactCost, o.priced)}, nil
	}
	if d.byRow && !d.RowSampling && d.left.finals() > 1 {
		o.look, err = d.look(tables[0], o.priced)
	}
	return o, err
}

// bestOpening returns the first sample of a kind. It is the usual pilot, unless another is clearly better.
func (d deciding) bestOpening(o outlook, usual float64, isGiven bool) action {
	r := pilot
	switch {
	case d.Series && usual < 1: // only a later sample can know where its ends are
		r = scout
	case d.left.firstPilot == 0 && !isGiven:
		return better(o.bestFinal(final), d.bestPilot(o, usual/pilotStep))
	}
	best := o.weigh(r, usual)
	if isGiven {
		return action{r, usual, math.Inf(-1)}
	}
	other := o.weigh(scout, scoutShare*usual)
	for rate := pilotStep * usual; rate <= o.most && r == pilot; rate *= pilotStep {
		other = better(other, o.weigh(pilot, rate))
	}
	if other.expected < best.expected-smallShare*d.ExactCost {
		return other
	}
	return best
}

// prior is the belief about a kind of sample that has not been drawn. Rows never need more than blocks do, nor fewer
// than by the root of a block's rows in all but the most even data.
func (d deciding) prior(t *Table) belief {
	b := belief{median: logOdds(d.leastRate(t)), spread: priorSpread, hope: d.hope, known: priorBlocks / t.Blocks, settled: leastSpread}
	b.median += math.Log(priorBase)
	for _, isHarder := range []bool{!d.byRow, d.Grouped, d.Grouped && d.Selected == 0, d.Series} {
		if isHarder {
			b.median += math.Log(priorNeed)
		}
	}
	switch {
	case d.byRow && d.ofBlocks != nil:
		blocks, _ := d.drawing(contract.Blocks).from(d.ofBlocks).belief()
		b.median, b.hope = max(b.median, blocks.median-math.Log(t.Rows/t.Blocks)/2), min(b.hope, blocks.hope)
	case !d.byRow && d.ofRows != nil:
		rows, _ := d.drawing(contract.SingleRows).from(d.ofRows).belief()
		b.median, b.hope = max(b.median, rows.median+math.Log(priorNeed)), min(b.hope, rows.hope)
	}
	return b
}

// look returns a scout for single rows, or nil if it would cost nearly as much as their scan does.
func (d deciding) look(t *Table, scan *Attempt) (*Attempt, error) {
	floor := d.drawing(contract.Blocks).leastRate(t)
	proposal := d.opening([]*Table{t}, uniform([]float64{min(d.MaxRate, max(scoutShare*floor, min(lookRows/t.Rows, pilotStep*floor)))}))
	proposal.IsLook = true
	look, err := d.quote(proposal)
	if err != nil || look.Cost > scan.Cost/2 {
		return nil, err
	}
	return d.as(scout, look), nil
}

// orJoin returns a pilot of several joined tables in place of a fallback, where another large table is what makes
// any sample of the first so dear.
func (d deciding) orJoin(fallback Step) (Step, error) {
	join, err := d.joinPilot(fallback.Comparison.Attempts[0].share())
	if join == nil || err != nil {
		return fallback, err
	}
	if offered(join.Cost, d.ExactCost) >= d.ExactCost-d.publishing() {
		fallback.Comparison.Attempts = append(fallback.Comparison.Attempts, join)
		return fallback, nil
	}
	if d.Series {
		return Step{Draw: d.as(scout, join), Bid: fallback.Bid}, nil
	}
	return Step{Draw: d.as(pilot, join), Bid: fallback.Bid}, nil
}

func (d deciding) tooDear(smallest *Attempt) *contract.Fallback {
	t := smallest.Tables[0]
	switch {
	case d.read == 1 && cmp.Or(t.Window, 1) < 1 && smallest.Cost > d.PublishingCost:
		return contract.Because(contract.ExactCheaper, skips(t, t.Window))
	case smallest.Cost < d.PublishingCost:
		return d.publishingTooDear()
	case d.hope < UsualHope/2:
		return contract.Because(contract.ExactCheaper, fmt.Sprintf("a pilot of %s would cost %s of the exact query, and samples have helped few of the report's other queries",
			t.Label, percent(smallest.Cost/d.ExactCost)))
	}
	return contract.Because(contract.ExactCheaper, fmt.Sprintf("even the smallest sample of %s would cost %s of the exact query, by the engine's estimate",
		t.Label, percent(smallest.Cost/d.ExactCost)))
}

// opening proposes a sample before anything is known of the groups.
func (p *Problem) opening(tables []*Table, strata []contract.Strata) Proposal {
	proposal := Proposal{Tables: slices.Clone(tables), Strata: strata, Units: max(usualUnits, min(pilotUnits, 2*int64(p.floor()))), Contenders: p.Contenders()}
	if p.byRow {
		proposal.Method, proposal.Units = contract.SingleRows, 2*fewestUnits
	}
	return proposal
}

// Contenders is the most groups that a first sample returns, or 0 for all.
func (p *Problem) Contenders() int {
	switch {
	case p.CanLeaveOut && p.SmallGroups > 0:
		return estimate.MaxGroups
	case p.CanLeaveOut && p.Selected > 0:
		return min(estimate.MaxGroups, max(fewestContenders, contenderRatio*p.Selected))
	}
	return 0
}
