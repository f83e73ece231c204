package filetable

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// copyOfView returns the temporary copy of a stored view that reads files, or nil if it reads none.
func (s *Session) copyOfView(ctx context.Context, stored *engine.Relation) (_ *contract.Table, err error) {
	if view, seen := s.views[stored]; seen {
		return view, nil
	}
	s.views[stored] = nil // which also ends a circle of views
	defer func() {
		if err != nil { // the next query that reads it must meet the error too
			delete(s.views, stored)
		}
	}()
	written, columns, ok := s.ViewDefinition(ctx, stored)
	if !ok {
		return nil, ctx.Err()
	}
	query, readsFiles, err := s.redirect(ctx, written)
	switch {
	case errors.Is(err, contract.ErrNotAQuery) || errors.Is(err, sqltree.ErrTooDeep) || err != nil && strings.HasPrefix(err.Error(), "Parser Error"):
		return nil, nil // such a view is left to DuckDB, and is not sampled
	case err != nil:
		return nil, fmt.Errorf("view %s: %w", stored.Name.Last(), err)
	case !readsFiles:
		return nil, nil
	}
	name := stored.Name.Last()
	if engine.Fold(stored.Name[1]) != "main" {
		name = s.freeName(stored.Name[1:].String())
	}
	view := &contract.Table{Name: sqltree.Name{"temp", "main", name}, View: query}
	if err := s.Exec(ctx, "CREATE TEMP VIEW "+sqltree.DoubleQuote(name)+columns+" AS "+query); err != nil {
		return nil, err
	}
	s.views[stored] = view
	view.Columns, err = s.ColumnsOf(ctx, sqltree.DoubleQuote(name))
	return view, err
}
