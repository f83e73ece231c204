package contract

import "github.com/pilotdb/pilotdb/internal/sqltree"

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

	// An engine that cannot sample by key, draw chosen blocks, reread or compose needs none of the rest.

	// Hints has the words before the query of a CTE that ask for each storage.
	Hints map[sqltree.Storage]string
	// LowBits prints so many of an integer's lowest bits, and HighBits the integer without them. Either may
	// need parentheses to be an operand.
	LowBits, HighBits func(expr string, bits int) string
	// BitSet prints an aggregate: a BigInt that has a bit set at each position that its rows give.
	BitSet func(position string) string
	// Spaced prints an aggregate: the text of its rows' integers, with spaces between them.
	Spaced func(expr string) string
	// Limit prints a query that returns at most so many of another's rows. That has no order or limit of its own.
	Limit func(query string, rows int) string
	// Random is a Double from 0 up to 1, drawn anew for each row. Infinity is the greatest Double.
	Random, Infinity string
}

// CTE prints one definition of a WITH clause. head is its name, with any list of columns.
func (s Syntax) CTE(head string, storage sqltree.Storage, query string) string {
	if hint := s.Hints[storage]; hint != "" {
		return head + " AS " + hint + " (" + query + ")"
	}
	return head + " AS (" + query + ")"
}
