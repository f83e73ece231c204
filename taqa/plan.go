package taqa

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// budget shares out 1 − confidence, before anything is drawn, among the samples that could become
// the answer. A second pilot's part is 0 once it is spent.
type budget struct{ first, second, final, retry float64 }

const (
	// careful is the number of standard errors by which a plan allows the pilot to have been lucky, and
	// the final sample unlucky. daring is enough while a retry is within reach, and at max_rate, where
	// the other choice is exact.
	careful, daring = 2.3, 1
	// pilotCost is the largest share of the exact query's cost that is risked on a pilot.
	pilotCost = 0.5
	// A second pilot is at least pilotStep times the first, and that much smaller than the final sample.
	pilotStep = 3
)

// firstAttempt returns the pilot, or the sample that was enough last time.
func (r *run) firstAttempt(ctx context.Context) (*attempt, *budget, error) {
	if a, err := r.recall(ctx); a != nil || err != nil {
		return a, &budget{first: rememberedRisk, final: 1 - rememberedRisk}, err
	}
	risks := &budget{first: 0.35, second: 0.05, final: 0.5, retry: 0.1}
	tables := r.added()
	rates := r.atLeastFloor(tables, 0)
	if r.PilotRate > 0 {
		rates = slices.Repeat([]float64{r.PilotRate}, len(tables))
	}
	pilot, err := r.prepare(ctx, tables, rates)
	limit := pilotCost * r.exact.Cost()
	if err == nil && r.PilotRate == 0 && !r.RowSampling && pilot.cost > limit {
		// Another large table may be what costs so much.
		single := pilot
		if pilot, err = r.joinPilot(ctx, rates[0]); err == nil && (pilot == nil || pilot.cost > limit) {
			r.compare(r.exact.Cost(), nil, single, pilot)
			err = &fallback{ExactCheaper, fmt.Sprintf("even the smallest sample of %s would cost %s of the exact query, by the engine's estimate",
				tables[0].Label(), percent(single.cost/r.exact.Cost()))}
		}
	}
	if err != nil {
		return nil, nil, err
	}
	pilot.risk = risks.first
	return pilot, risks, nil
}

func (r *run) atLeastFloor(tables []*table, rate float64) []float64 {
	rates := make([]float64, len(tables))
	for i, t := range tables {
		rates[i] = max(rate, r.leastRate(t))
	}
	return rates
}

// nextAttempt plans from a pilot that did not certify.
func (r *run) nextAttempt(ctx context.Context, pilot *attempt, sample *estimate.Sample, risks *budget) (*attempt, error) {
	if pilot.isJoin() {
		return r.planJoin(ctx, pilot, sample, risks)
	}
	spec, drawn := r.spec(risks.final), sample.Rates()[0]
	largest := r.atLeastFloor(pilot.tables, r.MaxRate)
	atMost := sample.Foresee(spec, largest, 0)
	hoped, possible := r.need(pilot.tables, sample, spec, 0)
	rate, planned := r.need(pilot.tables, sample, spec, careful)

	// A second pilot is for when the first is too thin to tell how much is needed.
	second := hoped / pilotStep
	if !possible {
		second = min(r.MaxRate/(pilotStep*pilotStep), drawn*pilotStep*pilotStep*pilotStep)
	}
	unsure := possible && (!planned || rate > 2*hoped) || atMost.Flaw == formula.Thin
	if unsure && risks.second > 0 && second >= pilotStep*drawn {
		return risks.secondPilot(r.prepare(ctx, pilot.tables, r.atLeastFloor(pilot.tables, second)))
	}
	if !planned && sample.Foresee(spec, largest, daring).Flaw != formula.Sound {
		return nil, r.outOfReach(pilot, sample, spec, largest)
	}
	mayRetry := risks.retry > 0 && sample.Foresee(r.spec(risks.retry), largest, careful).Flaw == formula.Sound
	if mayRetry {
		rate, _ = r.need(pilot.tables, sample, spec, daring)
	}
	final, err := r.prepare(ctx, pilot.tables, r.atLeastFloor(pilot.tables, rate))
	if err != nil {
		return nil, err
	}
	final.mayRetry = mayRetry
	if risks.second > 0 && rate < r.MaxRate/pilotStep {
		join, err := r.joinPilot(ctx, drawn)
		if err != nil || join != nil && join.cost < final.cost/pilotStep {
			return risks.secondPilot(join, err)
		}
	}
	return r.cheapest(pilot, sample, risks, final)
}

// retry takes a final sample that did not certify as the pilot of a last one, if that can be had.
func (r *run) retry(ctx context.Context, final *attempt, sample *estimate.Sample, verdict estimate.Verdict, risks *budget) (*attempt, error) {
	if !final.mayRetry {
		return nil, r.notCertified(verdict)
	}
	r.decision.Pilots = append(r.decision.Pilots, final.plan(sample))
	last, err := r.nextAttempt(ctx, final, sample, &budget{final: risks.retry})
	if _, gaveUp := errors.AsType[*fallback](err); gaveUp {
		return nil, r.notCertified(verdict)
	}
	return last, err
}

// secondPilot gives an attempt, if it could be prepared, the second pilot's part of the budget.
func (b *budget) secondPilot(a *attempt, err error) (*attempt, error) {
	if err == nil {
		a.risk, b.second = b.second, 0
	}
	return a, err
}

// need returns the least rate at which tables that are added together would meet a spec, or else max_rate.
func (r *run) need(tables []*table, sample *estimate.Sample, spec estimate.Spec, caution float64) (float64, bool) {
	return bsap.LeastRate(r.leastRate(tables[0]), r.MaxRate, func(rate float64) bool {
		return sample.Foresee(spec, r.atLeastFloor(tables, rate), caution).Flaw == formula.Sound
	})
}

// joinPilot returns a pilot of several joined tables, the largest at the given rate, or nil if only one is large.
func (r *run) joinPilot(ctx context.Context, rate float64) (*attempt, error) {
	tables := r.joined()
	if len(tables) < 2 {
		return nil, nil
	}
	rates := slices.Repeat([]float64{r.MaxRate}, len(tables))
	rates[0] = min(r.MaxRate, rate/math.Pow(r.MaxRate, float64(len(tables)-1)))
	return r.prepare(ctx, tables, rates)
}

// planJoin searches the paper's space of plans: for each set of tables, the rates that read least of
// each one in turn. It adds the rates that read the fewest rows in all.
func (r *run) planJoin(ctx context.Context, pilot *attempt, sample *estimate.Sample, risks *budget) (*attempt, error) {
	spec := r.spec(risks.final)
	var finals []*attempt
	for set := 1; set < 1<<len(pilot.tables); set++ {
		var tables []*table
		var rows []float64
		for i, t := range pilot.tables {
			if set>>i&1 == 1 {
				tables, rows = append(tables, t), append(rows, t.Rows)
			}
		}
		enough := func(own []float64) bool {
			rates, blocks := slices.Repeat([]float64{1}, len(pilot.tables)), make([]float64, len(pilot.tables))
			for i, t := range tables {
				at := slices.Index(pilot.tables, t)
				rates[at], blocks[at] = own[i], own[i]*t.population
			}
			return coverage(blocks, rates, true) >= r.floor() && sample.Foresee(spec, rates, careful).Flaw == formula.Sound
		}
		for _, rates := range r.solutions(tables, rows, enough) {
			final, err := r.prepare(ctx, tables, rates)
			if err != nil {
				return nil, err
			}
			finals = append(finals, final)
		}
	}
	if len(finals) == 0 {
		rates := slices.Repeat([]float64{1}, len(pilot.tables))
		rates[0] = r.MaxRate
		return nil, r.outOfReach(pilot, sample, spec, rates)
	}
	return r.cheapest(pilot, sample, risks, finals...)
}

func (r *run) solutions(tables []*table, rows []float64, enough func([]float64) bool) (all [][]float64) {
	floors := r.atLeastFloor(tables, 0)
	best, ok := bsap.CheapestRates(rows, floors, r.MaxRate, enough)
	if !ok {
		return nil
	}
	all = append(all, best)
	for i := 0; i < len(tables) && len(tables) > 1; i++ {
		rates := slices.Repeat([]float64{r.MaxRate}, len(tables))
		rates[i], _ = bsap.LeastRate(floors[i], r.MaxRate, func(rate float64) bool {
			rates[i] = rate
			return enough(rates)
		})
		all = append(all, rates)
	}
	return all
}

// cheapest chooses among final samples and the exact query.
func (r *run) cheapest(pilot *attempt, sample *estimate.Sample, risks *budget, finals ...*attempt) (*attempt, error) {
	best := slices.MinFunc(finals, func(a, b *attempt) int { return cmp.Compare(a.cost, b.cost) })
	exact := r.exactCost(pilot, sample)
	// Row sampling is only ever asked for, and reads every block whatever its rate.
	if best.cost >= exact && !r.RowSampling {
		r.compare(exact, nil, finals...)
		return nil, &fallback{ExactCheaper, fmt.Sprintf("the sample of %s that the spec needs, %s of it, would cost %s of the exact query; a larger error would need less",
			best.tables[0].Label(), percent(best.draws[0].Rate), percent(best.cost/exact))}
	}
	r.compare(exact, best, finals...)
	best.risk, best.final = risks.final, true
	return best, nil
}

// exactCost allows for the stretches that the exact query skips, which the pilot has shown.
func (r *run) exactCost(pilot *attempt, sample *estimate.Sample) float64 {
	if len(r.query.Shape.Tables) == 1 && pilot.tables[0].Prunes && !r.RowSampling {
		return r.exact.Cost() * sample.Span(0)
	}
	return r.exact.Cost()
}

// compare records the plans considered. chosen is nil if the exact query won.
func (r *run) compare(exact float64, chosen *attempt, attempts ...*attempt) {
	r.decision.Candidates = []Candidate{{Cost: exact, Chosen: chosen == nil}}
	for _, a := range attempts {
		if a != nil {
			r.decision.Candidates = append(r.decision.Candidates, Candidate{a.plan(nil), a.cost, a == chosen})
		}
	}
}
