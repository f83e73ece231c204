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

// Refusal is an error that says why something cannot be sampled soundly. The query then runs
// exactly, with this sentence as its detail.
type Refusal string

func (r Refusal) Error() string { return string(r) }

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

// Syntax is what differs between engines in the SQL that rewrites generate.
type Syntax struct {
	// Quote quotes one identifier.
	Quote func(string) string
	// Fold maps identifiers that the engine takes for the same to one string.
	Fold func(string) string
	// Double names the 64-bit floating-point type, and BigInt the 64-bit integer type.
	Double, BigInt string
	// Sum prints the sum of an expression as a Double, without overflow.
	Sum func(expr string) string
	// Epoch prints a value of a temporal column as a Double: its seconds as a [Range] counts them, with any fraction.
	// It is nil for an engine that has no [Column.Temporal] columns.
	Epoch func(column Column, expr string) string
	// UsingFirst is set if * puts the columns of USING first, rather than where the left side has them.
	UsingFirst bool
	// NullsFirst says where NULL sorts by default.
	NullsFirst func(descending bool) bool
	// Rereads is set if a statement can keep a sample's rows in a materialised CTE, and read them again.
	Rereads bool
	// SameKey prints a condition, fit for a hash join, that two values are in one group. NULLs are.
	// It is set if Rereads is.
	SameKey func(a, b string) string
	// Hash prints a salted 64-bit hash of an expression that has a column's type, equal for all values that
	// compare equal. It prints "" for a type that has none, and is nil for an engine that cannot sample by key.
	// Below prints that a number which is not negative is under a limit, as seldom true.
	Hash  func(column Column, expr string, salt int64) string
	Below func(expr string, limit int64) string
	// OneOf prints that such an expression is in a list of string literals, quickly however long that is.
	OneOf func(column Column, expr, literals string) string
	// Count names the function that counts in 64 bits.
	Count string
	// CastTruncates is set if a cast to an integer drops the fraction of some types, though it may round others.
	CastTruncates bool
	// Composes is set if the engine is checked to agree with PostgreSQL on what stands above aggregations:
	// LOG, POWER and their like, a WITH in a subquery, and quoted literals that take their type from VALUES.
	Composes bool
	// CastLike prints a cast of a value to the type and collation of another expression. It is nil if every
	// quoted literal takes those from VALUES by itself.
	CastLike func(value, like string) string
}

// Table is what the catalog says of a name in a FROM clause.
type Table struct {
	// Name is the full name. It is nil if the name is not in the catalog.
	Name    sqltree.Name
	Columns []Column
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
