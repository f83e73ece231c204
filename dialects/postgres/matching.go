package postgres

import (
	"context"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Match needs a btree on one of the columns in every leaf that the query reads, unless it may scan.
func (p *plan) Match(ctx context.Context, table int, columns []string, condition string, mayScan bool) (*contract.Tail, error) {
	t := p.tables[table]
	switch {
	case t.hasShards():
		return nil, nil
	case mayScan:
		return &contract.Tail{Condition: condition}, nil
	}
	for _, column := range columns {
		all, err := p.session.statistics(ctx, t, []rangedColumn{{column: column}})
		if err != nil {
			return nil, err
		}
		if t.isIndexed(all[0], "btree") {
			return &contract.Tail{Condition: condition}, nil
		}
	}
	return nil, nil
}

func (p *plan) Number(_ context.Context, table *contract.Table, column sqltree.Name) (string, error) {
	_, columns, _ := p.session.ordered(table.Name, []sqltree.Name{column})
	if len(columns) == 0 {
		return "", nil
	}
	return columns[0].number(columns[0].sql()), nil
}
