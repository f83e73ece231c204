package contract

import "math/bits"

// Design says how the rows of a draw were chosen, and so which estimator applies to it. It is one of
// the types in this file.
type Design interface {
	// Strata gives the expected share that is drawn of each stretch of the table.
	Strata() Strata
}

// Independent draws each block independently, from a table whose exact size is not known. A unit is
// a block, and totals are divided by the rate.
type Independent struct {
	Rate float64
	// Straddles is set if a block's rows can fall in two units with consecutive numbers.
	Straddles bool
}

// Counted draws each block independently, from a table whose rows are counted. A unit is a stretch of
// BlockRows row numbers, and a block that does not start where one does straddles two. The statement counts
// the rows of each unit, so totals are scaled by a stretch's rows over those drawn from it.
type Counted struct {
	Rate, TableRows, BlockRows float64
	// RowsBefore, if set, gives the table's rows in the units before one.
	RowsBefore func(unit int64) float64
}

// Chosen draws a fixed number of blocks from each stratum, one from each of as many equal stretches, and
// deals them out in turn to the stratum's units. Its units are marked.
type Chosen []ChosenStratum

// ChosenStratum is one stratum of a [Chosen] draw.
type ChosenStratum struct {
	// Blocks is its size. Unless it is read whole, Drawn and Units are multiples of [Neighbours].
	Blocks, Drawn, Units int64
}

// Neighbours is the number of adjacent draws whose differences give a [Chosen] draw's variance. Two would
// do for that, but it takes three to show skew, and four divides the usual numbers of units.
const Neighbours = 4

// Pooled draws each row independently, and hashes it to one of so many units, which are numbered from 0.
type Pooled struct {
	Rate  float64
	Pools int64
}

// fewestPools is enough for Student's t to be close to normal.
const fewestPools = 64

// PoolsFor returns the pools of a draw that should have about so many units. It is a power of two.
func PoolsFor(units int64) int64 { return 1 << (bits.Len64(uint64(max(units, fewestPools))) - 1) }

// Keyed draws all the rows of each value of a column whose salted hash falls in a range. The hash also puts
// each value in one of [KeyUnits] marked units, which are numbered from 0. A mark stands for a bucket of values.
type Keyed struct {
	Rate   float64
	Column string
}

// KeyUnits is the number of units of a [Keyed] draw. They are few, since each has a set of distinct values.
const KeyUnits = 256

// Strata is the rate.
func (d Keyed) Strata() Strata { return Uniform(d.Rate) }

// Strata is the rate.
func (d Independent) Strata() Strata { return Uniform(d.Rate) }

// Strata is the rate.
func (d Counted) Strata() Strata { return Uniform(d.Rate) }

// Strata is the rate.
func (d Pooled) Strata() Strata { return Uniform(d.Rate) }

// Strata has the blocks drawn over the blocks in each stratum.
func (d Chosen) Strata() (strata Strata) {
	var total, end int64
	for _, stratum := range d {
		total += stratum.Blocks
	}
	for _, stratum := range d {
		end += stratum.Blocks
		strata = append(strata, Stratum{float64(end) / float64(total), float64(stratum.Drawn) / float64(stratum.Blocks)})
	}
	return strata
}

// A marked unit pools many blocks, and still tells which of them held a group's rows. Each row carries
// its unit's number times Marks, plus the number of its block in the unit. The statement returns the
// set of those numbers as bits. Past Marks blocks they repeat, and their count is a lower bound.
const (
	MarkBits = 5
	Marks    = 1 << MarkBits
)

// IsMarked reports whether a design's units are marked.
func IsMarked(d Design) bool {
	_, chosen := d.(Chosen)
	_, keyed := d.(Keyed)
	return chosen || keyed
}
