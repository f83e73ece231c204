package filesample

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
	"github.com/pilotdb/pilotdb/internal/contract"
)

// stretch is some neighbouring rows of a file.
type stretch struct {
	file        *filetable.Footer
	first, rows int64
}

// rowGroups lists those that have rows, in the order of [filetable.Survey.EachGroup].
func (f *fileScan) rowGroups() (groups []stretch) {
	for _, file := range f.Kept {
		var first int64
		for _, rows := range file.Groups {
			if rows > 0 {
				groups = append(groups, stretch{file, first, rows})
			}
			first += rows
		}
	}
	return groups
}

func rowsOf(stretches []stretch) (rows float64) {
	for _, s := range stretches {
		rows += float64(s.rows)
	}
	return rows
}

// evenly picks so many of some row groups at equal distances, with the first and the last.
func evenly(groups []stretch, count int) (picked []stretch) {
	if count >= len(groups) {
		return groups
	}
	for i := range count {
		picked = append(picked, groups[i*(len(groups)-1)/(count-1)])
	}
	return picked
}

// roughDraw reads the last rows of a few of the row groups that can hold a scan's rows, where a fair draw would decode
// them all.
func (f *fileScan) roughDraw(request contract.Request, t engine.Scanned, groups []stretch) contract.Draw {
	rate := request.Strata.Share()
	picked := evenly(groups, max(request.Stretches, int(math.Ceil(rate*float64(len(groups))))))
	part := min(1, rate*rowsOf(groups)/rowsOf(picked))
	ranges := map[*filetable.Footer][]string{}
	for _, group := range picked {
		end := group.first + group.rows
		first := end - int64(math.Ceil(part*float64(group.rows)))
		ranges[group.file] = append(ranges[group.file], fmt.Sprintf("file_row_number >= %d AND file_row_number < %d", first, end))
	}
	var reads []read
	for _, file := range f.byPosition(func(file *filetable.Footer) bool { return ranges[file] != nil }) {
		reads = slices.Concat(reads, f.reads(request, []numbered{file}, vectorOfFile, " WHERE "+strings.Join(ranges[file.Footer], " OR ")))
	}
	all, decoding := union(reads), t.WholeCost-fileCost*float64(len(f.Kept))
	return contract.Draw{
		Design: contract.Independent{Rate: rate, Straddles: true}, Source: contract.Source{From: "(" + all.sql + ")"}, Brief: "(" + all.brief + ")",
		Cost: (branchCost+fileCost)*float64(len(reads)) + decoding*rowsOf(picked)/t.Rows,
	}
}
