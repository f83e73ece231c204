package taqa

import (
	"context"
	"errors"
	"strings"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

// outcome is how the attempt to sample a query ended. It has rows if its Mode is Approximate.
type outcome struct {
	Decision
	rows   [][]rowset.Value
	memory planner.Memory
	// hasAllGroups reports whether the sample behind rows lacks no group. It may take a scan.
	hasAllGroups func(context.Context) (bool, error)
}

// exact turns an outcome into a decision to run exactly.
func (o outcome) exact(reason Reason, detail string) outcome {
	o.Mode, o.Reason, o.Detail, o.Unchecked = Exact, reason, detail, nil
	return o
}

// approximate tries to answer a query from a sample. Any error but a cancellation or a passing fault
// becomes a decision to run exactly.
func approximate(ctx context.Context, c call, q query) (outcome, error) {
	got := outcome{Decision: Decision{Mode: Exact}}
	if c.Error == 0 {
		return got.exact(Requested, "the exact answer was asked for, or no error was given"), nil
	}
	if names := q.approximations.Names; len(names) > 0 {
		return got.exact(Unsupported, "no sample can bound the error of "+strings.Join(names, " or ")+"; without that, PilotDB may be able to sample the query itself"), nil
	}
	if refusal := c.session.Syntax().ExactOnly; refusal != "" {
		return got.exact(Unsupported, refusal), nil
	}
	if strings.Contains(strings.ToLower(q.sql), sqltree.Prefix) {
		return got.exact(Unsupported, "the SQL contains "+sqltree.Prefix+", which rewrites keep for their own names"), nil
	}
	got, err := sampleOrCompose(ctx, c, q)
	var refusal contract.Refusal
	switch {
	case err == nil || ctx.Err() != nil || dialects.Transient(err):
		return got, err
	case errors.As(err, &refusal):
		return got.exact(Unsupported, string(refusal)), nil
	case errors.Is(err, contract.ErrStatementTimeout):
		return got.exact(TimedOut, "the server's statement_timeout ended a statement of the "+c.log.stage+" stage; raise it for this role"), nil
	}
	message, _, _ := strings.Cut(err.Error(), "\n")
	return got.exact(RewriteFailed, "the warehouse rejected a statement of ours: "+message), nil
}

// sample is the method. It chooses the tables, and then draws what the planner asks for (a pilot, a final
// sample, perhaps one more of each) until a sample certifies or the planner gives up.
func sample(ctx context.Context, c call, q query) (outcome, error) {
	got := outcome{Decision: Decision{Mode: Exact}}
	s, fallback, err := choose(ctx, c, q)
	if err != nil {
		return got, err
	}
	if fallback != nil {
		return got.exact(Reason(fallback.Reason), fallback.Detail), nil
	}
	memory := planner.Decode(c.Memory)
	step, surveyed, err := s.first(ctx, memory)
	got.Remembered = step.Remembered
	for err == nil && got.Mode != Approximate {
		got.Candidates = s.candidates(step, got.Candidates)
		if f := step.Exact; f != nil {
			got.ReachableError, got.memory = f.Reachable, s.problem.AfterFallback(memory, step, surveyed || len(got.Pilots) > 0)
			return got.exact(Reason(f.Reason), f.Detail), nil
		}
		got, step, err = s.attempt(ctx, got, step.Draw)
	}
	return got, err
}

// first chooses between blocks and keys, and reports whether that took a look at the data.
func (s *sampler) first(ctx context.Context, memory planner.Memory) (step planner.Step, surveyed bool, err error) {
	if s.problem.HasBlocks() {
		if step, err = s.problem.First(memory, s.pricer(ctx, nil)); err != nil || !s.problem.PrefersKeys(step) {
			return step, false, err
		}
	}
	byKey, err := s.firstByKey(ctx, memory)
	if byKey.Exact != nil && s.problem.HasBlocks() {
		return step, false, err
	}
	return byKey, true, err
}

// attempt draws one sample. It returns an approximate outcome, or else the next step.
func (s *sampler) attempt(ctx context.Context, got outcome, a *planner.Attempt) (outcome, planner.Step, error) {
	if a.Guard.Unsafe != "" && a.Strata[0].Least() < 1 {
		return got, planner.Step{Exact: &planner.Fallback{Reason: planner.OutlierRisk, Detail: a.Guard.Unsafe}}, nil
	}
	if s.explaining && a.Final {
		s.log.enter(finalStage)
		s.log.record(a.Statement.Brief())
		got.Mode, got.Plan, got.Unchecked = Approximate, new(s.plan(a, nil)), s.unchecked(a, s.shape.Period != nil && a.Cuts == nil && a.Key == nil)
		return got, planner.Step{}, nil
	}
	drawn, fallback, err := s.draw(ctx, a)
	if !a.Final {
		got.Pilots = append(got.Pilots, s.plan(a, drawn))
	}
	if fallback != nil || err != nil {
		return got, planner.Step{Exact: fallback}, err
	}
	s.log.enter(certifyStage)
	verdict := s.problem.Certify(a, drawn)
	if verdict.Flaw == formula.Sound {
		got, fallback, err = s.publish(ctx, got, a, drawn, verdict)
		return got, planner.Step{Exact: fallback}, err
	}
	s.log.enter(planStage)
	step, err := s.next(ctx, a, drawn, verdict)
	if a.Final && step.Draw != nil {
		got.Pilots = append(got.Pilots, s.plan(a, drawn))
	}
	return got, step, err
}

// next plans from a sample that did not certify.
func (s *sampler) next(ctx context.Context, last *planner.Attempt, drawn *estimate.Sample, verdict estimate.Verdict) (planner.Step, error) {
	if last.Key != nil {
		return s.problem.Next(last, drawn, verdict, s.keyPricer(ctx, last.ExactKeys))
	}
	ends, err := s.findEnds(ctx, last, drawn)
	if err != nil {
		return planner.Step{}, err
	}
	if ends != nil {
		drawn = drawn.Expecting(&ends.cuts)
	}
	return s.problem.Next(last, drawn, verdict, s.pricer(ctx, ends))
}

// candidates lists the plans that a step was chosen from, or returns the earlier list if it had no choice.
func (s *sampler) candidates(step planner.Step, earlier []Candidate) []Candidate {
	if step.Comparison == nil {
		return earlier
	}
	list := []Candidate{{Cost: step.Comparison.ExactCost, Chosen: step.Draw == nil}}
	for _, a := range step.Comparison.Attempts {
		list = append(list, Candidate{s.plan(a, nil), a.Cost, a == step.Draw})
	}
	return list
}
