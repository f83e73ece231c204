// Package estimate turns the rows of a sampling statement into estimates with bounds, judges whether
// they meet an error spec, and foresees whether those of another sample would.
package estimate

import (
	"errors"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

const (
	// MaxGroups is the most groups that a sample may return.
	MaxGroups = 2000
	// maxValues bounds the numbers that are held for the cells of a sample, at about 80 MB.
	maxValues = 10_000_000
)

// ErrTooMany reports a sample with more groups or totals than are worth estimating.
var ErrTooMany = errors.New("too many groups")

// Query is what a sample is of.
type Query struct {
	Shape   *rewrite.Shape
	Totals  []rewrite.Total
	Columns []rowset.Column
	// Joined is set if the rows of several draws are joined, rather than only added.
	Joined bool
	// Cuts, if set, are the times beyond which the statement reads every row.
	Cuts *Cuts
}

// Draw is one table's part in a sample.
type Draw struct {
	Design contract.Design
	// TableBlocks and TableRows are the size of what it is drawn from.
	TableBlocks, TableRows float64
}

// Sample holds a statement's totals.
type Sample struct {
	*Query
	draws []drawn
	// types are those of the attributes.
	types []rowset.Type
	// cells has each combination of units that occurs.
	cells  []cell
	groups []*group
	// overall has all matching rows as one group.
	overall *group
	// rest, if the statement left groups out, has the greatest size of each total among them.
	rest []float64
	// hits is the number of drawn blocks that hold them.
	hits float64
	// largestBlock has the most that one block can add to each total, by what is known and by what was seen.
	largestBlock []float64
	// periods are those of a series, in order of time.
	periods []*period
	// nextCuts, if set, are the cuts of the samples that are foreseen.
	nextCuts *Cuts
	survey

	// partitions holds the merged groups of each partitioning, by the partitioning and its rank.
	partitions map[[2]int64]*group
	// subsets has, for each set of joined draws, a number for each cell's units in that set, or −1.
	subsets [][]int32
}

// cell is a combination of units.
type cell struct {
	// units has an index for each draw, or −1 if the rows were not sampled from that table.
	units []int32
	// draw is the first with a unit, or −1 if the rows were read exactly.
	draw int
	// blocks is the number of blocks that it stands for, unless its unit is marked.
	blocks float64
}

type group struct {
	ranks      []int64
	attributes []rowset.Value
	// numbers has the attributes as numbers.
	numbers []float64
	// values has the totals of each of cells, one after another, and marks has their marks.
	cells   []int32
	marks   []uint32
	values  []float64
	nonNull []bool
	// times is the range of its rows in the period's column. It is empty if Min is above Max.
	times contract.Range

	presence   *presence
	totals     []*statistic
	statistics map[*formula.Node]*statistic
}

func (q *Query) newGroup() *group {
	return &group{nonNull: make([]bool, len(q.Totals)), times: contract.Range{Min: math.Inf(1), Max: math.Inf(-1)}}
}

// Strata returns the rates at which each table was drawn.
func (s *Sample) Strata() []contract.Strata {
	strata := make([]contract.Strata, len(s.draws))
	for i, d := range s.draws {
		strata[i] = d.strata
	}
	return strata
}

// Summary describes one draw of a sample.
type Summary struct {
	// Drawn is the number of blocks, or of rows under row sampling: counted where the engine allows, or else expected.
	Drawn float64
	// Hits is the number of drawn blocks that hold a matching row, and Holding the table's number of such blocks by that.
	Hits, Holding float64
	// First and Last are the positions, as shares of the table, between which all those that were drawn lie.
	First, Last float64
	// ExactRows counts the matching rows that were read exactly.
	ExactRows float64
}

// Summary describes a draw.
func (s *Sample) Summary(draw int) Summary { return s.draws[draw].Summary }

// Groups describes the groups of a sample, for planning another.
type Groups struct {
	// Count is the number returned, and LeftOut is set if there were more.
	Count   int
	LeftOut bool
	// Rare is set if some group was seen in so few blocks that a larger sample is likely to have more groups.
	Rare bool
	// LongTail is set if some group is far smaller than the mean of all.
	LongTail bool
	// PerBlock is the mean number of groups in a unit with any.
	PerBlock float64
	// Local is set if each group's rows lie mostly in a small part of the table.
	Local bool
	// Rows estimates the rows of all groups together.
	Rows float64
}

// rareHits is the number of units at or below which Good and Turing's rule expects more groups like one.
const rareHits = 2

// tailShare is the share of the mean group below which one is in a long tail.
const tailShare = 0.25

// Groups describes the groups.
func (s *Sample) Groups() Groups {
	groups := Groups{Count: len(s.groups), LeftOut: s.rest != nil, Local: len(s.draws[0].slices) > 1}
	groups.Rows = s.total(s.overall, formula.Term{Total: s.Shape.RowCount}).value / float64(s.Shape.Sets)
	for _, g := range s.groups {
		groups.PerBlock += float64(len(g.cells)) / float64(len(s.cells))
		groups.Rare = groups.Rare || len(g.cells) <= rareHits
		rows := s.total(g, formula.Term{Total: s.Shape.RowCount}).value
		groups.LongTail = groups.LongTail || groups.LeftOut || rows < tailShare*groups.Rows/float64(len(s.groups))
	}
	return groups
}

// IsCensus reports whether every table was read whole.
func (s *Sample) IsCensus() bool {
	return !slices.ContainsFunc(s.draws, func(d drawn) bool { return d.strata.Least() < 1 })
}

// IsScan reports whether some totals come from every row. The sample then has every group.
func (s *Sample) IsScan() bool {
	return slices.ContainsFunc(s.Totals, func(t rewrite.Total) bool { return t.Scanned })
}

// owner returns the group that holds a term's total for g: g itself, or its partition merged into one.
func (s *Sample) owner(g *group, term formula.Term) *group {
	if term.Partition == 0 {
		return g
	}
	key := [2]int64{int64(term.Partition), g.ranks[term.Partition-1]}
	if s.partitions[key] == nil {
		s.partitions[key] = s.merged(func(member *group) bool { return member.ranks[term.Partition-1] == key[1] })
	}
	return s.partitions[key]
}

// merged adds up the groups that match.
func (s *Sample) merged(matches func(*group) bool) *group {
	merged, width := s.newGroup(), len(s.Totals)
	at := map[int32]int{}
	for _, member := range s.groups {
		if !matches(member) {
			continue
		}
		for i, cell := range member.cells {
			place, seen := at[cell]
			if !seen {
				place, at[cell] = len(at), len(at)
				merged.cells, merged.marks, merged.values = append(merged.cells, cell), append(merged.marks, 0), append(merged.values, make([]float64, width)...)
			}
			merged.marks[place] |= member.marks[i]
			for total := range width {
				merged.values[place*width+total] += member.values[i*width+total]
			}
		}
		for total, nonNull := range member.nonNull {
			merged.nonNull[total] = merged.nonNull[total] || nonNull
		}
	}
	return merged
}
