package duckdb

import (
	"context"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Match reads the columns whole, since nothing says beforehand which row groups hold the matches.
func (p *plan) Match(_ context.Context, table int, columns []string, condition string, _ bool) (*contract.Tail, error) {
	return &contract.Tail{Condition: condition, Cost: p.tables[table].Rows * float64(len(columns))}, nil
}

func (p *plan) Number(ctx context.Context, table *contract.Table, column sqltree.Name) (string, error) {
	s := p.session
	s.catalog.Lock()
	defer s.catalog.Unlock()
	measures, err := s.measured(ctx, s.catalog.find(table.Name), []sqltree.Name{column})
	if err != nil || measures[0].Literal == nil {
		return "", err
	}
	return measures[0].number(measures[0].sql), nil
}

// Match opens every file, and decodes the columns.
func (p *lakePlan) Match(ctx context.Context, table int, columns []string, condition string, mayScan bool) (*contract.Tail, error) {
	tail, err := p.plan.Match(ctx, table, columns, condition, mayScan)
	if f := p.files[table]; f != nil && err == nil {
		tail.Cost = branchCost + fileCost*float64(len(f.kept)) + decodedValueCost*tail.Cost
	}
	return tail, err
}

func (p *lakePlan) Number(ctx context.Context, table *contract.Table, name sqltree.Name) (string, error) {
	src := p.session.sourceOf(table)
	if src == nil {
		return p.plan.Number(ctx, table, name)
	}
	column, found := src.rangedColumn(name)
	if !found {
		return "", nil
	}
	return measureOf(column).number(sqltree.DoubleQuote(column.Name)), nil
}
