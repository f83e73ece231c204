package csvfile

import (
	"bytes"
	"slices"
	"unicode/utf8"
)

// block is some whole rows of a file, and their facts once it is scanned.
type block struct {
	Facts
	path    string
	dialect Dialect
	// line is the number of the first.
	line int
	data []byte
	// stops marks the bytes that end a field which has no quotes.
	stops [256]bool
}

func newBlock(path string, top Header, dialect Dialect, line int, data []byte) *block {
	b := &block{Facts: Facts{Header: top, Columns: make([]Column, len(top.Names))}, path: path, dialect: dialect, line: line, data: data}
	for _, c := range []byte{top.Delimiter[0], '"', '\r', '\n'} {
		b.stops[c] = true
	}
	return b
}

// scan lets go of the data.
func (b *block) scan() (err error) {
	defer func() { b.data = nil }()
	if len(b.Delimiter) > 1 || !utf8.Valid(b.data) {
		return ErrIrregular
	}
	var lastRow []byte
	for at := 0; at < len(b.data); at = b.passLineEnd(at) {
		if c := b.data[at]; c == '\n' || c == '\r' {
			continue
		}
		var label []byte
		if at, label, err = b.scanRow(at); err != nil {
			return err
		}
		if label == nil {
			b.EmptyBelow++
			continue
		}
		b.EmptyAbove += b.EmptyBelow
		b.EmptyBelow = 0
		b.Rows++
		lastRow = label
	}
	b.LastLabel = string(lastRow[:min(len(lastRow), exampleBytes)])
	return nil
}

func (b *block) passLineEnd(at int) int {
	switch rest := b.data[at:]; {
	case len(rest) == 0:
		return at
	case rest[0] == '\n':
		b.LineEnds |= endLF
	case len(rest) > 1 && rest[1] == '\n':
		b.LineEnds |= endCRLF
		at++
	default:
		b.LineEnds |= endCR
	}
	return at + 1
}

// scanRow returns where a row's line ends, and its first value that is not NULL. Like DuckDB, it allows empty fields
// after the last column.
func (b *block) scanRow(at int) (end int, label []byte, err error) {
	data, start := b.data, at
	where := func() (string, int) { return b.path, b.line + bytes.Count(data[:start], []byte("\n")) }
	for column := 0; ; column++ {
		if column > 0 && !b.LacksGap {
			at = b.passGap(at)
		}
		value, next, ok := b.field(at)
		switch {
		case !ok, column >= len(b.Columns) && next > at:
			return 0, nil, ErrIrregular
		case column < len(b.Columns) && !b.isNull(value):
			b.Columns[column].Add(value, b.dialect.Decimal, where)
			if label == nil {
				label = value
			}
		}
		if next < len(data) && data[next] == b.Delimiter[0] {
			at = next + 1
			continue
		}
		if column+1 < len(b.Columns) {
			return 0, nil, ErrIrregular
		}
		return next, label, nil
	}
}

// passGap looks at what follows a delimiter, and returns where the field starts.
func (b *block) passGap(at int) int {
	switch rest := b.data[at:]; {
	case bytes.HasPrefix(rest, []byte(`" `)), bytes.HasPrefix(rest, []byte(` " `)): // this space is the value's own
		b.LacksGap = true
	case bytes.HasPrefix(rest, []byte(" ")):
		b.HasGap = true
		if b.dialect.IsSpaced {
			return at + 1
		}
	case len(rest) > 0 && !b.stops[rest[0]]:
		b.LacksGap = true
	}
	return at
}

func (b *block) isNull(value []byte) bool {
	if b.dialect.Nulls == nil {
		return len(value) == 0
	}
	return slices.Contains(b.dialect.Nulls, string(value))
}

// field returns the value that starts at a place, and where it ends. Its own quotes stay doubled, since it is text either way.
func (b *block) field(at int) (value []byte, end int, ok bool) {
	data := b.data
	end = at
	for end < len(data) && !b.stops[data[end]] {
		end++
	}
	if end == len(data) || data[end] != '"' {
		return data[at:end], end, true
	}
	// DuckDB passes over one space before the opening quote.
	if end > at+1 || end > at && data[at] != ' ' {
		return nil, 0, false
	}
	start := end + 1
	for end < len(data) && data[end] == '"' {
		length := bytes.IndexByte(data[end+1:], '"')
		if length < 0 {
			return nil, 0, false
		}
		end += length + 2
	}
	return data[start : end-1], end, end == len(data) || b.stops[data[end]]
}
