package csvfile

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"
)

// ErrIrregular is for a file that [Scan] cannot be sure to split as DuckDB does: it has a line of another width, a stray
// quote, or bytes that are not UTF-8. DuckDB may yet read it, or else can say what is wrong.
var ErrIrregular = errors.New("it is not regular CSV")

// blockBytes is about how much one thread takes at a time.
const blockBytes = 1 << 20

// ReadHeader reads only the top of a file.
func ReadHeader(content io.Reader, dialect Dialect) (Header, error) {
	top, _, err := readHeader(bufio.NewReader(content), dialect)
	return top, err
}

// Scan reads all of a file. path is only for the examples. With [ErrIrregular], the facts still have the header.
func Scan(ctx context.Context, path string, content io.Reader, dialect Dialect) (Facts, error) {
	buffered := bufio.NewReader(content)
	top, names, err := readHeader(buffered, dialect)
	if err != nil {
		return Facts{}, err
	}
	facts := Facts{Header: top, Columns: make([]Column, len(top.Names))}
	first := newBlock(path, top, dialect, top.Skip+1, []byte(names))
	err = first.scan()
	if dialect.NoNames {
		facts.Names = make([]string, len(top.Names))
		facts.add(first.Facts)
	} else {
		facts.LineEnds, facts.HasGap, facts.LacksGap = first.LineEnds, first.HasGap, !first.HasGap || first.LacksGap
	}
	if err != nil && dialect.NoNames {
		return facts, err
	}
	blocks, err := scanBlocks(ctx, buffered, func(line int, data []byte) *block {
		return newBlock(path, top, dialect, first.line+strings.Count(names, "\n")+line, data)
	})
	for _, b := range blocks {
		facts.add(b.Facts)
	}
	return facts, err
}

// scanBlocks cuts content into blocks of whole rows, and scans several at once. start is given the lines above a block.
func scanBlocks(ctx context.Context, content io.Reader, start func(line int, data []byte) *block) (blocks []*block, err error) {
	group, scanning := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var rest []byte
	for line, size, isLast := 0, blockBytes/64, false; !isLast && scanning.Err() == nil; size = min(4*size, blockBytes) {
		var data []byte
		data, isLast, err = fill(content, rest, size)
		if err != nil {
			break
		}
		end := len(data)
		if !isLast {
			end = lastRowEnd(data)
		}
		rest = data[end:]
		if len(rest) > maxLineBytes {
			err = ErrIrregular
			break
		}
		b := start(line, data[:end:end])
		line += bytes.Count(data[:end], []byte("\n"))
		blocks = append(blocks, b)
		group.Go(b.scan)
	}
	return blocks, errors.Join(group.Wait(), err, ctx.Err())
}

// fill returns rest and so many more bytes, unless the content ends. Unlike [io.ReadFull], it does not take a gzip
// stream that is cut short for one that has ended.
func fill(content io.Reader, rest []byte, size int) (data []byte, isLast bool, err error) {
	data = append(make([]byte, 0, len(rest)+size), rest...)
	for len(data) < cap(data) {
		n, err := content.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		if errors.Is(err, io.EOF) {
			return data, true, nil
		}
		if err != nil {
			return nil, false, err
		}
	}
	return data, false, nil
}

// lastRowEnd finds the last line break with an even number of quotes before it. It does not part a CR from its LF.
func lastRowEnd(data []byte) int {
	quotes := bytes.Count(data, []byte(`"`))
	for i := len(data) - 1; i >= 0; i-- {
		switch c := data[i]; {
		case c == '"':
			quotes--
		case quotes%2 == 0 && (c == '\n' || c == '\r' && i < len(data)-1):
			return i + 1
		}
	}
	return 0
}
