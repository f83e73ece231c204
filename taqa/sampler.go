package taqa

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// sampler writes, draws and publishes the samples of one query.
type sampler struct {
	call
	query   query
	shape   *rewrite.Shape
	exact   contract.Plan
	problem *planner.Problem
	// guards caches what the engine said of the outliers in each set of tables, and for each key.
	guards map[string]rewrite.Guard
}

// choose takes a query apart and finds the tables that are worth sampling, or says why there is none.
func choose(ctx context.Context, c call, q query) (*sampler, *contract.Fallback, error) {
	shape, err := rewrite.Analyse(ctx, c.session, q.binding, q.columns, rewrite.Demands{Error: c.Error, SmallGroups: c.SmallGroups > 0})
	if err != nil {
		return nil, nil, err
	}
	var stored []*contract.Table
	for _, t := range shape.Tables {
		stored = append(stored, t.Table)
	}
	exact, err := c.session.Explain(ctx, cmp.Or(shape.OneScan(), q.sql), stored)
	if err != nil {
		return nil, nil, err
	}
	var tables []*planner.Table
	for i, t := range shape.Tables {
		table := &planner.Table{Scan: exact.Scan(i), Number: i, Label: t.Label(), Refusal: t.Refusal}
		for j, u := range shape.Tables {
			if t.Joins(u) {
				table.JoinedTo = append(table.JoinedTo, j)
			}
		}
		tables = append(tables, table)
	}
	traits := planner.Query{
		Series: shape.Period != nil && shape.Period.Monotone, CanLeaveOut: shape.CanLeaveOut(), Selected: shape.Selected(), Variances: shape.HasVariance(),
	}
	traits.Regroups = shape.Grouped && !c.isPart
	traits.MayExempt = traits.Regroups && c.SmallGroups == 0 && !shape.SplitsRows() && traits.Selected == 0
	limits := c.limits()
	if shape.SplitsRows() {
		limits.SmallGroups = 0 // no sample shows a group's share of the rows
	}
	problem, fallback := planner.New(limits, traits, tables, plannerKeys(shape, tables), exact.Cost())
	return &sampler{c, q, shape, exact, problem, map[string]rewrite.Guard{}}, fallback, nil
}

// guard finds the outliers that a sample of some tables must read exactly, and bounds their other rows.
func (s *sampler) guard(ctx context.Context, tables []*planner.Table) (rewrite.Guard, error) {
	var numbers []int
	for _, t := range tables {
		numbers = append(numbers, t.Number)
	}
	return s.cachedGuard(fmt.Sprint(numbers), func(engine rewrite.Engine) (rewrite.Guard, error) {
		return s.shape.Guard(ctx, engine, numbers, s.AllOutliers)
	})
}

func (s *sampler) cachedGuard(id string, find func(rewrite.Engine) (rewrite.Guard, error)) (rewrite.Guard, error) {
	if guard, known := s.guards[id]; known {
		return guard, nil
	}
	guard, err := find(rewrite.Engine{Session: s.session, Plan: s.exact})
	if err == nil {
		s.guards[id] = guard
	}
	return guard, err
}

// pricer returns the function that quotes for proposals, which then read the given ends of a series exactly.
func (s *sampler) pricer(ctx context.Context, ends *seriesEnds) planner.Pricer {
	return func(proposal planner.Proposal) (quote planner.Quote, err error) {
		if quote.Guard, err = s.guard(ctx, proposal.Tables); err != nil {
			return quote, err
		}
		quote.Tails = slices.Clone(quote.Guard.Tails)
		if ends != nil && s.followsPeriod(proposal) {
			quote.Cuts, quote.Tails[0] = &ends.cuts, slices.Concat(ends.tails, quote.Tails[0])
		}
		for i, strata := range proposal.Strata {
			if strata.Least() >= 1 {
				quote.Tails[i] = nil
			}
		}
		quote.Statement, quote.Cost, err = s.cheapestStatement(ctx, proposal, quote.Tails)
		return quote, err
	}
}

// cheapestStatement writes the statements that would draw a proposal, and returns the cheapest.
func (s *sampler) cheapestStatement(ctx context.Context, proposal planner.Proposal, tails [][]contract.Tail) (best contract.Statement, least float64, err error) {
	var tables []*rewrite.Table
	for _, t := range proposal.Tables {
		tables = append(tables, s.shape.Tables[t.Number])
	}
	draws, read := make([]contract.Draw, len(tables)), slices.Repeat([]float64{1}, len(s.shape.Tables))
	for i, t := range proposal.Tables {
		request := s.shape.Request(tables, i)
		request.Method, request.Strata, request.Units, request.Tails, request.Rand = proposal.Method, proposal.Strata[i], proposal.Units, tails[i], s.Rand
		if draws[i], err = s.exact.Draw(ctx, t.Number, request); err != nil {
			return best, 0, err
		}
		read[t.Number] = draws[i].Design.Strata().Share()
	}
	for i, statement := range s.shape.Statements(tables, draws, proposal.Contenders) {
		statement.Rows, statement.Matching = proposal.Cells, proposal.Matching
		cost, err := s.exact.SampleCost(ctx, statement, read)
		if err != nil {
			return best, 0, err
		}
		if i == 0 || cost < least {
			best, least = statement, cost
		}
	}
	return best, least, nil
}

// draw runs an attempt's statement, and returns its sample or why that is of no use.
func (s *sampler) draw(ctx context.Context, a *planner.Attempt) (*estimate.Sample, *contract.Fallback, error) {
	if a.Final {
		s.log.enter(finalStage)
	} else {
		s.log.enter(pilotStage)
	}
	rows, err := s.session.Sample(ctx, a.Statement)
	if err != nil {
		return nil, nil, err
	}
	var draws []estimate.Draw
	for i, draw := range a.Statement.Draws[:len(a.Tables)] {
		draws = append(draws, estimate.Draw{Design: draw.Design, TableBlocks: a.Tables[i].Blocks, TableRows: a.Tables[i].Rows})
	}
	query := &estimate.Query{Shape: s.shape, Totals: a.Guard.Totals, Columns: s.query.columns, Joined: a.IsJoin(), Cuts: a.Cuts}
	drawn, err := query.Read(rows, draws)
	if errors.Is(err, estimate.ErrTooMany) {
		return nil, s.tooMany(a.Tables[0]), nil
	}
	return drawn, nil, err
}

func (s *sampler) tooMany(t *planner.Table) *contract.Fallback {
	detail := fmt.Sprintf("a sample of %s has too many groups to bound each one (the limit is %d)", t.Label, estimate.MaxGroups)
	switch {
	case s.problem.CanLeaveOut && s.problem.MayExempt:
		detail += "; group more coarsely, keep the largest with a LIMIT, or set small_groups"
	case s.problem.Regroups:
		detail += "; group more coarsely"
	}
	return &contract.Fallback{Reason: contract.RateTooHigh, Detail: detail}
}
