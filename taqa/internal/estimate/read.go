package estimate

import (
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

// reader collects the rows of a sampling statement.
type reader struct {
	*Sample
	byNumber map[int64]*group
	cellAt   map[string]int32
	key      []byte
	// rawCells has the units of each cell as the engine numbers them, and rawSizes the rows in each draw's units.
	rawCells [][]rowset.Value
	rawSizes []map[int64]float64
	held     int
}

// Read reads and closes the result of a sampling statement.
func (q *Query) Read(rows rowset.Rows, draws []Draw) (*Sample, error) {
	r := q.newReader(q.Shape.AttributeTypes(rows.Columns()), draws)
	if err := errors.Join(r.checkTypes(), q.Shape.Read(rows, len(draws), r)); err != nil {
		return nil, err
	}
	return r.finish(), nil
}

func (q *Query) newReader(types []rowset.Type, draws []Draw) *reader {
	r := &reader{
		Sample:   &Sample{Query: q, types: types, partitions: map[[2]int64]*group{}},
		byNumber: map[int64]*group{}, cellAt: map[string]int32{},
	}
	for _, draw := range draws {
		r.draws, r.rawSizes = append(r.draws, drawn{Draw: draw, strata: draw.Design.Strata()}), append(r.rawSizes, map[int64]float64{})
	}
	return r
}

// checkTypes makes sure that the attributes that are published have the types of the exact query's.
func (r *reader) checkTypes() error {
	for i, node := range r.Shape.Columns {
		if isAttribute(node) && r.types[node.Index].Kind != r.Columns[i].Type.Kind {
			return errors.New("column " + r.Columns[i].Name + " changed its type in the rewrite")
		}
	}
	return nil
}

func (r *reader) UnitSize(draw int, unit int64, rows float64) { r.rawSizes[draw][unit] = rows }

func (r *reader) Cell(cell rewrite.Cell) error {
	g := r.byNumber[cell.Group]
	if g == nil {
		g = r.groupOf(cell)
		r.byNumber[cell.Group] = g
	}
	if r.held += len(r.Totals) + 1; len(r.byNumber) > MaxGroups || r.held > maxValues {
		return ErrTooMany
	}
	r.add(g, cell)
	return nil
}

func (r *reader) Overall(cell rewrite.Cell) {
	if r.overall == nil {
		r.overall = r.newGroup()
	}
	r.add(r.overall, cell)
}

func (r *reader) Rest(totals []rowset.Value) {
	for _, total := range totals {
		if total.Null {
			total.Float = math.Inf(1)
		}
		r.rest = append(r.rest, total.Float)
	}
}

func (r *reader) add(g *group, cell rewrite.Cell) {
	g.cells, g.marks = append(g.cells, r.cell(cell.Units)), append(g.marks, cell.Marks)
	for i, total := range cell.Totals {
		g.values, g.nonNull[i] = append(g.values, total.Float), g.nonNull[i] || !total.Null
	}
	if !cell.Earliest.Null && !cell.Latest.Null {
		g.times = contract.Range{Min: min(g.times.Min, cell.Earliest.Float), Max: max(g.times.Max, cell.Latest.Float)}
	}
}

func (r *reader) groupOf(cell rewrite.Cell) *group {
	g := r.newGroup()
	g.attributes = slices.Clone(cell.Attributes)
	for _, rank := range cell.Ranks {
		g.ranks = append(g.ranks, rank.Int)
	}
	for i, attribute := range g.attributes {
		number := r.types[i].Number(attribute)
		if math.IsNaN(number) && !attribute.Null {
			number = math.Inf(1)
		}
		g.numbers = append(g.numbers, number)
	}
	return g
}

// cellValues is about how many numbers' worth of memory one unit of a cell takes.
const cellValues = 16

// cell numbers a combination of units.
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
		r.held += cellValues * len(units)
	}
	return index
}

func (r *reader) finish() *Sample {
	for _, number := range slices.Sorted(maps.Keys(r.byNumber)) {
		r.groups = append(r.groups, r.byNumber[number])
	}
	if r.overall == nil {
		r.overall = r.merged(func(*group) bool { return true })
	}
	r.cells = make([]cell, len(r.rawCells))
	for c := range r.cells {
		r.cells[c].draw = -1
	}
	for i := range r.draws {
		r.placeCells(i)
	}
	r.sliceLocal()
	r.summarise()
	r.periods = r.findPeriods()
	r.survey = r.surveyed()
	return r.Sample
}

// placeCells lays out a draw's units by its design, and gives each cell its unit in that draw.
func (r *reader) placeCells(i int) {
	d, sizes := &r.draws[i], r.rawSizes[i]
	for at, c := range r.overall.cells {
		unit := r.rawCells[c][i]
		if unit.Null {
			continue
		}
		rows := r.overall.values[at*len(r.Totals)+r.Shape.RowCount] / float64(r.Shape.Sets)
		if _, exact := contract.InTail(unit.Int); exact && (!r.IsScan() || unit.Int == contract.TailUnit) {
			d.ExactRows += rows
		}
		if r.Shape.CountsAll {
			sizes[unit.Int] = rows
		} else {
			sizes[unit.Int] += 0
		}
	}
	var places map[int64]place
	d.units, places = layOut(d.Draw, sizes, r.Shape.Period != nil)
	for c, raw := range r.rawCells {
		at, sampled := places[raw[i].Int]
		if raw[i].Null || !sampled {
			at.unit = -1
		} else if r.cells[c].draw < 0 {
			r.cells[c].draw, r.cells[c].blocks = i, at.blocks
		}
		r.cells[c].units = append(r.cells[c].units, at.unit)
	}
}
