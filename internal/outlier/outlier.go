// Package outlier has what is shared in finding unusual rows: the range of a column that is left
// to the sample, and the conditions that select the rest.
package outlier

import (
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

const (
	// SampleBlocks is the size of the sample that sets a column's usual range. It is a third of the
	// smallest sample that can certify an answer by default.
	SampleBlocks = 256
	// usualRank is the block, counted from either end, that sets the usual range. About 2% of all blocks
	// reach as far, so any sample has many of them, and four unusual blocks do not move it.
	usualRank = 5
	// room is added on each side, as a share of the width, so that an ordinary column has no tail.
	room = 0.5
)

// Blocks has the range of a column's finite values in each block of a sample that has any.
type Blocks []contract.Range

// ReadBlocks takes them from the rows of a result, which has the least value at a position and the greatest next.
func ReadBlocks(rows [][]rowset.Value, at int) (blocks Blocks) {
	for _, row := range rows {
		if r := ReadRange(row[at], row[at+1]); r != nil {
			blocks = append(blocks, *r)
		}
	}
	return blocks
}

// ReadRange returns the range between two floats of a result, or nil if either is NULL.
func ReadRange(least, greatest rowset.Value) *contract.Range {
	if least.Null || greatest.Null {
		return nil
	}
	return &contract.Range{Min: Sorted(least.Float), Max: Sorted(greatest.Float)}
}

// Sorted puts NaN where the engines sort it, above every number.
func Sorted(x float64) float64 {
	if math.IsNaN(x) {
		return math.Inf(1)
	}
	return x
}

// Reached is the range that rank blocks reach on each side, or half of the blocks if that is fewer. It is
// zero alone if there are none.
func (b Blocks) Reached(rank int) contract.Range {
	if len(b) == 0 {
		return contract.Range{}
	}
	var lows, highs []float64
	for _, block := range b {
		lows, highs = append(lows, block.Min), append(highs, block.Max)
	}
	slices.Sort(lows)
	slices.Sort(highs)
	rank = min(rank, (len(b)+1)/2)
	return contract.Range{Min: lows[rank-1], Max: highs[len(b)-rank]}
}

// Usual is the range that is left to the sample. It is finite.
func (b Blocks) Usual() contract.Range {
	reached := b.Reached(usualRank)
	return Widened(reached, room*(reached.Max-reached.Min))
}

// Widened adds a margin on each side of a range, short of infinity.
func Widened(r contract.Range, margin float64) contract.Range {
	return contract.Range{Min: max(r.Min-margin, -math.MaxFloat64), Max: min(r.Max+margin, math.MaxFloat64)}
}

// Union is the smallest range that holds a and b, either of which may be nil.
func Union(a, b *contract.Range) *contract.Range {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	}
	return &contract.Range{Min: min(a.Min, b.Min), Max: max(a.Max, b.Max)}
}

// Within is the part of r that lies within limits, or the nearest limit if none does.
func Within(r, limits contract.Range) contract.Range {
	return contract.Range{Min: min(max(r.Min, limits.Min), limits.Max), Max: max(min(r.Max, limits.Max), limits.Min)}
}

// Everything holds every value.
var Everything = contract.Range{Min: math.Inf(-1), Max: math.Inf(1)}

// Checked is the extent of a column whose true extremes are known. They are nil if it has only NULLs.
func Checked(kind contract.Kind, extremes *contract.Range) contract.Extent {
	return contract.Extent{Kind: kind, Range: extremes, Below: contract.Side{Checked: true}, Above: contract.Side{Checked: true}}
}
