package rewrite

import (
	"errors"
	"slices"
	"strconv"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// Cell holds the totals of one group in one combination of sampling units. Its slices last only until
// the next one is read.
type Cell struct {
	// Group numbers the groups from 1, in the order of their keys.
	Group int64
	// Ranks and Attributes describe the group.
	Ranks, Attributes []rowset.Value
	// Units has the unit in each draw, or NULL if the rows did not come through that draw.
	Units  []rowset.Value
	Totals []rowset.Value
	// Marks has a bit for each block of a marked unit that holds any of the rows.
	Marks uint32
	// Earliest and Latest are the times of the rows, in seconds, if the statement follows a [sound.Period].
	Earliest, Latest rowset.Value
}

// Receiver takes what a sampling statement returns.
type Receiver interface {
	Cell(Cell) error
	// UnitSize takes the number of rows that were drawn in one unit of a draw, whether they match or not.
	UnitSize(draw int, unit int64, rows float64)
	// A statement that returns only the contenders gives the cells of all groups together to Overall. If it
	// leaves any group out, it gives Rest the greatest size of each total among those, or NULL if it has not looked.
	Overall(Cell)
	Rest(totals []rowset.Value)
}

// The kinds of row in a sampling statement, one for each method of [Receiver]. A size stands in the first total.
const (
	cellRow = iota
	sizeRow
	overallRow
	restRow
)

// layout has the first column of each kind in a sampling statement. The very first is the group's
// number, and the last the kind of row.
type layout struct{ ranks, attributes, units, totals, marks, times, kind int }

func (p printer) layout(draws int) layout {
	at := layout{ranks: 1, attributes: 1 + len(p.Ranks)}
	at.units = at.attributes + len(p.Attributes)
	at.totals = at.units + draws
	at.marks = at.totals + len(p.Totals)
	at.times, at.kind = at.marks+1, at.marks+3
	return at
}

// blank is the select list of a row of some kind, with nothing else in it.
func (at layout) blank(kind int) []string {
	return append(slices.Repeat([]string{"NULL"}, at.kind), strconv.Itoa(kind))
}

// AttributeTypes returns the types of the attributes, given the columns of a sampling statement.
func (s *Shape) AttributeTypes(columns []rowset.Column) (types []rowset.Type) {
	at := s.printer().layout(0)
	for _, column := range columns[at.attributes:at.units] {
		types = append(types, column.Type)
	}
	return types
}

// Read reads and closes the result of a sampling statement that has so many draws.
func (s *Shape) Read(rows rowset.Rows, draws int, to Receiver) error {
	at := s.printer().layout(draws)
	err := rowset.Each(rows, func(row []rowset.Value) error {
		cell := Cell{
			Group: row[0].Int, Ranks: row[at.ranks:at.attributes], Attributes: row[at.attributes:at.units], Units: row[at.units:at.totals],
			Totals: row[at.totals:at.marks], Marks: uint32(row[at.marks].Int), Earliest: row[at.times], Latest: row[at.times+1],
		}
		switch row[at.kind].Int {
		case sizeRow:
			draw := slices.IndexFunc(cell.Units, func(unit rowset.Value) bool { return !unit.Null })
			to.UnitSize(draw, cell.Units[draw].Int, cell.Totals[0].Float)
		case overallRow:
			to.Overall(cell)
		case restRow:
			to.Rest(cell.Totals)
		default:
			return to.Cell(cell)
		}
		return nil
	})
	return errors.Join(err, rows.Close())
}
