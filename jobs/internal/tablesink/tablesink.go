// Package tablesink replaces the rows of tables in PostgreSQL and DuckDB with a query's result.
//
// The rows first go to a local file. So no lock is held while the query runs, a result that fails its checks never
// reaches the database, and a load can be tried again without the query. All of a result's tables in one database
// are then replaced in one transaction, which stays open until the caller commits it.
package tablesink

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/duckfile"
	"github.com/pilotdb/pilotdb/internal/pgclient"
	"github.com/pilotdb/pilotdb/internal/redact"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltext"
)

// ErrUnconfirmed is in the chain of a commit's error if the rows may have been replaced all the same.
var ErrUnconfirmed = errors.New("the database did not say whether it committed the rows")

// Database is where tables are. DSN has its variables filled in, and a DuckDB path is absolute.
type Database struct{ Engine, DSN string }

// Same reports whether two are known, without connecting, to be one database.
func (d Database) Same(other Database) bool {
	if d.Engine == sqltext.DuckDB && other.Engine == sqltext.DuckDB {
		return duckfile.Same(d.file(), other.file())
	}
	return d == other
}

func (d Database) file() string {
	file, _, _ := strings.Cut(d.DSN, "?")
	return file
}

// Locate returns the text by which records name one of its tables. That has no user, password or option.
func (d Database) Locate(table string) string {
	if d.Engine == sqltext.DuckDB {
		return "duckdb://" + d.file() + "#" + table
	}
	config, err := pgclient.ParseDSN(d.DSN)
	if err != nil {
		return "postgres://#" + table // connecting reports the error
	}
	server := config.ConnConfig
	return "postgres://" + net.JoinHostPort(server.Host, fmt.Sprint(server.Port)) + "/" + server.Database + "#" + table
}

// Table is one table to replace.
type Table struct {
	// Schema is empty for the connection's default.
	Schema, Name string
	// Path names it in records and errors.
	Path string
	// ByDate replaces only the rows of the run's date.
	ByDate bool
	// KeepsLater leaves the table alone if it has the rows of a later date.
	KeepsLater bool

	// ID, which tells it from every other table, and HadLater are set by [Batch.Load].
	ID       string
	HadLater bool
}

// IsLeftAlone reports whether the load did not touch it.
func (t *Table) IsLeftAlone() bool { return t.KeepsLater && t.HadLater }

// Run is where a result comes from.
type Run struct {
	Report, Query, ID, Mode string
	// Date is the logical date, and Today the real one. Rows of a date after Today do not count as later.
	Date, Today string
	// LockWait bounds each wait for a lock.
	LockWait time.Duration
}

// Batch is a result on its way to the tables of one database. It is a sinks.Writer, and must be aborted in the end.
type Batch struct {
	Database Database
	Tables   []*Table
	*spool

	run  Run
	open transaction
}

// New judges a result's columns, and starts its file in folder. It does not connect.
func New(folder string, to Database, tables []*Table, run Run, result []rowset.Column) (*Batch, error) {
	columns, err := columnsFor(to.Engine, result)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", tables[0].Path, err)
	}
	rows, err := newSpool(folder, tables[0].Path, columns)
	if err != nil {
		return nil, err
	}
	return &Batch{Database: to, Tables: tables, spool: rows, run: run}, nil
}

// Load replaces the rows in a transaction that it leaves open. It follows Close, and may be called again after an
// error. readers names, by a table's ID, a query of the report that reads it.
func (b *Batch) Load(ctx context.Context, readers map[string]string) (err error) {
	if b.Database.Engine == sqltext.DuckDB {
		b.open, err = beginDuckDB(ctx, b.Database, b.run.LockWait, b.largestVector)
	} else {
		b.open, err = beginPostgres(ctx, b.Database.DSN, b.run.LockWait)
	}
	if err != nil {
		return b.failure(b.Tables[0], err)
	}
	for i, table := range b.Tables {
		if err := b.replace(ctx, table, b.Tables[:i], readers); err != nil {
			b.disconnect()
			return b.failure(table, err)
		}
	}
	return nil
}

// Commit shows the rows to readers, and lets the database go.
func (b *Batch) Commit(ctx context.Context) error {
	defer b.disconnect()
	if err := b.open.commit(ctx); err != nil {
		return b.failure(b.Tables[0], err)
	}
	return nil
}

// Abort drops whatever has not been committed.
func (b *Batch) Abort() {
	b.disconnect()
	b.remove()
}

func (b *Batch) disconnect() {
	if b.open != nil {
		b.open.close()
		b.open = nil
	}
}

func (b *Batch) failure(table *Table, err error) error {
	if b.Database.Engine == sqltext.DuckDB && strings.Contains(err.Error(), "memory_limit") {
		first, _, _ := strings.Cut(err.Error(), "\n") // the rest advises SQL that a report cannot run
		err = explained{first + "; end the sink's dsn with a larger limit, such as ?memory_limit=2GB", err}
	}
	return fmt.Errorf("%s: %w", table.Path, redact.Error(err, b.Database.DSN))
}

// explained is an error in other words.
type explained struct {
	message string
	cause   error
}

func (e explained) Error() string { return e.message }
func (e explained) Unwrap() error { return e.cause }

// passing is an error after which the same load may succeed.
type passing struct{ error }

func (p passing) Unwrap() error { return p.error }

// IsPassing reports whether a load that failed is worth another try.
func IsPassing(err error) bool {
	_, found := errors.AsType[passing](err)
	return found
}

// transaction is an open transaction, on a connection of its own.
type transaction interface {
	exec(ctx context.Context, sql string) error
	// ask returns a result whose columns are all text. NULL is "".
	ask(ctx context.Context, sql string) ([][]string, error)
	// claim keeps every other load away from a table until the transaction ends, makes its schema if need be, and
	// describes it.
	claim(ctx context.Context, schema, name string) (stored, error)
	// insert adds the lines of a spool, each followed by the values of the own columns, and counts them.
	insert(ctx context.Context, table string, columns []column, lines io.Reader, own []string) (int64, error)
	commit(ctx context.Context) error
	// close rolls back what is not committed.
	close()
}
