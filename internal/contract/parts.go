package contract

import (
	"errors"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// The statements of a pass become the parts of one, in which each reads a materialised CTE. A read-only role on a
// standby can make no temporary table, and DuckDB stores text in one ten times as slowly.

// partColumn starts the name of the column before each part's own. It is NULL in the rows that have nothing of that part.
const partColumn = sqltree.Prefix + "part"

// Together returns the statement that makes the pass. Its result has the pass's statements side by side, since
// UNION ALL would have to know their types, and then any more queries on [PassName]. join prints a join that keeps each
// row of two relations once.
func (p Pass) Together(scan Statement, more []string, join func(left, right string) string) Statement {
	var parts []string
	for i := range p.Statements {
		parts = append(parts, p.Reading(i).SQL())
	}
	var from string
	for i, part := range append(parts, more...) {
		name := sqltree.Numbered("p", i)
		item := "(SELECT true AS " + sqltree.Numbered("part", i) + ", * FROM (" + part + ") AS " + name + ") AS " + name
		if i == 0 {
			from = item
		} else {
			from = join(from, item)
		}
	}
	syntax := p.Sieves()[0].Syntax
	return Statement{Draws: scan.Draws, Print: func(sources []Source) string {
		return sqltree.With([]string{syntax.CTE(PassName, sqltree.Stored, scan.Print(sources))}, false) + "SELECT * FROM " + from
	}}
}

// Part is the result of one of those queries.
type Part struct {
	Columns []rowset.Column
	Rows    [][]rowset.Value
}

// mostPartRows bounds the memory that a part takes. A statement with more then runs by itself, and streams them.
const mostPartRows = 100_000

var errPartTooLarge = errors.New("a statement returned too many rows to share a scan")

// TakeApart reads the result of [Pass.Together], and closes it.
func TakeApart(result rowset.Rows) (parts []Part, err error) {
	var starts []int
	for i, column := range result.Columns() {
		if strings.HasPrefix(column.Name, partColumn) {
			parts, starts = append(parts, Part{}), append(starts, i)
		} else {
			parts[len(parts)-1].Columns = append(parts[len(parts)-1].Columns, column)
		}
	}
	err = rowset.Each(result, func(row []rowset.Value) error {
		for i, start := range starts {
			if row[start].Null {
				continue
			}
			part := &parts[i]
			part.Rows = append(part.Rows, slices.Clone(row[start+1:][:len(part.Columns)]))
			if len(part.Rows) > mostPartRows {
				return errPartTooLarge
			}
		}
		return nil
	})
	return parts, errors.Join(err, result.Close())
}
