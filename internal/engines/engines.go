// Package engines opens a warehouse by the name of its type.
package engines

import (
	"context"
	"fmt"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/dialects/postgres"
	"github.com/pilotdb/pilotdb/dialects/sqlserver"
)

var openers = map[string]func(context.Context, string) (dialects.Warehouse, error){
	"duckdb":    duckdb.Open,
	"postgres":  postgres.Open,
	"sqlserver": sqlserver.Open,
}

// Open connects to a warehouse.
func Open(ctx context.Context, typ, dsn string) (dialects.Warehouse, error) {
	open, ok := openers[typ]
	if !ok {
		return nil, fmt.Errorf("unknown warehouse type %q", typ)
	}
	return open(ctx, dsn)
}
