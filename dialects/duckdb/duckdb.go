// Package duckdb is the dialect for DuckDB, which runs inside this process.
//
// A database file is opened read-only, and DuckDB's lock keeps writers out until it is closed. So
// every statement sees one snapshot without a transaction, and the catalog is read only once.
package duckdb

import (
	"context"
	"errors"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filesample"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
	"github.com/pilotdb/pilotdb/internal/contract"
)

// Open opens an existing database file, read-only. The path may be followed by DuckDB settings, as in
// "sales.duckdb?threads=4". The path ":memory:" is an empty database, for queries on data files.
func Open(ctx context.Context, dsn string) (dialects.Warehouse, error) {
	return OpenFiles(ctx, dsn, Files{})
}

// Files says how a warehouse reads Parquet and CSV files. Every field may be left out.
type Files struct {
	// Tables gives names to files. Each value is a file, a folder or a glob.
	Tables map[string]string
	// Folder is where relative paths start, in Tables, in SQL and in views. A path in SQL or in a view that
	// matches nothing there starts from the working directory.
	Folder string
	// Memory is a folder in which to keep what has been read of files' footers, for later processes.
	Memory string
	// Outputs are files that the caller will write. A query that would then read one of them fails.
	Outputs []string
}

// OpenFiles is [Open] for a warehouse with data files. dsn is ":memory:" if there is no database.
func OpenFiles(ctx context.Context, dsn string, files Files) (dialects.Warehouse, error) {
	db, err := engine.Open(ctx, dsn)
	if err != nil {
		return nil, err
	}
	return &warehouse{db: db, lake: filetable.NewLake(filetable.Config(files))}, nil
}

type warehouse struct {
	db   *engine.Database
	lake *filetable.Lake
}

func (w *warehouse) Close() error { return errors.Join(w.lake.Close(), w.db.Close()) }

// Begin stacks three sessions. Each passes to the one below it whatever is not its own job.
func (w *warehouse) Begin(ctx context.Context, record func(string)) (contract.Session, error) {
	stored, err := w.db.Begin(ctx, record)
	if err != nil {
		return nil, err
	}
	return filesample.Over(w.lake.Over(stored)), nil
}
