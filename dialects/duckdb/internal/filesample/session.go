// Package filesample samples the Parquet files that filetable reads as tables. It lays them out in blocks, finds their
// tails from the footers, prints the draws and prices them. Stored tables are left to the engine.
package filesample

import (
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// Session is a [contract.Session] whose plans can draw from files as well as from stored tables.
type Session struct{ *filetable.Session }

// Over adds the sampling of files to a session that reads them.
func Over(tables *filetable.Session) *Session { return &Session{tables} }

// Explain adds the scans of files to the engine's plan.
func (s *Session) Explain(ctx context.Context, sql string, tables []*contract.Table) (contract.Plan, error) {
	if len(s.Sources()) == 0 {
		return s.Session.Explain(ctx, sql, tables)
	}
	p, err := s.planFiles(ctx, sql, tables)
	if err != nil {
		return nil, s.Diagnosed(err)
	}
	return p, nil
}

const noPrefetch = "disable_parquet_prefetching"

func isChosen(draw contract.Draw) bool {
	_, chosen := draw.Design.(contract.Chosen)
	return chosen
}

// Sample runs a statement whose draws may be from files.
func (s *Session) Sample(ctx context.Context, statement contract.Statement) (rowset.Rows, error) {
	if len(s.Sources()) > 0 {
		// The audit log gets each statement without its lists of files.
		restore := s.RecordBriefly()
		defer restore()
	}
	if slices.ContainsFunc(statement.Draws, isChosen) && !s.HasSetting(noPrefetch) {
		// Each read of chosen blocks would hold buffers of its own, which doubles the memory and saves no time.
		// The setting fails only where the DSN has locked the settings.
		_ = s.ExecUnrecorded(ctx, "SET SESSION "+noPrefetch+" = true")
		defer func() { _ = s.ExecUnrecorded(ctx, "RESET SESSION "+noPrefetch) }()
	}
	return s.Session.Sample(ctx, statement)
}
