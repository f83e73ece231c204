package planner

import (
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// Step is what to do next. Exactly one of Draw and Exact is set.
type Step struct {
	Draw  *Attempt
	Exact *contract.Fallback
	// Comparison, if set, has the plans that the step was chosen from.
	Comparison *Comparison
	// Remembered is set if plan memory chose the step.
	Remembered bool
}

// Proposal asks for a sample of some tables.
type Proposal struct {
	Tables []*Table
	Strata []contract.Strata
	Method contract.Method
	// Key is set if the method is Keys.
	Key *Key
	// Units is the most units for each stratum, where blocks are pooled.
	Units int64
	// Contenders, if not 0, is the most groups to return.
	Contenders int
	// Cells is about how many totals by group and unit would come back, or 0 if that is not known.
	Cells float64
	// Matching is about how many rows the exact query aggregates, likewise.
	Matching float64
}

// IsJoin reports whether the rows of the tables are joined, rather than only added.
func (p Proposal) IsJoin() bool { return len(p.Tables) > 1 && p.Tables[0].joins(p.Tables[1]) }

// Quote is a statement that would draw a proposal, and what it would cost.
type Quote struct {
	Statement contract.Statement
	Cost      float64
	// Guard bounds the rows that it could miss, and Tails has those that it reads exactly in each table.
	Guard rewrite.Guard
	Tails [][]contract.Tail
	// ExactKeys has the values that a sample by key reads exactly.
	ExactKeys []string
	// Cuts, if set, are the times beyond which it reads every row.
	Cuts *estimate.Cuts
}

// Pricer writes and costs a statement, without running it.
type Pricer func(Proposal) (Quote, error)

// Attempt is a sample that is ready to be drawn.
type Attempt struct {
	Proposal
	Quote
	// Final is set if it is sized to be the answer.
	Final bool
	// risk is its part of 1 − confidence, and left has the parts of the samples that may follow it.
	risk float64
	left budget
	history
}

// history is what an attempt knows of those before it.
type history struct {
	// earlier counts them, and spent is their cost.
	earlier int
	spent   float64
	// firstRate is the rate of the query's first sample.
	firstRate float64
	// ends are the stretches in which a series starts and ends, by the first sample.
	ends [][2]float64
}

func (a *Attempt) share() float64 { return a.Statement.Draws[0].Design.Strata().Share() }

// budget shares out 1 − confidence among the samples that could become the answer. A sample whose part
// is 0 cannot be drawn.
type budget struct{ secondPilot, final, retry float64 }

// Evidence is what a sample has shown. It is an [estimate.Sample], except in tests.
type Evidence interface {
	Strata() []contract.Strata
	Summary(draw int) estimate.Summary
	Groups() estimate.Groups
	// IsSeries reports whether the groups may be periods, and ReadsEnds whether later samples will read
	// the oldest and the newest rows exactly, by their times.
	IsSeries() bool
	ReadsEnds() bool
	Certify(spec estimate.Spec) estimate.Verdict
	Foresee(spec estimate.Spec, strata []contract.Strata, caution float64) estimate.Verdict
	Needs(spec estimate.Spec, least, caution float64) contract.Strata
}

// Comparison has the costs of the exact query and of the samples that were weighed against it.
type Comparison struct {
	ExactCost float64
	Attempts  []*Attempt
}
