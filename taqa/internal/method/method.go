// Package method states what a way to sample must do, and has what the ways share. Each lives in a folder below.
package method

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// Method is one way to sample a leaf. It decides nothing: the planner proposes, and the executor runs.
type Method interface {
	// Price costs a proposal.
	Price(ctx context.Context, proposal planner.Proposal) (planner.Quote, error)
	// Write returns the statement that draws an attempt. Under one seed, sieves draw rows that lie within each other.
	Write(ctx context.Context, a *planner.Attempt, seed uint64) (contract.Statement, error)
	// Read makes a sample of that statement's result.
	Read(ctx context.Context, a *planner.Attempt, result rowset.Rows) (*estimate.Sample, error)
	// Learn takes a sample that did not certify, and returns it as evidence for the next.
	Learn(ctx context.Context, a *planner.Attempt, drawn *estimate.Sample) (*estimate.Sample, error)
	// CheckEnds reports whether a sample that has certified is known to have the first and the last period of a series.
	// It returns a [contract.Fallback] if it lacks one.
	CheckEnds(ctx context.Context, a *planner.Attempt, drawn *estimate.Sample) (bool, error)
}

// Leaf is one aggregation, as its methods see it.
type Leaf struct {
	Session contract.Session
	// Plan is that of the exact query.
	Plan    contract.Plan
	Shape   *rewrite.Shape
	Columns []rowset.Column
	Problem *planner.Problem
	// AllOutliers is the option of that name.
	AllOutliers bool
	// Rand seeds the draws that only inform a plan.
	Rand *rand.Rand
	// Guards has what the engine said of the outliers, by what it was asked.
	Guards map[string]rewrite.Guard
}

// PricingSeed is that of every statement that is priced, so that sieves are priced as they would share a pass.
const PricingSeed = 0

// Seeded returns the source of a statement's seeds and salts.
func Seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// Guard returns the guard of a name, and calls find only the first time.
func (l *Leaf) Guard(name string, find func() (rewrite.Guard, error)) (rewrite.Guard, error) {
	if guard, known := l.Guards[name]; known {
		return guard, nil
	}
	guard, err := find()
	if err == nil {
		l.Guards[name] = guard
	}
	return guard, err
}

// Selection is what the leaf takes from a table. matching is the number of rows that it is known to aggregate, or 0.
func (l *Leaf) Selection(t *planner.Table, matching float64) contract.Selection {
	selection := l.Shape.Selection(l.Shape.Tables[t.Number])
	switch {
	case selection.IsWhole && matching > 0:
		selection.Rows = math.Min(matching, t.Rows)
	case selection.Filter != "" && t.Selected > 0:
		selection.Rows = t.Selected
	default:
		selection.Rows = t.Rows
	}
	return selection
}

// RoughStretches is the [contract.Request.Stretches] of a rough draw. A series needs more, to show how its periods differ.
func (l *Leaf) RoughStretches() int {
	const usual = 8
	if l.Problem.Series {
		return 2 * usual
	}
	return usual
}

// ScanCost is the part of a statement's cost that others could share, or 0.
func (l *Leaf) ScanCost(ctx context.Context, table int, statement contract.Statement) (float64, error) {
	sharer := l.Plan.Sharer(table)
	if sharer == nil || statement.Base() == "" {
		return 0, nil
	}
	cost, err := sharer.PassCost(ctx, contract.Pass{Statements: []contract.Statement{statement}})
	return cost * sharer.Scale(statement), err
}

// Read is [Method.Read] for most methods.
func (l *Leaf) Read(_ context.Context, a *planner.Attempt, result rowset.Rows) (*estimate.Sample, error) {
	var draws []estimate.Draw
	for i, t := range a.Tables {
		draws = append(draws, estimate.Draw{Design: a.Statement.Draws[i].Design, TableBlocks: t.Blocks, TableRows: t.Rows})
	}
	query := &estimate.Query{Shape: l.Shape, Totals: a.Guard.Totals, Columns: l.Columns, Joined: a.IsJoin(), Cuts: a.Cuts}
	drawn, err := query.Read(result, draws)
	if errors.Is(err, estimate.ErrTooMany) {
		return nil, l.TooMany(a.Tables[0])
	}
	return drawn, err
}

// TooMany explains [estimate.ErrTooMany].
func (l *Leaf) TooMany(t *planner.Table) *contract.Fallback {
	detail := fmt.Sprintf("a sample of %s has too many groups to bound each one (the limit is %d)", t.Label, estimate.MaxGroups)
	switch {
	case l.Problem.CanLeaveOut && l.Problem.MayExempt:
		detail += "; group more coarsely, keep the largest with a LIMIT, or set small_groups"
	case l.Problem.Regroups:
		detail += "; group more coarsely"
	}
	return contract.Because(contract.RateTooHigh, detail)
}

// Collect returns the columns and the rows of a result, given what a session returned.
func Collect(rows rowset.Rows, err error) ([]rowset.Column, [][]rowset.Value, error) {
	if err != nil {
		return nil, nil, err
	}
	columns := rows.Columns()
	all, err := rowset.Collect(rows)
	return columns, all, err
}
