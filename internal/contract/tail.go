package contract

import (
	"context"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Range is the least and the greatest of some values. A date or a time counts seconds since 1970, a
// timestamp without a zone as if it were in UTC.
type Range struct{ Min, Max float64 }

// Tail is a set of a table's rows that a draw reads exactly, and leaves out of its sample.
type Tail struct {
	// Column names the column that defines it, for people.
	Column string
	// Condition is SQL on the table's own columns, unqualified, that is true for just those rows.
	Condition string
	// Leaves, if set, are the only partitions that it applies to.
	Leaves []sqltree.Name
	// Places, if set, has the engine's addresses of all its rows, and perhaps of others.
	Places []string
	// Cost is that of finding the rows, for an engine whose plans have no costs, in the units of [Plan.Cost].
	Cost float64
}

// TailUnit is the sampling unit of a row that is read exactly. An engine whose design is [Counted] subtracts
// the number of the row's block from it.
const TailUnit = -1

// UndrawnUnit is that of the rows which a [Keyed] draw leaves out, where the statement totals them all the same.
// It is still apart from TailUnit without its marks.
const UndrawnUnit = 2 * TailUnit * Marks

// InTail reports whether a unit's rows were read exactly and, under [Counted], from which block.
func InTail(unit int64) (block int64, exact bool) { return TailUnit - unit, unit <= TailUnit }

// Kind says what the numbers of a [Range] stand for.
type Kind uint8

// The kinds.
const (
	Real    Kind = iota // any number
	Whole               // an integer, or a truth value as 0 or 1
	Day                 // a date, in seconds
	Instant             // a timestamp, in seconds
	Span                // an interval, in seconds
)

// Extent is what an engine knows of a column's values. Its zero value says that nothing is known.
type Extent struct {
	Kind Kind
	// Range holds every value that is known of, but for those in the tails. It is nil if there is none.
	// NaN counts as infinity, which is how the engines sort it.
	Range        *Range
	Below, Above Side
	// Blind is set if the column's type has a range, but the engine has no statistics of some of its rows and no
	// tail reads those. It says why and what to do, as in "has no statistics; run ANALYZE sales".
	Blind string
}

// Side is what may lie beyond one end of an [Extent].
type Side struct {
	// Tail, if set, has rows that lie beyond.
	Tail *Tail
	// Checked is set if no other row does.
	Checked bool
	// Suspect is set if the end itself lies far outside the usual values.
	Suspect bool
}

// Questions asks about a table that a statement reads whole.
type Questions struct {
	// Columns are each a column's name, and then those of any fields inside it.
	Columns []sqltree.Name
	// Keys are sets of columns by which its rows are joined or grouped. A set may be empty.
	Keys [][]string
	// MayScan allows reading the table however large it is.
	MayScan bool
}

// Profile answers [Questions], with an extent for each column and a fan-out for each key. It has no tails.
type Profile struct {
	Extents []Extent
	FanOuts []FanOut
}

// BlankProfile is the answer of an engine that knows nothing.
func (q Questions) BlankProfile() Profile {
	return Profile{make([]Extent, len(q.Columns)), make([]FanOut, len(q.Keys))}
}

// FanOut is the most rows that are known to share one value of a key, in which no column is NULL.
type FanOut struct {
	Rows float64
	// Checked is set if no value has more.
	Checked bool
}

// Finder is the part of a [Plan] that finds the rows which a sample must not be left to miss.
type Finder interface {
	// Outliers returns an extent for each column, as in [Questions], of a table that is to be sampled. It has
	// tails where they are cheap to find or, with mayScan, wherever the engine can read them. The query's
	// filter plays no part.
	Outliers(ctx context.Context, table int, columns []sqltree.Name, mayScan bool) ([]Extent, error)
	// Profile describes any stored table from [Session.Lookup].
	Profile(ctx context.Context, table *Table, questions Questions) (Profile, error)
	// Search returns the rows whose [Column.Temporal] column lies in any of the closed ranges. Their ends are whole
	// seconds, or infinite; a value half a second past an end is outside. It returns nil if finding the rows takes
	// a scan and mayScan is not set, or if the table's draws can have no tails.
	Search(ctx context.Context, table int, column string, ranges []Range, mayScan bool) (*Tail, error)
	// Match returns the rows that meet a condition on some of a table's columns, or nil as Search does.
	Match(ctx context.Context, table int, columns []string, condition string, mayScan bool) (*Tail, error)
	// Number prints a column of any stored table as the Double that a [Range] has for it, or "" if its type has no range.
	Number(ctx context.Context, table *Table, column sqltree.Name) (string, error)
}
