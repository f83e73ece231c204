// Package estimate turns the rows of a sampling statement into estimates with bounds, judges whether
// they meet an error spec, and foresees whether those of a larger sample would.
package estimate

import (
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

const (
	// MaxGroups is the most groups that a sample may have.
	MaxGroups = 2000
	// maxValues bounds the totals by group and unit that are held in memory.
	maxValues = 10_000_000
)

// ErrTooMany reports a sample with more groups or totals than are worth estimating.
var ErrTooMany = errors.New("too many groups")

// Query is what all samples of one query share.
type Query struct {
	Shape   *rewrite.Shape
	Totals  []rewrite.Total
	Columns []rowset.Column
}

// Draw is one table's part in a sample.
type Draw struct {
	contract.Draw
	// Population is the table's number of blocks, or of rows under row sampling.
	Population float64
}

// countsRows reports whether a draw's size is in rows, whose number is a matter of chance.
func (d Draw) countsRows() bool { return d.Size > 0 && d.UnitSizes == nil }

// Sample holds a statement's totals.
type Sample struct {
	*Query
	draws []drawn
	// joined is set if rows of several draws are joined, rather than only added.
	joined bool
	// cells has each combination of units that occurs: an index for each draw, or −1.
	cells  [][]int32
	groups []*group
	// partitions holds the merged groups of each partitioning, by the partitioning and its rank.
	partitions map[[2]int64]*group
	// statistics is the number of bounds that must hold together.
	statistics int
	// thinUnit has, for each total, the largest unit to expect in a group with little evidence.
	thinUnit []float64
	// subsets has, for each set of draws, a number for each cell's units in that set, or −1.
	subsets [][]int32
}

type drawn struct {
	Draw
	units int
	// sizes has the units' sizes, unless totals are divided by the rate.
	sizes []float64
	// span is the share of the table that lies between the first and last unit with a matching row.
	span float64
}

type group struct {
	ranks []int64
	facts []rowset.Value
	// numbers has the facts as numbers.
	numbers []float64
	// values has the totals of each of cells, one after another.
	cells   []int32
	values  []float64
	nonNull []bool

	totals     []*statistic
	statistics map[*formula.Node]*statistic
}

type reader struct {
	*Sample
	layout   rewrite.Layout
	columns  []rowset.Column
	byNumber map[int64]*group
	cellAt   map[string]int32
	key      []byte
	rawCells [][]rowset.Value
	rawSizes []map[int64]float64
	held     int
}

// Read reads and closes the result of a sampling statement.
func (q *Query) Read(rows rowset.Rows, draws []Draw, joined bool) (*Sample, error) {
	r := &reader{
		Sample: &Sample{Query: q, joined: joined, partitions: map[[2]int64]*group{}},
		layout: q.Shape.Layout(len(draws)), columns: rows.Columns(), byNumber: map[int64]*group{}, cellAt: map[string]int32{},
	}
	for _, draw := range draws {
		r.draws, r.rawSizes = append(r.draws, drawn{Draw: draw}), append(r.rawSizes, map[int64]float64{})
	}
	if err := errors.Join(r.checkTypes(), rowset.Each(rows, r.add), rows.Close()); err != nil {
		return nil, err
	}
	for _, number := range slices.Sorted(maps.Keys(r.byNumber)) {
		r.groups = append(r.groups, r.byNumber[number])
	}
	r.cells = make([][]int32, len(r.rawCells))
	for i := range draws {
		r.numberUnits(i)
	}
	r.survey()
	return r.Sample, nil
}

// checkTypes makes sure that the facts that are published have the types of the exact query's.
func (r *reader) checkTypes() error {
	for i, node := range r.Shape.Columns {
		if isFact(node) && r.columns[r.layout.Facts+node.Index].Type.Kind != r.Columns[i].Type.Kind {
			return errors.New("column " + r.Columns[i].Name + " changed its type in the rewrite")
		}
	}
	return nil
}

func (r *reader) add(row []rowset.Value) error {
	at := r.layout
	if number := row[0].Int; number < 0 {
		r.rawSizes[-1-number][row[at.Units+int(-1-number)].Int] = row[at.Totals].Float
		return nil
	}
	g := r.byNumber[row[0].Int]
	if g == nil {
		g = &group{facts: slices.Clone(row[at.Facts:at.Units]), nonNull: make([]bool, len(r.Totals))}
		for _, rank := range row[at.Ranks:at.Facts] {
			g.ranks = append(g.ranks, rank.Int)
		}
		for i, fact := range g.facts {
			number := r.columns[at.Facts+i].Type.Number(fact)
			if math.IsNaN(number) && !fact.Null {
				number = math.Inf(1)
			}
			g.numbers = append(g.numbers, number)
		}
		r.byNumber[row[0].Int] = g
	}
	if r.held += len(r.Totals) + 1; len(r.byNumber) > MaxGroups || r.held > maxValues {
		return ErrTooMany
	}
	if r.Shape.RowCount >= 0 && r.draws[0].countsRows() && r.draws[0].Counted == "" {
		r.rawSizes[0][row[at.Units].Int] += row[at.Totals+r.Shape.RowCount].Float
	}
	g.cells = append(g.cells, r.cell(row[at.Units:at.Totals]))
	for i, total := range row[at.Totals:] {
		g.values, g.nonNull[i] = append(g.values, total.Float), g.nonNull[i] || !total.Null
	}
	return nil
}

func (r *reader) cell(units []rowset.Value) int32 {
	r.key = r.key[:0]
	for i, unit := range units {
		if !unit.Null {
			r.key = binary.AppendVarint(binary.AppendVarint(r.key, int64(i)), unit.Int)
		}
	}
	index, seen := r.cellAt[string(r.key)]
	if !seen {
		index, r.rawCells = int32(len(r.rawCells)), append(r.rawCells, slices.Clone(units))
		r.cellAt[string(r.key)] = index
		r.held += 8 * len(units)
	}
	return index
}

// numberUnits numbers a draw's units from 0. Where blocks straddle units, each run of neighbours
// becomes one unit, since only whole runs are independent of each other.
func (r *reader) numberUnits(i int) {
	d, sizes := &r.draws[i], r.rawSizes[i]
	var matching []int64
	for _, cell := range r.rawCells {
		if !cell[i].Null {
			matching = append(matching, cell[i].Int)
			sizes[cell[i].Int] += 0
		}
	}
	if len(matching) > 0 {
		d.span = min(1, float64(slices.Max(matching)-slices.Min(matching)+1)/d.Population)
	}
	for unit, size := range d.UnitSizes {
		sizes[int64(unit)] = size
	}
	index, drawnSize := map[int64]int32{}, 0.0
	for _, unit := range slices.Sorted(maps.Keys(sizes)) {
		if _, follows := index[unit-1]; !follows || !d.Straddles {
			d.sizes = append(d.sizes, 0)
		}
		index[unit] = int32(len(d.sizes) - 1)
		d.sizes[len(d.sizes)-1] += sizes[unit]
		drawnSize += sizes[unit]
	}
	d.units = len(d.sizes)
	switch {
	case d.Blocks > 0:
	case d.countsRows():
		d.Blocks = max(float64(d.units), d.Population*drawnSize/d.Size)
	default:
		d.Blocks = d.Population * d.Rate
	}
	switch {
	case d.Size == 0 && d.UnitSizes != nil:
		d.Size = drawnSize / d.Rate
	case d.Size == 0 || d.units < 2:
		d.sizes = nil
	}
	for c, cell := range r.rawCells {
		unit := index[cell[i].Int]
		if cell[i].Null || d.Rate >= 1 {
			unit = -1
		}
		r.cells[c] = append(r.cells[c], unit)
	}
}

// Blocks returns the number of blocks in a draw: counted where the engine allows, or else expected.
func (s *Sample) Blocks(draw int) float64 { return s.draws[draw].Blocks }

// Span returns the share of a draw's table that holds all the matching rows that were seen.
func (s *Sample) Span(draw int) float64 { return s.draws[draw].span }

// Groups returns the number of groups seen.
func (s *Sample) Groups() int { return len(s.groups) }

// Rates returns the share that was drawn of each table.
func (s *Sample) Rates() []float64 {
	rates := make([]float64, len(s.draws))
	for i, d := range s.draws {
		rates[i] = d.Rate
	}
	return rates
}

// IsCensus reports whether every table was read whole.
func (s *Sample) IsCensus() bool { return slices.Min(s.Rates()) >= 1 }

// owner returns the group that holds a term's total for g: g itself, or its partition merged into one.
func (s *Sample) owner(g *group, term formula.Term) *group {
	if term.Partition == 0 {
		return g
	}
	key := [2]int64{int64(term.Partition), g.ranks[term.Partition-1]}
	if s.partitions[key] != nil {
		return s.partitions[key]
	}
	width := len(s.Totals)
	merged := &group{values: make([]float64, len(s.cells)*width), nonNull: make([]bool, width)}
	for cell := range s.cells {
		merged.cells = append(merged.cells, int32(cell))
	}
	for _, member := range s.groups {
		if member.ranks[term.Partition-1] != key[1] {
			continue
		}
		for i, value := range member.values {
			merged.values[int(member.cells[i/width])*width+i%width] += value
			merged.nonNull[i%width] = merged.nonNull[i%width] || member.nonNull[i%width]
		}
	}
	s.partitions[key] = merged
	return merged
}
