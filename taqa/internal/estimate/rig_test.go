package estimate

import (
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// This file stands in for an engine, so that tests can sample hand-made totals. Its names are exported for
// the simulations, which need the planner and so are outside the package.

// Rows are those of one group in one block. They lie at the times from First to Last.
type Rows struct {
	Group                   int64
	Sum, Count, First, Last float64
}

// Table has the rows of each block, and those that every sample reads exactly.
type Table struct {
	Blocks [][]Rows
	Tail   []Rows
}

// The formulas over a Table.
var (
	KeyNode   = &formula.Node{Op: sqltree.Column}
	SumNode   = &formula.Node{Op: sqltree.Call}
	CountNode = &formula.Node{Op: sqltree.Call, Term: formula.Term{Total: 1}}
	AvgNode   = &formula.Node{Op: sqltree.Divide, Args: []*formula.Node{SumNode, CountNode}}
)

// NewQuery selects the group's key and a formula.
func NewQuery(value *formula.Node, stages ...rewrite.Stage) *Query {
	return &Query{
		Shape:   &rewrite.Shape{Shape: sound.Shape{Columns: []*formula.Node{KeyNode, value}, Stages: stages, Grouped: true, RowCount: 1, Sets: 1}},
		Totals:  []rewrite.Total{{Sum: true}, {}},
		Columns: []rowset.Column{{Name: "key", Type: rowset.Type{Kind: rowset.Date}}, {Name: "value", Type: rowset.Type{Kind: rowset.Float, Bits: 64}}},
	}
}

// BlockRows is the size of every block of a [contract.Counted] draw, with the rows that do not match.
const BlockRows = 2048

// Design is PostgreSQL's if evenly is set, and otherwise DuckDB's.
func (t Table) Design(evenly bool, strata contract.Strata, units int64) contract.Design {
	if evenly {
		return contract.Choose(int64(len(t.Blocks)), strata, units)
	}
	return contract.Counted{
		Rate: strata.Share(), TableRows: float64(len(t.Blocks) * BlockRows), BlockRows: BlockRows,
		RowsBefore: func(unit int64) float64 { return float64(unit * BlockRows) },
	}
}

// Sample draws by a design. A block whose rows all lie beyond the query's cuts is read exactly.
func (t Table) Sample(q *Query, design contract.Design, random *rand.Rand) *Sample {
	blocks := float64(len(t.Blocks))
	r := q.newReader([]rowset.Type{q.Columns[0].Type}, []Draw{{design, blocks, blocks * BlockRows}})
	cells := map[[2]int64]*rewrite.Cell{}
	add := func(rows Rows, unit int64, mark uint32) {
		c := cells[[2]int64{rows.Group, unit}]
		if c == nil {
			key := []rowset.Value{{Int: rows.Group}}
			c = &rewrite.Cell{Group: rows.Group, Ranks: key, Attributes: key, Units: []rowset.Value{{Int: unit}}, Totals: make([]rowset.Value, 2)}
			c.Earliest.Float, c.Latest.Float, cells[[2]int64{rows.Group, unit}] = rows.First, rows.Last, c
		}
		c.Totals[0].Float, c.Totals[1].Float, c.Marks = c.Totals[0].Float+rows.Sum, c.Totals[1].Float+rows.Count, c.Marks|mark
		c.Earliest.Float, c.Latest.Float = min(c.Earliest.Float, rows.First), max(c.Latest.Float, rows.Last)
	}
	isCut := func(rows Rows) bool { return q.Cuts != nil && (rows.Last <= q.Cuts.Low || rows.First >= q.Cuts.High) }
	draw := func(block, unit int64, mark uint32) {
		for _, rows := range t.Blocks[block] {
			if !isCut(rows) {
				add(rows, unit, mark)
			}
		}
	}
	if chosen, ok := design.(contract.Chosen); ok {
		for _, pick := range chosen.Pick(random) {
			draw(pick.Block, pick.Unit>>contract.MarkBits, 1<<(pick.Unit%contract.Marks))
		}
	} else {
		for block, rate := int64(0), design.Strata().Share(); block < int64(blocks); block++ {
			if random.Float64() < rate {
				r.UnitSize(0, block, BlockRows)
				draw(block, block, 0)
			}
		}
	}
	for _, rows := range t.Tail {
		add(rows, contract.TailUnit, 0)
	}
	for i := 0; q.Cuts != nil && i < len(t.Blocks); i++ {
		for _, rows := range t.Blocks[i] {
			if isCut(rows) {
				add(rows, contract.TailUnit, 0)
			}
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(cells), func(a, b [2]int64) int { return slices.Compare(a[:], b[:]) }) {
		if err := r.Cell(*cells[key]); err != nil {
			panic(err)
		}
	}
	return r.finish()
}

// Truth has the true value of one of the formulas for each group.
func (t Table) Truth(value *formula.Node) map[int64]float64 {
	sums, counts := map[int64]float64{}, map[int64]float64{}
	for _, block := range append(slices.Clip(t.Blocks), t.Tail) {
		for _, rows := range block {
			sums[rows.Group], counts[rows.Group] = sums[rows.Group]+rows.Sum, counts[rows.Group]+rows.Count
		}
	}
	for key := range sums {
		switch value {
		case CountNode:
			sums[key] = counts[key]
		case AvgNode:
			sums[key] /= counts[key]
		}
	}
	return sums
}

// Filled returns a table of so many blocks.
func Filled(blocks int, rows func(block int) []Rows) (t Table) {
	for block := range blocks {
		t.Blocks = append(t.Blocks, rows(block))
	}
	return t
}
