package filesample

import (
	"slices"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
)

const (
	// fewestGroups is the number of row groups from which blocks are chosen by their place. It is twice the blocks that
	// a sample needs by default. With fewer, a sample would decode most of them, and the engine's vectors are as cheap.
	fewestGroups = 1500
	// wantedBlocks is what row groups are halved to reach. The default floor is then under a tenth of the rows.
	wantedBlocks = 8192
	// mostRanges bounds the pieces of one file. Each takes a read of its own in the SQL, which is planned in about 2 ms.
	mostRanges = 80
	// mostExact is the largest share of the rows that may lie in files too large for that, which are read exactly.
	mostExact = 0.3
)

// blockLayout splits files into blocks of about one size, however unequal they are: a large file is cut into
// pieces, and small ones share a block. No block has more than size rows, and any two neighbours have more between
// them. So no block is over twice the mean, and a share of the blocks says something about a share of the rows.
type blockLayout struct {
	size   int64
	blocks [][]piece
	// exact has the files that are in no block, and exactRows their rows.
	exact     []*filetable.Footer
	exactRows float64
	// pieces counts those of all blocks, ranges is the most that one file has, and perGroup is how many a row group has.
	pieces, ranges int
	perGroup       float64
}

// piece is the nth stretch of a file's rows, or the whole file if n is wholeFile.
type piece struct {
	file *filetable.Footer
	n    int
}

const wholeFile = -1

// layOutBlocks returns nil where there are too few row groups, or too many in one file.
func layOutBlocks(files []*filetable.Footer) *blockLayout {
	var groups []int64
	var rows int64
	for _, file := range files {
		groups, rows = append(groups, file.Groups...), rows+file.Rows()
	}
	if len(groups) < fewestGroups {
		return nil
	}
	// A writer's full row groups have one size, and a block of that size or a half of it lies within one.
	slices.Sort(groups)
	full := max(1, groups[len(groups)*9/10])
	size := full
	for rows/size < wantedBlocks && size >= 2*engine.VectorRows {
		size = (size + 1) / 2
	}
	// Where row groups are short, a block must take several for its file to have few enough pieces.
	for ; rows/size >= fewestGroups; size *= 2 {
		if b := cut(files, size); b.exactRows <= mostExact*float64(rows) && len(b.blocks) >= fewestGroups {
			b.perGroup = max(1, float64(full)/float64(size))
			return b
		}
	}
	return nil
}

func cut(files []*filetable.Footer, size int64) *blockLayout {
	b := &blockLayout{size: size}
	var room int64
	for _, file := range files {
		rows := file.Rows()
		count := int((rows + size - 1) / size)
		if count > mostRanges {
			b.exact, b.exactRows = append(b.exact, file), b.exactRows+float64(rows)
			continue
		}
		b.pieces, b.ranges = b.pieces+count, max(b.ranges, count)
		for n := range count {
			next, length := piece{file, n}, min(size, rows-int64(n)*size)
			if count == 1 {
				next.n = wholeFile
			}
			if length > room {
				b.blocks, room = append(b.blocks, nil), size
			}
			b.blocks[len(b.blocks)-1], room = append(b.blocks[len(b.blocks)-1], next), room-length
		}
	}
	return b
}
