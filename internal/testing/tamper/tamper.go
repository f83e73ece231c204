// Package tamper changes what a dialect does, for tests and benchmarks: to force a way of sampling,
// or to plant a fault that a check must find. The sampler itself has no such switches.
package tamper

import (
	"cmp"
	"context"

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
	ByRows bool
	// Alone has no query share a scan, or draw single rows unless it asks to. So do Cost, SQL and Rows without ByRows.
	Alone bool
	// Cost replaces the cost of a sample, as a share of the exact query's. Counting groups is then free.
	Cost func(rates []float64) float64
	Tree func(*sqltree.Query)
	SQL  func(sample string) string
	Rows func(sample rowset.Rows) rowset.Rows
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
	return plan{p, s.changes}, err
}

type plan struct {
	contract.Plan
	changes Warehouse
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
	if p.changes.ByRows && statement.Base() == "" {
		_, isLook := statement.Draws[0].Design.(contract.Pooled)
		if _, byKey := statement.Draws[0].Design.(contract.Keyed); !isLook && !byKey {
			cost = 2 * p.Cost()
		}
	}
	return cost, err
}

func (p plan) QueryCost(ctx context.Context, sql string) (float64, error) {
	if p.changes.Cost != nil {
		return 0, nil
	}
	return p.Plan.QueryCost(ctx, sql)
}

func (p plan) Sharer(table int) contract.Sharer {
	sharer, c := p.Plan.Sharer(table), p.changes
	switch {
	case sharer == nil || c.Alone:
		return nil
	case c.ByRows:
		return cheapSharer{sharer, p.Cost()}
	case c.Cost != nil || c.SQL != nil || c.Rows != nil:
		return nil
	}
	return sharer
}

// cheapSharer prices any pass at a tenth of one exact query.
type cheapSharer struct {
	contract.Sharer
	exactCost float64
}

func (s cheapSharer) PassCost(context.Context, contract.Pass) (float64, error) {
	return s.exactCost / 10, nil
}
