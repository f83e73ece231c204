// Package contract states what a dialect must do. It is the working half of package dialects,
// kept internal so that it can grow without breaking programs that use PilotDB.
package contract

import (
	"context"
	"errors"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// ErrNotAQuery refuses anything but one read-only query.
var ErrNotAQuery = errors.New("only a single read-only query (SELECT or WITH) can be run")

// ErrStatementTimeout is in the chain of an error by which the server, not the caller, ended a
// statement that took too long.
var ErrStatementTimeout = errors.New("the server's own time limit ended the statement")

// Session runs the statements of one query. It is not safe for concurrent use, and runs one
// statement at a time. Cancelling a context cancels the statement on the server. After any error
// but a transient one or a cancellation, Query must still work.
type Session interface {
	// Syntax says how the engine spells what rewrites need.
	Syntax() Syntax
	// UseTimeZone makes zone, an IANA name, the session's, unless it is empty or the DSN sets one. It
	// returns the zone in which statements then run, or "" if sessions have none. It is called first.
	UseTimeZone(ctx context.Context, zone string) (string, error)
	// Parse lowers sql, which may end in a semicolon and comments. It fails, running nothing, with
	// ErrNotAQuery, sqltree.ErrTooDeep or the parser's message. It is called before any other method
	// sees the user's text.
	Parse(ctx context.Context, sql string) (*sqltree.Query, error)
	// Describe returns the columns that Query would, without running sql.
	Describe(ctx context.Context, sql string) ([]rowset.Column, error)
	// Lookup resolves names as a query would. It returns one entry for each name, in order.
	Lookup(ctx context.Context, tables, functions []sqltree.Name) ([]Table, []Function, error)
	// Explain plans the exact query, and surveys how it reads each of the tables, which are stored
	// tables from Lookup and may repeat.
	Explain(ctx context.Context, sql string, tables []*Table) (Plan, error)
	// Sample runs a rewritten statement.
	Sample(ctx context.Context, statement Statement) (rowset.Rows, error)
	// Query runs sql as it is, and streams the result.
	Query(ctx context.Context, sql string) (rowset.Rows, error)
	// History is nil if the engine cannot keep totals from one run to the next.
	History() History
	// Close ends the session. Any Rows must have been closed.
	Close() error
}

// Table is what the catalog says of a name in a FROM clause.
type Table struct {
	// Name is the full name. It is nil if the name is not in the catalog.
	Name    sqltree.Name
	Columns []Column
	// MostRows is 0 unless the catalog bounds the table's rows.
	MostRows float64
	// View is a view's defining query, whose names mean to this session what they mean to the view.
	// It decides output columns even if Obstacle is set.
	View string
	// Obstacle, if set, says why the table cannot be sampled or the view looked through. It completes
	// a sentence that starts with the name: "is a foreign table".
	Obstacle string
}

// Column is a column of a [Table].
type Column struct {
	Name string
	// Type is equal for two columns only if their types and collations are.
	Type string
	// Temporal is set for a date or a timestamp, with or without a zone.
	Temporal bool
}

// Function is what the catalog says of a function name, over all of its overloads.
type Function struct {
	Class Class
	// Builtin is set if the name can only mean the engine's own function.
	Builtin bool
}

// Class is a kind of function.
type Class uint8

// The classes.
const (
	Unknown   Class = iota // not in the catalog, set-returning, or a macro that may hide anything
	Scalar                 // one value for one row, the same throughout a statement
	Aggregate              // one value for many rows
	Volatile               // may differ from call to call
)
