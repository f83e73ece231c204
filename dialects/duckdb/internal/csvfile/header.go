package csvfile

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Dialect is what a user has said of a file. The zero value says nothing.
type Dialect struct {
	// Delimiter is one byte, or "".
	Delimiter string
	// Skip counts the lines above the names.
	Skip int
	// NoNames is set if the first line is a row like the others.
	NoNames bool
	// IsSpaced is set if a space follows every delimiter, and is not a part of the value.
	IsSpaced bool
	// Decimal is '.', ',' or 0.
	Decimal byte
	// Nulls are the values that stand for NULL, in place of the empty one.
	Nulls []string
}

// Header is the top of a file.
type Header struct {
	Delimiter string
	// Skip counts the lines above the names.
	Skip int
	// Names are as written, less the spaces around them. They may be empty, and may repeat.
	Names []string
}

// The errors of a file's top.
var (
	ErrEmpty    = errors.New("it is empty, and needs at least a line of names")
	ErrEncoding = errors.New("it is not UTF-8; save it so, or write read_csv with its encoding in the SQL")
	// ErrTitle is for a first line that has one name, above lines that have several fields.
	ErrTitle = errors.New("its first line has one field, and those below it seem to have more")
)

// delimiters are in order of preference. A comma comes last, since it may be in a name that another separates.
const delimiters = "\t;|,"

// maxLineBytes is far above DuckDB's own limit on a line, which an option can raise.
const maxLineBytes = 32 << 20

// readHeader passes over blank lines, and obeys the "sep=;" that Excel reads. It returns the line of names, with its end.
func readHeader(content *bufio.Reader, dialect Dialect) (top Header, line string, err error) {
	if mark, _ := content.Peek(len("\ufeff")); string(mark) == "\ufeff" {
		_, _ = content.Discard(len(mark)) // it is in the buffer
	}
	for candidates := delimiters; ; top.Skip++ {
		line, err = readRecord(content)
		bare := strings.TrimRight(line, "\r\n")
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return top, "", err
		case !utf8.ValidString(line) || strings.ContainsRune(line, 0):
			return top, "", ErrEncoding
		case len(bare) == len("sep=;") && strings.HasPrefix(bare, "sep="):
			candidates = strings.TrimPrefix(bare, "sep=")
		case top.Skip >= dialect.Skip && strings.TrimSpace(bare) != "":
			if dialect.Delimiter != "" {
				candidates = dialect.Delimiter
			}
			top.Delimiter, top.Names = splitNames(bare, candidates)
			return top, line, checkNames(top.Names, candidates, content)
		case err != nil:
			return top, "", ErrEmpty
		}
	}
}

// readRecord reads up to and with the first line break that is outside quotes. A quote opens only where a field may start.
func readRecord(content *bufio.Reader) (string, error) {
	var record []byte
	for quoted := false; len(record) < maxLineBytes; {
		c, err := content.ReadByte()
		if err != nil {
			return string(record), err
		}
		if c == '"' {
			quoted = !quoted && (record == nil || bytes.ContainsAny(record[len(record)-1:], delimiters+` "`))
		}
		record = append(record, c)
		if next, _ := content.Peek(1); !quoted && (c == '\n' || c == '\r' && string(next) != "\n") {
			return string(record), nil
		}
	}
	return "", errors.New("its first line has no end")
}

// splitNames takes the delimiter that gives the most names, or the last one if there is only one name.
func splitNames(line, candidates string) (delimiter string, names []string) {
	for i, candidate := range candidates {
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma, reader.LazyQuotes = candidate, true
		reader.TrimLeadingSpace = candidate != '\t' && candidate != ' '
		if fields, err := reader.Read(); err == nil && (len(fields) > max(1, len(names)) || names == nil && i == len(candidates)-1) {
			delimiter, names = string(candidate), fields
		}
	}
	for i, name := range names {
		names[i] = strings.TrimSpace(name)
	}
	return delimiter, names
}

// checkNames looks below a lone name for a delimiter. Whole lines would otherwise pass for the values of one column.
func checkNames(names []string, candidates string, content *bufio.Reader) error {
	if names == nil {
		return errors.New("its first line is not a list of names")
	}
	if len(names) > 1 || len(candidates) == 1 {
		return nil
	}
	below, _ := content.Peek(content.Size()) // or as much as there is
	// What is inside quotes divides nothing.
	var bare strings.Builder
	for i, part := range strings.Split(string(below), `"`) {
		if i%2 == 1 {
			part = "quoted"
		}
		bare.WriteString(part)
	}
	lines := strings.FieldsFunc(bare.String(), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, delimiter := range delimiters {
		divided := slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return !strings.ContainsRune(line, delimiter) })
		if len(divided) > 1 && 2*len(divided) >= len(lines) {
			return ErrTitle
		}
	}
	return nil
}

// ColumnNames are the names that DuckDB gives the columns: an empty one is numbered, and so is one that repeats.
func (h Header) ColumnNames() []string {
	names, taken := make([]string, len(h.Names)), map[string]bool{}
	for i, written := range h.Names {
		if written == "" {
			written = fmt.Sprintf("column%0*d", len(strconv.Itoa(len(names)-1)), i)
		}
		names[i] = written
		for n := 1; taken[strings.ToLower(names[i])]; n++ {
			names[i] = fmt.Sprintf("%s_%d", written, n)
		}
		taken[strings.ToLower(names[i])] = true
	}
	return names
}
