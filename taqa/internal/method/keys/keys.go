// Package keys samples a leaf by the values of a column, with all the rows of each. That scans the table, and pays
// where the exact query must sort or hash every row by the column.
package keys

import (
	"context"
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/method"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// Method is the [method.Method] for a leaf. [Method.Census] must be called before the others.
type Method struct {
	*method.Leaf
	// exact has literals for the values that are read exactly.
	exact  []string
	counts Counts
}

// New returns the method for a leaf. The leaves of one session share counts.
func New(leaf *method.Leaf, counts Counts) *Method { return &Method{Leaf: leaf, counts: counts} }

// Of describes a shape's keys to the planner.
func Of(shape *rewrite.Shape, tables []*planner.Table) (keys []*planner.Key) {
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

// Price leaves it to the planner what sorting or hashing the drawn rows costs.
func (m *Method) Price(ctx context.Context, proposal planner.Proposal) (quote planner.Quote, err error) {
	if quote.Guard, err = m.guard(ctx, proposal.Key); err != nil {
		return quote, err
	}
	if quote.Statement, err = m.statement(proposal, method.PricingSeed); err != nil {
		return quote, err
	}
	quote.Tails = [][]contract.Tail{nil}
	if len(m.exact) > 0 {
		quote.Tails[0] = []contract.Tail{{Condition: fmt.Sprintf("the %d values of %s with very many rows or an outlier", len(m.exact), proposal.Key.Column)}}
	}
	read := slices.Repeat([]float64{1}, len(m.Shape.Tables))
	for _, t := range proposal.Key.Tables {
		read[t.Number] = proposal.Strata[0].Share()
	}
	if quote.Cost, err = m.Plan.SampleCost(ctx, quote.Statement, read); err != nil {
		return quote, err
	}
	quote.ScanCost, err = m.ScanCost(ctx, proposal.Tables[0].Number, quote.Statement)
	return quote, err
}

// Write salts the hash by the seed.
func (m *Method) Write(_ context.Context, a *planner.Attempt, seed uint64) (contract.Statement, error) {
	return m.statement(a.Proposal, seed)
}

func (m *Method) statement(proposal planner.Proposal, seed uint64) (contract.Statement, error) {
	request := rewrite.KeyRequest{
		Key: m.Shape.Keys[proposal.Key.Number], Rate: proposal.Strata[0].Share(), Salt: method.Seeded(seed).Int64(), Exact: m.exact,
		Selections: map[int]contract.Selection{},
	}
	for _, t := range proposal.Key.Tables {
		request.Selections[t.Number] = m.Selection(t, 0)
	}
	return m.Shape.KeyStatement(request, proposal.Contenders)
}

// Learn takes the sample as it is.
func (m *Method) Learn(_ context.Context, _ *planner.Attempt, drawn *estimate.Sample) (*estimate.Sample, error) {
	return drawn, nil
}

func (m *Method) guard(ctx context.Context, key *planner.Key) (rewrite.Guard, error) {
	return m.Guard(fmt.Sprint("key ", key.Number), func() (rewrite.Guard, error) {
		return m.Shape.KeyGuard(ctx, rewrite.Engine{Session: m.Session, Plan: m.Plan}, m.Shape.Keys[key.Number], m.AllOutliers)
	})
}

// wholeKeys runs the query's statement on every key of some other rows than the table's, for planning or for a check.
func (m *Method) wholeKeys(ctx context.Context, key *planner.Key, contenders int, from func(int, contract.Request) (contract.Source, error)) (*estimate.Sample, error) {
	statement, err := m.Shape.KeyStatement(rewrite.KeyRequest{Key: m.Shape.Keys[key.Number], Rate: 1, From: from}, contenders)
	if err != nil {
		return nil, err
	}
	guard, err := m.guard(ctx, key)
	if err != nil {
		return nil, err
	}
	rows, err := m.Session.Sample(ctx, statement)
	if err != nil {
		return nil, err
	}
	query := &estimate.Query{Shape: m.Shape, Totals: guard.Totals, Columns: m.Columns}
	return query.Read(rows, []estimate.Draw{{Design: statement.Draws[0].Design, TableBlocks: key.Tables[0].Blocks, TableRows: key.Tables[0].Rows}})
}
