package planner

import (
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
)

const (
	// A remembered size is taken to be recalledCaution standard deviations above the need, of recalledSpread each.
	recalledCaution, recalledSpread = 2, 0.15
	// recalledGrowth bounds a remembered size by that of the sample which has just certified.
	recalledGrowth = 1.5
)

// sized is a remembered sample, for the tables as they are now.
type sized struct {
	tables []*Table
	strata []contract.Strata
	byRow  bool
}

// sizeIn returns the sample that a memory has, or nil if it has none that fits the query.
func (p *Problem) sizeIn(m Memory) *sized {
	s := &sized{byRow: m.ByRow || p.RowSampling}
	if s.byRow {
		p = p.drawing(contract.SingleRows)
	}
	for _, entry := range m.Tables {
		at := slices.IndexFunc(p.tables, func(t *Table) bool { return t.Number == entry.Number && t.Label == entry.Name })
		if at < 0 || s.byRow && !p.RowSampling && !p.tables[at].HasSieves {
			return nil
		}
		t := p.tables[at]
		rate := min(p.MaxRate, max(p.leastRate(t), entry.Blocks/p.population(t)))
		s.tables, s.strata = append(s.tables, t), append(s.strata, entry.strata(rate, t.FixedCount && !s.byRow))
	}
	others := slices.DeleteFunc(p.joined(), func(t *Table) bool { return !slices.Contains(s.tables, t) })
	if len(s.tables) == 0 || !slices.Equal(s.tables, others) && !slices.Equal(s.tables, p.added()) {
		return nil
	}
	return s
}

// strata spreads a rate as the remembered sample was, if the table allows it and the memory is whole.
func (r remembered) strata(rate float64, mayVary bool) (strata contract.Strata) {
	start := 0.0
	for _, stratum := range r.Strata {
		if stratum[0] <= start || stratum[1] <= 0 {
			return contract.Uniform(rate)
		}
		strata, start = append(strata, contract.Stratum{End: stratum[0], Rate: min(1, rate*stratum[1])}), stratum[0]
	}
	if start != 1 || !mayVary {
		return contract.Uniform(rate)
	}
	return strata
}

func (s *sized) belief() belief { return recalledBelief(s.strata[0].Share()) }

func recalledBelief(rate float64) belief {
	return belief{median: logOdds(rate) - recalledCaution*recalledSpread, spread: recalledSpread, hope: 1, known: rate, settled: leastSpread}
}

// agreesWith reports whether tonight's pilot tells less than the memory does, and does not contradict it.
func (s *sized) agreesWith(tonight belief) bool {
	return tonight.spread > recalledSpread && math.Abs(s.belief().median-tonight.median) < recalledCaution*tonight.spread
}

// recall returns the remembered sample as the first, or the zero Step if there is none that pays. A series must first
// find its ends, and the memory then sizes its next sample.
func (d deciding) recall(m Memory) (Step, error) {
	s := d.sizeIn(m)
	if s == nil || d.Series {
		return Step{}, nil
	}
	if s.byRow {
		d = d.drawing(contract.SingleRows)
	}
	proposal, rate := d.opening(s.tables, s.strata), s.strata[0].Share()
	priced, err := d.quote(proposal)
	if err != nil {
		return Step{}, err
	}
	o := &option{
		outlook: d.outlookOf(s.belief(), line{priced.ScanCost, (priced.Cost - priced.ScanCost) / rate}, rate),
		propose: func(float64) Proposal { return proposal },
		best:    func(prices outlook) action { return prices.weigh(likely, rate) },
		priced:  priced,
		whyNot:  func() (Step, error) { return Step{Exact: d.tooDear(priced)}, nil },
	}
	var step Step
	if s.byRow {
		step, err = d.choose(nil, func() (*option, error) { return o, nil })
	} else {
		step, err = d.choose(o, nil)
	}
	step.Remembered = step.Draw != nil || step.Bid != nil
	return step, err
}

// AfterSample returns the memory of a run that published a sample: the one that the rule would draw next time.
func (p *Problem) AfterSample(a *Attempt, sample Evidence) Memory {
	p = p.drawing(a.Method)
	d := deciding{Problem: p, history: history{left: wholeRisk}}
	if a.Method == contract.Blocks {
		d.ofBlocks = &finding{a, sample}
	}
	if exact, seen := d.exactCost(), sample.Summary(0); a.Cost > exact && exact < p.ExactCost {
		return Remember(contract.Because(contract.ExactCheaper, skips(a.Tables[0], seen.Last-seen.First)), p.Size())
	}
	strata := sample.Strata()
	if !a.IsJoin() {
		strata = d.nextTime(a, sample)
	}
	if a.Key != nil {
		return Memory{Key: a.Key.Column, KeyRate: strata[0].Share()}
	}
	m := Memory{ByRow: p.byRow && !p.RowSampling}
	for i, t := range a.Tables {
		entry := remembered{Number: t.Number, Name: t.Label, Blocks: strata[i].Share() * p.population(t)}
		for j := 0; j < len(strata[i]) && len(strata[i]) > 1; j++ {
			entry.Strata = append(entry.Strata, [2]float64{strata[i][j].End, strata[i][j].Rate / strata[i].Share()})
		}
		m.Tables = append(m.Tables, entry)
	}
	return m
}

// nextTime sizes a sample from one that has certified.
func (d deciding) nextTime(a *Attempt, sample Evidence) []contract.Strata {
	certified := *a
	certified.role = pilot // it has not missed
	n := next{d, finding{&certified, sample}, d.spec(LikelyShare)}
	b, shape := n.belief()
	drawn := sample.Strata()[0].Share()
	if b.hope < 1 || b.at(0) > drawn { // a forecast is no match for what has happened
		return a.Strata
	}
	best := d.outlookOf(b, a.line, min(n.leastForFloor(), drawn)).bestFinal(likely)
	if best.rate == 0 {
		return a.Strata
	}
	return scaled(shape, min(best.rate, recalledGrowth*drawn)/shape[0].Share())
}
