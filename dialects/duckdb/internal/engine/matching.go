package engine

import (
	"context"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Match reads the columns whole, since nothing says beforehand which row groups hold the matches.
func (p *Plan) Match(_ context.Context, table int, columns []string, condition string, _ bool) (*contract.Tail, error) {
	return &contract.Tail{Condition: condition, Cost: p.tables[table].Rows * float64(len(columns))}, nil
}

// Number prints a column as the DOUBLE that its ranges have, or is "" if it has no range.
func (p *Plan) Number(ctx context.Context, table *contract.Table, column sqltree.Name) (string, error) {
	s := p.session
	s.catalog.Lock()
	defer s.catalog.Unlock()
	measures, err := s.measured(ctx, s.catalog.find(table.Name), []sqltree.Name{column})
	if err != nil || measures[0].Literal == nil {
		return "", err
	}
	return measures[0].Number(measures[0].sql), nil
}
