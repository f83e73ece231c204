package jobs

import (
	"context"
	"path/filepath"
	"sync"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/dialects/engines"
	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/reports"
)

// footersFolder, in the state folder, has what has been read of Parquet and CSV files.
const footersFolder = "footers"

// filesOf says where a report's data files are.
func filesOf(report *reports.Report) (files duckdb.Files, err error) {
	if report.Path != "" {
		files.Folder = filepath.Dir(report.Path)
	}
	files.Declarations = report.Warehouse.Declarations()
	files.Tables, err = report.Warehouse.ResolveTables()
	return files, err
}

// dialEngine opens a real warehouse.
func (c *Connection) dialEngine(ctx context.Context, engine, dsn string) (dialects.Warehouse, error) {
	if engine == sqltext.DuckDB {
		return duckdb.OpenFiles(ctx, dsn, c.files)
	}
	return engines.Open(ctx, engine, dsn)
}

// LogFileWarnings logs, once each, what is read from data files in a way that may not be meant. Call it before the first
// [Connection.Try].
func (c *Connection) LogFileWarnings(log zerolog.Logger) {
	var logged sync.Map // the warehouse forgets them when it is closed
	c.files.Warn = func(message string) {
		if _, repeated := logged.LoadOrStore(message, true); !repeated {
			log.Warn().Msg(message)
		}
	}
}

// ownFiles tells the warehouse which files the run writes, where it may keep footers, and where to warn.
func (r *run) ownFiles() {
	r.warehouse.LogFileWarnings(r.log)
	r.warehouse.files.Outputs = r.sinkPaths()
	if !r.NoMemory {
		r.warehouse.files.Memory = r.statePath(footersFolder)
	}
}
