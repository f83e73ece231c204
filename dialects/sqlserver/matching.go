package sqlserver

import (
	"context"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Match finds nothing, since draws have no tails here.
func (p *plan) Match(context.Context, int, []string, string, bool) (*contract.Tail, error) {
	return nil, nil
}

// Number is never needed, since no column is checked here.
func (p *plan) Number(context.Context, *contract.Table, sqltree.Name) (string, error) { return "", nil }
