package contract

import (
	"context"
	"math/rand/v2"
	"strings"
)

// Plan is the engine's plan for an exact query. Tables are numbered as they were given to
// [Session.Explain].
type Plan interface {
	// Cost is the exact query's cost, in units of the dialect's choosing.
	Cost() float64
	// Scan says how the exact query reads a table.
	Scan(table int) Scan
	// Draw returns the SQL that reads a fresh sample of a table, or a [Refusal].
	Draw(ctx context.Context, table int, request Request) (Draw, error)
	// SampleCost is the cost of a rewritten statement, comparable with Cost. rates has the share
	// that it reads of each table, which is 1 for those that it does not sample.
	SampleCost(ctx context.Context, sql string, rates []float64) (float64, error)
}

// Scan is how an exact query reads one table.
type Scan struct {
	// Rows and Blocks are the size of what a sample would be drawn from: the table, less any
	// partitions that the query prunes. Both may be estimates.
	Rows, Blocks float64
	// Seek is set if the query reaches the table only through an index condition, or not at all.
	Seek bool
	// Prunes is set if the exact query skips stretches of the table that its filters rule out,
	// which a sample cannot. The unit numbers of draws must then rise with position, from 0 to Blocks.
	Prunes bool
	// FixedCount is set if a draw by [Blocks] has at least the blocks asked for, and not a number by chance.
	FixedCount bool
	// Obstacle is like [Table.Obstacle], for what only shows in planning.
	Obstacle string
}

// Method is a way to draw a sample.
type Method uint8

// The methods.
const (
	// Blocks draws blocks in the engine's best way, with the table's exact size if it has one.
	Blocks Method = iota
	// IndependentBlocks draws each block independently, and gives no size.
	IndependentBlocks
	// SingleRows draws each row independently, and pools the rows into units by their position.
	SingleRows
)

// Request asks for a sample of a table.
type Request struct {
	Method Method
	// Rate is the share to draw. At 1 the draw is the whole table, with its units.
	Rate float64
	// Columns are the table's columns that the draw must have. There may be none.
	Columns []string
	// Unit is the name of one more column that it must have: the row's unit, a 64-bit integer that is
	// never NULL. It needs no quotes, and is unique enough to start any other name that the draw needs.
	Unit string
	Rand *rand.Rand
	// SelfCounting is set if the statement counts every drawn row by its unit anyway. A draw whose size is
	// measured in rows may then leave out Counted.
	SelfCounting bool
}

// SelectList prints the columns that a draw must have, given the expression for its unit.
func (r Request) SelectList(quote func(string) string, unit string) string {
	list := ""
	for _, column := range r.Columns {
		list += quote(column) + ", "
	}
	return list + unit + " AS " + r.Unit
}

// Draw is a sample of a table, as SQL. Each row of the table has the same chance of being in it.
// Rows of different units must be drawn independently, or else as evenly spread strata.
type Draw struct {
	// With, if set, is a CTE ("name AS (…)") that the statement must start with.
	With string
	// Source can stand in a FROM clause, before an alias. The statement reads it once.
	Source string
	// Brief is Source as the audit log shows it, if Source has a long list of blocks.
	Brief string
	// UnitAggregate, if set, is an aggregate such as max, through which the statement selects the unit
	// that it groups by.
	UnitAggregate string
	// Rate is the share that is really drawn, in expectation.
	Rate float64

	// Size, if not 0, is the table's exact size, in the measure of UnitSizes or else in rows.
	// Otherwise totals are divided by Rate.
	Size float64
	// Counted, if set, is a source with the same rows as Source, whose count by unit is their size.
	Counted string
	// UnitSizes, if set, are the sizes of the units, which are then numbered from 0. A draw that
	// pools blocks or rows into a fixed number of units must set it, to ones if Size is 0.
	UnitSizes []float64
	// Blocks is the number of blocks drawn, if it is fixed in advance.
	Blocks float64
	// Straddles is set if a block's rows can fall in two units with consecutive numbers.
	Straddles bool
}

// Brief returns a statement that reads draws, as the audit log shows it.
func Brief(sql string, draws []Draw) string {
	for _, draw := range draws {
		if draw.Brief != "" {
			sql = strings.Replace(sql, draw.Source, draw.Brief, 1)
		}
	}
	return sql
}

// Pools is the number of units that a draw with [SingleRows] pools its rows into.
const Pools = 1024

// Equal returns n unit sizes of the same size.
func Equal(n int, size float64) []float64 {
	sizes := make([]float64, n)
	for i := range sizes {
		sizes[i] = size
	}
	return sizes
}
