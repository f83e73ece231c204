package taqa

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// plannerKeys describes a shape's keys to the planner.
func plannerKeys(shape *rewrite.Shape, tables []*planner.Table) (keys []*planner.Key) {
	for i, key := range shape.Keys {
		described := &planner.Key{Number: i, Column: key.Uses[0].Column.Name, Sorts: key.Nested || slices.Contains(shape.CountsKeys(), true)}
		described.Totals = key.Scanned != nil
		for _, use := range key.Uses {
			described.Tables = append(described.Tables, tables[use.Table])
		}
		keys = append(keys, described)
	}
	return keys
}

func keyLabel(key *planner.Key) string { return key.Tables[0].Label + "." + key.Column }

// firstByKey takes a census of the keys, unless plan memory has a fallback, and plans the first sample from it.
func (s *sampler) firstByKey(ctx context.Context, memory planner.Memory) (planner.Step, error) {
	if step := s.problem.RecallExact(memory); step.Remembered {
		return step, nil
	}
	s.log.enter(pilotStage)
	census, exact, fallback, err := s.census(ctx)
	if refusal, refused := errors.AsType[*contract.Fallback](err); refused {
		return planner.Step{Exact: refusal}, nil
	}
	if fallback != nil || err != nil {
		return planner.Step{Exact: fallback}, err
	}
	s.log.enter(planStage)
	return s.problem.FirstByKey(memory, census, s.keyPricer(ctx, exact))
}

// keyPricer returns the function that quotes for samples by key, which read some values exactly.
func (s *sampler) keyPricer(ctx context.Context, exact []string) planner.Pricer {
	return func(proposal planner.Proposal) (quote planner.Quote, err error) {
		request := rewrite.KeyRequest{Key: s.shape.Keys[proposal.Key.Number], Rate: proposal.Strata[0].Share(), Salt: s.Rand.Int64(), Exact: exact}
		if quote.Guard, err = s.keyGuard(ctx, proposal.Key); err != nil {
			return quote, err
		}
		if quote.Statement, err = s.shape.KeyStatement(request, proposal.Contenders); err != nil {
			return quote, err
		}
		quote.ExactKeys, quote.Tails = exact, [][]contract.Tail{nil}
		if len(exact) > 0 {
			quote.Tails[0] = []contract.Tail{{Condition: fmt.Sprintf("the %d values of %s with very many rows or an outlier", len(exact), proposal.Key.Column)}}
		}
		read := slices.Repeat([]float64{1}, len(s.shape.Tables))
		for _, t := range proposal.Key.Tables {
			read[t.Number] = request.Rate
		}
		quote.Cost, err = s.exact.SampleCost(ctx, quote.Statement, read)
		return quote, err
	}
}

func (s *sampler) keyGuard(ctx context.Context, key *planner.Key) (rewrite.Guard, error) {
	return s.cachedGuard(fmt.Sprint("key ", key.Number), func(engine rewrite.Engine) (rewrite.Guard, error) {
		return s.shape.KeyGuard(ctx, engine, s.shape.Keys[key.Number], s.AllOutliers)
	})
}

// readBeyond returns what a query makes of the rows at and beyond the ends of a series, or nil if they
// cannot be found cheaply.
func (s *sampler) readBeyond(ctx context.Context, a *planner.Attempt, seen contract.Range) (*estimate.Sample, error) {
	key := s.shape.Keys[a.Key.Number]
	if !key.IsDirect() || s.shape.Period.Table != key.Uses[0].Table || math.IsInf(seen.Min+seen.Max, 0) || !(seen.Min <= seen.Max) {
		return nil, nil
	}
	tails, err := s.searchEnds(ctx, estimate.Cuts{Low: math.Ceil(seen.Min), High: math.Floor(seen.Max)})
	if tails == nil || err != nil {
		return nil, err
	}
	quote := s.query.binding.Syntax.Quote
	return s.wholeKeys(ctx, a.Key, 0, func(table int, request contract.Request) (contract.Source, error) {
		var selects []string
		for _, tail := range tails {
			selects = append(selects, "SELECT "+request.SelectList(quote, "0")+" FROM "+s.shape.Tables[table].Name.SQL(quote)+" WHERE "+tail.Condition)
		}
		return contract.Source{From: "(" + strings.Join(selects, " UNION ALL ") + ")"}, nil
	})
}

// checkEnds reports whether a sample by key was checked for a missing period at either end, and says why
// it cannot be published if it lacks one.
func (s *sampler) checkEnds(ctx context.Context, a *planner.Attempt, drawn *estimate.Sample) (bool, *contract.Fallback, error) {
	if a.Key == nil || drawn.IsScan() || !drawn.IsSeries() || drawn.IsCensus() || drawn.Groups().LeftOut {
		return false, nil, nil
	}
	times, periods := drawn.Times()
	beyond, err := s.readBeyond(ctx, a, times)
	if errors.Is(err, estimate.ErrTooMany) {
		return false, nil, nil
	}
	if beyond == nil || err != nil {
		return false, nil, err
	}
	if _, found := beyond.Times(); slices.ContainsFunc(found, func(period rowset.Value) bool { return !slices.Contains(periods, period) }) {
		return true, &contract.Fallback{Reason: contract.MissingGroups, Detail: "the first or last period has so few values of " + a.Key.Column +
			" that the sample lacks it; a filter on " + s.shape.Period.Label + " could leave it out"}, nil
	}
	return true, nil, nil
}

// wholeKeys runs the query's statement on every key of some other rows than the table's, for planning or for a check.
func (s *sampler) wholeKeys(ctx context.Context, key *planner.Key, contenders int, from func(int, contract.Request) (contract.Source, error)) (*estimate.Sample, error) {
	statement, err := s.shape.KeyStatement(rewrite.KeyRequest{Key: s.shape.Keys[key.Number], Rate: 1, From: from}, contenders)
	if err != nil {
		return nil, err
	}
	guard, err := s.keyGuard(ctx, key)
	if err != nil {
		return nil, err
	}
	rows, err := s.session.Sample(ctx, statement)
	if err != nil {
		return nil, err
	}
	query := &estimate.Query{Shape: s.shape, Totals: guard.Totals, Columns: s.query.columns}
	return query.Read(rows, []estimate.Draw{{Design: statement.Draws[0].Design, TableBlocks: key.Tables[0].Blocks, TableRows: key.Tables[0].Rows}})
}
