package filesample

import (
	"slices"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
)

// mostPadding is the share of unused numbers that is allowed so that each file starts a vector. With more, tiny
// files would pass for whole blocks, and the floor would hold too few of the large files' rows.
const mostPadding = 0.05

// positions number the rows of some files as if they were one table.
type positions struct {
	// starts has the number of each file's first row, and before the rows in the files before it. Both have one
	// more entry for the end.
	starts, before []int64
	end            int64
	// straddles is set if a row group does not start at a multiple of a vector's size.
	straddles bool
}

func positionsOf(files []*filetable.Footer) positions {
	padded := numberRows(files, engine.VectorRows)
	if rows := padded.before[len(files)]; float64(padded.end-rows) > mostPadding*float64(rows) {
		return numberRows(files, 1)
	}
	return padded
}

// numberRows starts each file at a multiple of step.
func numberRows(files []*filetable.Footer, step int64) (p positions) {
	var rows int64
	for _, file := range files {
		p.end = (p.end + step - 1) / step * step
		p.starts, p.before = append(p.starts, p.end), append(p.before, rows)
		for _, group := range file.Groups {
			p.straddles = p.straddles || group > 0 && p.end%engine.VectorRows != 0
			p.end, rows = p.end+group, rows+group
		}
	}
	p.starts, p.before = append(p.starts, p.end), append(p.before, rows)
	return p
}

// rowsBefore counts the rows in the vectors before one.
func (p positions) rowsBefore(vector int64) float64 {
	number := vector * engine.VectorRows
	next, _ := slices.BinarySearch(p.starts, number+1)
	if next == len(p.starts) {
		return float64(p.before[next-1])
	}
	return float64(min(p.before[next], p.before[next-1]+number-p.starts[next-1]))
}
