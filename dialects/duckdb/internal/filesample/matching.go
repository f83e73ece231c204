package filesample

import (
	"context"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Match opens every file, and decodes the columns.
func (p *plan) Match(ctx context.Context, table int, columns []string, condition string, mayScan bool) (*contract.Tail, error) {
	tail, err := p.Plan.Match(ctx, table, columns, condition, mayScan)
	if f := p.files[table]; f != nil && err == nil {
		tail.Cost = branchCost + fileCost*float64(len(f.Kept)) + decodedValueCost*tail.Cost
	}
	return tail, err
}

func (p *plan) Number(ctx context.Context, table *contract.Table, name sqltree.Name) (string, error) {
	src := p.session.SourceOf(table)
	if src == nil {
		return p.Plan.Number(ctx, table, name)
	}
	column, found := rangedColumn(src, name)
	if !found {
		return "", nil
	}
	return engine.TypeNamed(column.Type).Number(sqltree.DoubleQuote(column.Name)), nil
}
