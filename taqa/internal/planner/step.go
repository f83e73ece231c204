package planner

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// Step is what to do next. Exactly one of Draw and Exact is set.
type Step struct {
	Draw  *Attempt
	Exact *contract.Fallback
	// Bid, if set, is what to do instead if other queries share its scan.
	Bid *Bid
	// Comparison, if set, has the plans that the step was chosen from.
	Comparison *Comparison
	// Remembered is set if plan memory chose the step.
	Remembered bool
}

// Sharing returns the step as it is once its bid has won, and has been written as an attempt.
func (s Step) Sharing(won *Attempt) Step {
	if s.Comparison == nil || !won.IsFinal() {
		return Step{Draw: won}
	}
	shared := *won
	shared.Cost = max(0, won.Cost-won.ScanCost)
	others := slices.DeleteFunc(slices.Clone(s.Comparison.Attempts), func(a *Attempt) bool { return a.Method == won.Method })
	return Step{Draw: &shared, Comparison: compared(s.Comparison.ExactCost, append(others, &shared)...)}
}

// Bid is a sample that would share a scan.
type Bid struct {
	*Attempt
	// Saving is how much less than the step it is expected to cost, but for the scan.
	Saving float64
	// Look, if set, is a scout to draw before the scan. It will tell how large the sample must be.
	Look *Attempt
}

// Proposal asks for a sample of some tables.
type Proposal struct {
	Tables []*Table
	Strata []contract.Strata
	Method contract.Method
	// Key is set if the method is Keys.
	Key *Key
	// IsLook is set for a scout for single rows. It reads a few blocks, and pools their rows as if each was drawn by itself.
	IsLook bool
	// Units is the most units for each stratum, where blocks or rows are pooled.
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

// Quote is what a proposal would cost, and what it would read.
type Quote struct {
	// Statement is the one that was priced. It is written again, with a fresh seed, before it runs. Variant says
	// which it is of those that would do.
	Statement contract.Statement
	Variant   int
	// ScanCost is the part of Cost that other queries could share, if any.
	Cost, ScanCost float64
	// Guard bounds the rows that it could miss, and Tails has those that it reads exactly in each table.
	Guard rewrite.Guard
	Tails [][]contract.Tail
	// Cuts, if set, are the times beyond which it reads every row.
	Cuts *estimate.Cuts
}

// Pricer costs a proposal, without drawing it.
type Pricer func(Proposal) (Quote, error)

// Attempt is a sample that has been priced.
type Attempt struct {
	Proposal
	Quote
	role role
	// risk is its part of 1 − confidence.
	risk float64
	// line has the prices of its kind.
	line line
	history
}

// IsFinal reports whether it is sized to be the answer.
func (a *Attempt) IsFinal() bool { return a.role == final || a.role == likely && a.Key != nil }

// IsMeantToAnswer reports whether it is final, or is a first sample that is expected to be the answer.
func (a *Attempt) IsMeantToAnswer() bool { return a.role == final || a.role == likely }

func (a *Attempt) share() float64 { return a.Statement.Draws[0].Design.Strata().Share() }

// history is what an attempt knows of those before it.
type history struct {
	// left is the risk that it leaves.
	left Risk
	// drawn counts the samples before it, and firstRate is the rate of the query's first.
	drawn     int
	firstRate float64
	// hope is the chance, before any sample, that one will meet the spec.
	hope float64
	// ofBlocks and ofRows are the latest of each kind.
	ofBlocks, ofRows *finding
	// recalled is the sample that a series needed last time.
	recalled *sized
	// ends are the stretches in which a series starts and ends, by the first sample of blocks.
	ends [][2]float64
}

// finding is a sample that did not certify.
type finding struct {
	last   *Attempt
	sample Evidence
}

// Evidence is what a sample has shown. It is an [estimate.Sample], except in tests.
type Evidence interface {
	Strata() []contract.Strata
	Summary(draw int) estimate.Summary
	Groups() estimate.Groups
	// IsSeries reports whether the groups may be periods, and ReadsEnds whether later samples will read
	// the oldest and the newest rows exactly, by their times.
	IsSeries() bool
	ReadsEnds() bool
	WidestStep() float64
	Certify(spec estimate.Spec) estimate.Verdict
	Foresee(spec estimate.Spec, strata []contract.Strata, caution float64) estimate.Verdict
	Needs(spec estimate.Spec, least, caution float64) contract.Strata
}

// Comparison has the costs of the exact query and of the samples that were weighed against it.
type Comparison struct {
	ExactCost float64
	Attempts  []*Attempt
}
