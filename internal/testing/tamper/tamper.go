// Package tamper changes what a dialect does, for tests and benchmarks: to force a way of sampling,
// or to plant a fault that a check must find. The sampler itself has no such switches.
package tamper

import (
	"cmp"
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Warehouse is a warehouse with changes. Those that are nil are not made.
type Warehouse struct {
	dialects.Warehouse
	// DivideByRate draws blocks independently and hides the table's size, as the paper does.
	DivideByRate bool
	// SkipExact answers the exact query, which is the first that a session parses, with no rows.
	SkipExact bool
	// ByRows has every sample that can be drawn from a shared scan drawn so: a pass costs little, and blocks too much.
	// Without it, Cost, SQL and Rows keep queries from sharing a scan, and from drawing single rows unless they ask to.
	ByRows bool
	// KeysShare has samples by key share a scan, and leaves the price of other samples as it is.
	KeysShare bool
	// Shared, with ByRows, is given the rows of each statement that shares a scan, and those that it has when it runs alone.
	Shared func(sql string, shared, alone [][]rowset.Value)
	// Cost replaces the cost of a sample, as a share of the exact query's. CountingCost then replaces that of counting groups.
	Cost         func(rates []float64) float64
	CountingCost float64
	Tree         func(*sqltree.Query)
	SQL          func(sample string) string
	Rows         func(sample rowset.Rows) rowset.Rows
}

// Begin starts a session with the changes.
func (w Warehouse) Begin(ctx context.Context, record func(string)) (contract.Session, error) {
	s, err := w.Warehouse.Begin(ctx, record)
	if err != nil {
		return nil, err
	}
	return session{s, w, new(string)}, nil
}

type session struct {
	contract.Session
	changes Warehouse
	exact   *string
}

func (s session) Parse(ctx context.Context, sql string) (*sqltree.Query, error) {
	*s.exact = cmp.Or(*s.exact, sql)
	q, err := s.Session.Parse(ctx, sql)
	if err == nil && s.changes.Tree != nil {
		s.changes.Tree(q)
	}
	return q, err
}

func (s session) Query(ctx context.Context, sql string) (rowset.Rows, error) {
	if !s.changes.SkipExact || sql != *s.exact {
		return s.Session.Query(ctx, sql)
	}
	columns, err := s.Describe(ctx, sql)
	return rowset.Of(columns, nil), err
}

func (s session) Sample(ctx context.Context, statement contract.Statement) (rowset.Rows, error) {
	if s.changes.SQL != nil {
		statement = contract.Plain(s.changes.SQL(statement.SQL()))
	}
	rows, err := s.Session.Sample(ctx, statement)
	if err == nil && s.changes.Rows != nil {
		rows = s.changes.Rows(rows)
	}
	return rows, err
}

func (s session) Explain(ctx context.Context, sql string, tables []*contract.Table) (contract.Plan, error) {
	p, err := s.Session.Explain(ctx, sql, tables)
	return plan{p, s.changes, s.Session}, err
}

type plan struct {
	contract.Plan
	changes Warehouse
	session contract.Session
}

func (p plan) Scan(table int) contract.Scan {
	scan := p.Plan.Scan(table)
	scan.FixedCount = scan.FixedCount && !p.changes.DivideByRate
	return scan
}

func (p plan) Draw(ctx context.Context, table int, request contract.Request) (contract.Draw, error) {
	if p.changes.DivideByRate && request.Method == contract.Blocks {
		request.Method = contract.IndependentBlocks
	}
	return p.Plan.Draw(ctx, table, request)
}

func (p plan) SampleCost(ctx context.Context, statement contract.Statement, rates []float64) (float64, error) {
	cost, err := p.Plan.SampleCost(ctx, statement, rates)
	if p.changes.Cost != nil {
		cost = p.changes.Cost(rates) * p.Cost()
	}
	if p.changes.ByRows {
		_, isLook := statement.Draws[0].Design.(contract.Pooled)
		_, byKey := statement.Draws[0].Design.(contract.Keyed)
		switch {
		case statement.Base() != "" || byKey:
			cost = p.Cost() * (passShare + slices.Min(rates)/2)
		case isLook:
			cost = p.Cost() * slices.Min(rates) / 10
		default:
			cost = 2 * p.Cost()
		}
	}
	return cost, err
}

func (p plan) QueryCost(ctx context.Context, sql string) (float64, error) {
	if p.changes.Cost != nil {
		return p.changes.CountingCost * p.Cost(), nil
	}
	return p.Plan.QueryCost(ctx, sql)
}

func (p plan) Sharer(table int) contract.Sharer {
	sharer, c := p.Plan.Sharer(table), p.changes
	for inner, isTampered := p.Plan.(plan); isTampered && c.ByRows; inner, isTampered = inner.Plan.(plan) {
		sharer = inner.Plan.Sharer(table)
	}
	switch {
	case sharer == nil:
		return nil
	case c.ByRows || c.KeysShare:
		return cheapSharer{sharer, p}
	case c.Cost != nil || c.SQL != nil || c.Rows != nil:
		return nil
	}
	return sharer
}

// passShare is the cost of any pass under ByRows, as a share of one exact query.
const passShare = 0.1

type cheapSharer struct {
	contract.Sharer
	plan plan
}

func (s cheapSharer) PassCost(context.Context, contract.Pass) (float64, error) {
	return s.plan.Cost() * passShare, nil
}

func (s cheapSharer) Share(ctx context.Context, pass contract.Pass) (contract.Shared, error) {
	shared, err := s.Sharer.Share(ctx, pass)
	if err != nil || s.plan.changes.Shared == nil {
		return shared, err
	}
	for i, statement := range pass.Statements {
		result, err := s.plan.session.Sample(ctx, statement)
		if err != nil {
			return shared, err
		}
		alone, err := rowset.Collect(result)
		if err != nil {
			return shared, err
		}
		s.plan.changes.Shared(statement.Brief(), shared.Parts[i].Rows, alone)
	}
	return shared, nil
}

func (s cheapSharer) Scale(contract.Statement) float64 { return 1 }
