package jobs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/redact"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/jobs/internal/tablesink"
	"github.com/pilotdb/pilotdb/reports"
)

const (
	tableSink = "table"
	byDate    = "date"
	// usualLockWait is short, since a load that waits to add a column holds up the readers behind it.
	usualLockWait = 15 * time.Second
)

// tableState is what a run learns of its table sinks from one query to the next.
type tableState struct {
	reads *tablesink.Reads
	// paths has each table that the run has loaded, by its ID.
	paths map[string]string
	// down has the databases on which a query has spent its retries. The queries after it try once each.
	down []tablesink.Database
}

func databaseOf(w reports.Warehouse) (tablesink.Database, error) {
	dsn, err := w.ResolveDSN()
	return tablesink.Database{Engine: w.Type, DSN: dsn}, err
}

// tablePath names a table in records.
func (r *run) tablePath(sink reports.Sink, query string) string {
	schema, name := r.report.SinkTable(sink, query)
	parts := sqltree.Name{schema, name}
	if schema == "" {
		parts = parts[1:]
	}
	table := parts.SQL(func(part string) string {
		if strings.ContainsAny(part, `."`) {
			return sqltree.DoubleQuote(part)
		}
		return part
	})
	database, err := databaseOf(sink.Warehouse)
	if err != nil {
		return table // opening it reports the error
	}
	return database.Locate(table)
}

// openTables starts a batch for each database that the query has tables in.
func (q *query) openTables(columns []rowset.Column) error {
	targets, leftAlone := q.targets(q.spec.Name, tableSink)
	q.result.LeftAlone = append(q.result.LeftAlone, leftAlone...)
	for _, to := range targets {
		database, err := databaseOf(to.Warehouse)
		if err != nil {
			return fmt.Errorf("the table %s: %w", to.path, err)
		}
		table := &tablesink.Table{Path: to.path, ByDate: to.Replace == byDate, KeepsLater: q.elsewhere(to.Sink, keepsDates)}
		table.Schema, table.Name = q.report.SinkTable(to.Sink, q.spec.Name)
		if at := slices.IndexFunc(q.out.tables, func(b *tablesink.Batch) bool { return b.Database.Same(database) }); at >= 0 {
			q.out.tables[at].Tables = append(q.out.tables[at].Tables, table)
			continue
		}
		batch, err := tablesink.New(q.statePath(runningFolder, q.report.Name), database, []*tablesink.Table{table}, q.tableRun(), columns)
		if err != nil {
			return err
		}
		q.out.tables = append(q.out.tables, batch)
		q.out.writers = append(q.out.writers, batch)
	}
	return nil
}

func (q *query) tableRun() tablesink.Run {
	return tablesink.Run{
		Report: q.report.Name, Query: q.spec.Name, ID: q.id, Mode: string(q.result.Mode),
		Date: q.At.Format(time.DateOnly), Today: q.started.In(q.report.Location).Format(time.DateOnly),
		LockWait: cmp.Or(q.runner.lockWait, usualLockWait),
	}
}

// loadTables does all but commit.
func (q *query) loadTables(ctx context.Context) error {
	if len(q.out.tables) == 0 {
		return nil
	}
	readers, err := q.findReaders(ctx)
	if err != nil {
		return err
	}
	q.progress("write")
	source := tablesink.Database{Engine: q.warehouse.engine, DSN: q.warehouse.dsn}
	for _, batch := range q.out.tables {
		if source.Engine == sqltext.DuckDB && source.Same(batch.Database) {
			// A file has readers or one writer. The next query opens it again, read-only.
			if err := q.warehouse.Close(); err != nil {
				return err
			}
		}
		if err := q.load(ctx, batch, readers); err != nil {
			return err
		}
		for _, table := range batch.Tables {
			q.noteLoaded(table)
		}
		q.result.Outputs = append(q.result.Outputs, outputsOf(batch)...)
	}
	return nil
}

// load has retries of its own, which do not run the query again.
func (q *query) load(ctx context.Context, batch *tablesink.Batch, readers map[string]string) error {
	wait := firstWait
	for retries := q.spec.Retries; ; retries-- {
		err := batch.Load(ctx, readers)
		if !tablesink.IsPassing(err) || ctx.Err() != nil {
			return err
		}
		if retries <= 0 || slices.Contains(q.tables.down, batch.Database) {
			q.tables.down = append(q.tables.down, batch.Database)
			return err
		}
		q.log.Warn().Str("query", q.spec.Name).Str("cause", err.Error()).Stringer("wait", wait).Msg("passing fault; will load again")
		q.retries = append(q.retries, err.Error())
		q.result.Retries = q.retries
		// Whoever holds the tables may be waiting for this run's DuckDB file.
		q.warn(q.warehouse.Close(), "could not close the warehouse")
		if err := q.runner.pause(ctx, wait); err != nil {
			return err
		}
		wait = min(wait*waitGrowth, longestWait)
	}
}

func (q *query) noteLoaded(table *tablesink.Table) {
	q.tables.paths[table.ID] = table.Path
	switch {
	case table.IsLeftAlone():
		q.result.LeftAlone = append(q.result.LeftAlone, table.Path)
	case table.HadLater:
		q.log.Warn().Str("query", q.spec.Name).Str("path", table.Path).
			Msg("replacing the rows of a later date, since the report has no sink that keeps dates apart; replace: date would keep both")
	}
}

// findReaders returns a query that reads it for each of the report's tables that has one, by the table's ID. It fails
// if this query has read a table that the run has just made.
func (q *query) findReaders(ctx context.Context) (map[string]string, error) {
	if q.tables.reads == nil {
		q.tables.reads = &tablesink.Reads{Engine: q.warehouse.engine, Report: q.report.Name, Queries: q.boundQueries()}
		q.tables.paths = map[string]string{}
	}
	read, err := q.readTables(ctx)
	if ctx.Err() != nil || dialects.Transient(err) {
		return nil, cmp.Or(err, ctx.Err())
	}
	// A role may be denied the catalog. What is then at stake is only the report's own earlier result.
	q.warn(redact.Error(err, q.warehouse.dsn), "could not check whether the report reads its own tables")
	for _, id := range read[q.spec.Name] {
		if path := q.tables.paths[id]; path != "" {
			return nil, fmt.Errorf("%s: %w", path, tablesink.ReadBy(q.spec.Name))
		}
	}
	readers := map[string]string{}
	for _, query := range slices.Sorted(maps.Keys(read)) {
		for _, id := range read[query] {
			readers[id] = query
		}
	}
	return readers, nil
}

func (r *run) readTables(ctx context.Context) (read map[string][]string, err error) {
	if r.warehouse.engine == sqltext.SQLServer {
		return nil, nil // no sink writes there
	}
	session, err := r.warehouse.open.Begin(ctx, func(string) {})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, session.Close()) }()
	return r.tables.reads.Find(ctx, session)
}

// boundQueries has the SQL of all of the report's queries, also of those that this run leaves out.
func (r *run) boundQueries() map[string]string {
	bound := map[string]string{}
	for _, q := range r.report.Queries {
		if sql, err := r.report.Bind(q, r.At); err == nil {
			bound[q.Name] = sql
		}
	}
	return bound
}

func outputsOf(batch *tablesink.Batch) (outputs []audit.Output) {
	for _, table := range batch.Tables {
		if !table.IsLeftAlone() {
			outputs = append(outputs, audit.Output{Path: table.Path, SHA256: batch.SHA256(), Bytes: batch.Size()})
		}
	}
	return outputs
}

// commitOf gives a commit its own time, whatever the objects before it took.
func commitOf(batch *tablesink.Batch) publication {
	return publication{outputsOf(batch), func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), publishTime)
		defer cancel()
		return batch.Commit(ctx)
	}}
}
