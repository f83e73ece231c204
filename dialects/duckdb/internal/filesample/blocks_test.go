package filesample

import (
	"slices"
	"testing"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
)

func TestBlocksAreOfAboutOneSize(t *testing.T) {
	var files []*filetable.Footer
	var rows int64
	for i := range int64(4000) {
		size := []int64{1, 3, 90, 100, 100, 100, 100, 100, 100, 100}[i%10] + i%500/499*2345 + i/3999*50_000
		files, rows = append(files, &filetable.Footer{Groups: []int64{size}}), rows+size
	}
	b := layOutBlocks(files)
	covered := int64(b.exactRows)
	for _, block := range b.blocks {
		var own int64
		for _, p := range block {
			own += min(b.size, p.file.Rows()-int64(max(p.n, 0))*b.size)
		}
		if covered += own; own > b.size {
			t.Errorf("a block has %d rows, and the size is %d", own, b.size)
		}
	}
	if mean := (rows - int64(b.exactRows)) / int64(len(b.blocks)); covered != rows || len(b.exact) != 1 || b.size > 2*mean {
		t.Errorf("%d of %d rows are covered, %d files exactly; the mean is %d, and the size %d", covered, rows, len(b.exact), mean, b.size)
	}
}

func TestPositions(t *testing.T) {
	p := positionsOf([]*filetable.Footer{{Groups: []int64{2048 * 50, 100}}, {Groups: []int64{3000}}})
	for vector, want := range map[int64]float64{0: 0, 50: 102_400, 51: 102_500, 52: 104_548, 53: 105_500, 99: 105_500} {
		if got := p.rowsBefore(vector); got != want || p.straddles {
			t.Errorf("%v rows are before vector %d, want %v: %+v", got, vector, want, p)
		}
	}
	if tiny := positionsOf(slices.Repeat([]*filetable.Footer{{Groups: []int64{10}}}, 500)); tiny.end != 5000 || !tiny.straddles {
		t.Errorf("tiny files end at %d", tiny.end)
	}
}
