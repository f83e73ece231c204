package filetable

import (
	"bufio"
	"compress/gzip"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// header is the top of a CSV file.
type header struct {
	delimiter rune
	// skip counts the lines above the names.
	skip  int
	names []string
	// reordered is set in the header of several files if they do not all have the names in this order.
	reordered bool
}

// delimiters are in order of preference. A comma comes last, since it may be in a name that another separates.
const delimiters = "\t;|,"

// maxHeaderBytes is DuckDB's own limit on a line.
const maxHeaderBytes = 2_000_000

// checkCSV gives a named table's reader its options. Left to guess, DuckDB takes a file with one ragged line for a
// single column, and rounds a fraction that comes after its first 20,480 rows.
func (s *Session) checkCSV(ctx context.Context, src *Source) error {
	first, err := commonHeader(src.Files)
	if err != nil {
		return err
	}
	src.options = []option{
		{"header", "true"}, {"delim", engine.Literal(string(first.delimiter))}, {"skip", strconv.Itoa(first.skip)},
		{"quote", `'"'`}, {"escape", `'"'`}, {"comment", "''"}, {"dateformat", "'%Y-%m-%d'"},
	}
	n := s.lake.recall(src)
	if footers, unread := n.current(src.Files); len(unread) > 0 || len(n.Footers) != len(footers) {
		columns, err := s.sniff(ctx, src, first)
		if err != nil {
			return err
		}
		n = notes{Footers: footers, Schemas: []schema{{Columns: columns}}}
		if err := s.lake.remember(src, n); err != nil {
			return err
		}
	}
	src.options = append(src.options, first.typedAs(n.Schemas[0].Columns)...)
	return nil
}

// typedAs returns the options that give files with this header some columns.
func (h header) typedAs(columns []contract.Column) []option {
	if h.reordered {
		return []option{{"union_by_name", "true"}, {"types", typesOf(columns)}}
	}
	return []option{{"auto_detect", "false"}, {"columns", typesOf(columns)}}
}

// typesOf prints columns as a struct of their types.
func typesOf(columns []contract.Column) string {
	fields := make([]string, len(columns))
	for i, column := range columns {
		fields[i] = engine.Literal(column.Name) + ": " + engine.Literal(column.Type)
	}
	return "{" + strings.Join(fields, ", ") + "}"
}

// sniff finds the types that hold every value of every file.
func (s *Session) sniff(ctx context.Context, src *Source, top header) ([]contract.Column, error) {
	if err := s.setList(ctx, batchVariable, src.Files); err != nil {
		return nil, err
	}
	// DuckDB merges the files' types by position unless it is told to go by name. It then takes a column for text
	// if one file has no value in it.
	merge := option{"files_to_sniff", "-1"}
	if top.reordered {
		merge = option{"union_by_name", "true"}
	}
	columns, err := s.ColumnsOf(ctx, src.call("getvariable('"+batchVariable+"')",
		option{"sample_size", "-1"}, merge, option{"hive_partitioning", "false"}))
	if err != nil {
		return nil, s.blameLine(ctx, src, len(top.names), err)
	}
	return s.withDoubtfulTimesAsText(ctx, src, top, columns)
}

// yearFirst matches a date or a time that is sure to be read as it was meant. DuckDB takes 01-02-24 for a day of the year 1.
const yearFirst = `^\s*(\d{4}\D|-?infinity)`

// withDoubtfulTimesAsText leaves a column as text unless each of its times, in every file, starts with its year.
func (s *Session) withDoubtfulTimesAsText(ctx context.Context, src *Source, top header, columns []contract.Column) ([]contract.Column, error) {
	var times []int
	var tests []string
	texts := slices.Clone(columns)
	for i, column := range columns {
		if texts[i].Type = "VARCHAR"; column.Type == "DATE" || strings.HasPrefix(column.Type, "TIMESTAMP") {
			times = append(times, i)
			tests = append(tests, "count(*) FILTER (NOT regexp_matches("+sqltree.DoubleQuote(column.Name)+", "+engine.Literal(yearFirst)+"))")
		}
	}
	if times == nil {
		return columns, nil
	}
	options := append(top.typedAs(texts), option{"hive_partitioning", "false"})
	doubtful, err := s.Collect(ctx, "SELECT "+strings.Join(tests, ", ")+" FROM "+src.call("getvariable('"+batchVariable+"')", options...))
	if err != nil {
		return nil, s.blameLine(ctx, src, len(top.names), err)
	}
	for at, i := range times {
		if doubtful[0][at].Int > 0 {
			columns[i].Type = "VARCHAR"
		}
	}
	return columns, nil
}

// blameLine finds the file and the line that kept DuckDB from telling the types, by reading each as text.
func (s *Session) blameLine(ctx context.Context, src *Source, width int, cause error) error {
	columns := make([]contract.Column, width)
	for i := range columns {
		columns[i] = contract.Column{Name: fmt.Sprint("c", i), Type: "VARCHAR"}
	}
	for _, file := range src.Files {
		call := src.call("?", option{"auto_detect", "false"}, option{"columns", typesOf(columns)}, option{"hive_partitioning", "false"})
		_, err := s.Texts(ctx, "SELECT max(COLUMNS(*)) FROM "+call, datafile.Escape(file.Path))
		if ctx.Err() != nil {
			break
		}
		if err != nil {
			// What follows the cause is advice on options that a table does not take.
			message, _, _ := strings.Cut(err.Error(), "Possible ")
			message = strings.ReplaceAll(strings.TrimSpace(strings.TrimPrefix(message, "Invalid Input Error: ")), "\n", "; ")
			return fmt.Errorf("%s cannot be read as CSV whose first line has the names: %s; mend it, or write read_csv with options in the SQL", file.Path, message)
		}
	}
	return cause
}

// commonHeader returns the first file's header, if the others have the same but for the order of the names.
func commonHeader(files []datafile.File) (first header, err error) {
	for i, file := range files {
		top, err := readHeader(file.Path)
		if err != nil {
			return first, fmt.Errorf("%s cannot be read as CSV: %w", file.Path, err)
		}
		if i == 0 {
			first = top
		}
		first.reordered = first.reordered || !slices.Equal(top.names, first.names)
		if top.delimiter != first.delimiter || top.skip != first.skip {
			return first, fmt.Errorf("%s and %s have different delimiters, or their names on different lines; make a table of each kind", files[0].Path, file.Path)
		}
		if difference, _ := differenceOf(files[0].Path, file.Path, first.columns(), top.columns()); difference != "" {
			return first, fmt.Errorf("the files' columns differ: %s; to combine them, write read_csv('...', union_by_name = true) in the SQL", difference)
		}
	}
	return first, nil
}

func (h header) columns() (columns []contract.Column) {
	for _, name := range h.names {
		columns = append(columns, contract.Column{Name: strings.TrimSpace(name)})
	}
	return columns
}

func readHeader(path string) (top header, err error) {
	file, err := os.Open(path)
	if err != nil {
		return top, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	var content io.Reader = file
	switch extension := engine.Fold(filepath.Ext(path)); {
	case extension == ".gz":
		if content, err = gzip.NewReader(file); err != nil {
			return top, err
		}
	case datafile.FormatOf(extension) == datafile.Unknown && extension != ".txt":
		return top, errors.New("a table's files can be compressed only as .gz; unpack it, or write read_csv in the SQL")
	}
	return parseHeader(bufio.NewReader(io.LimitReader(content, maxHeaderBytes)))
}

// parseHeader passes over blank lines, and obeys the "sep=;" that Excel reads.
func parseHeader(content *bufio.Reader) (top header, err error) {
	for candidates := delimiters; ; top.skip++ {
		line, err := readRecord(content)
		line = strings.TrimPrefix(line, "\ufeff")
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return top, err
		case !utf8.ValidString(line) || strings.ContainsRune(line, 0):
			return top, errors.New("it is not UTF-8; save it so, or write read_csv with its encoding in the SQL")
		case len(line) == len("sep=;") && strings.HasPrefix(line, "sep="):
			candidates = strings.TrimPrefix(line, "sep=")
		case strings.TrimSpace(line) != "":
			return splitHeader(line, candidates, top.skip)
		case err != nil:
			return top, errors.New("it is empty, and needs at least a line of names")
		}
	}
}

// readRecord reads up to the first line break that is outside quotes.
func readRecord(content *bufio.Reader) (string, error) {
	var record []byte
	for quoted := false; ; {
		c, err := content.ReadByte()
		if err != nil || !quoted && (c == '\n' || c == '\r') {
			if next, _ := content.Peek(1); c == '\r' && string(next) == "\n" {
				_, err = content.Discard(1)
			}
			return string(record), err
		}
		record, quoted = append(record, c), quoted != (c == '"')
	}
}

// splitHeader takes the delimiter that gives the most names, or the last one if there is only one name.
func splitHeader(line, candidates string, skip int) (header, error) {
	best := header{skip: skip}
	for i, delimiter := range candidates {
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma, reader.LazyQuotes = delimiter, true
		if names, err := reader.Read(); err == nil && (len(names) > max(1, len(best.names)) || best.names == nil && i == len(candidates)-1) {
			best.delimiter, best.names = delimiter, names
		}
	}
	if best.names == nil {
		return best, errors.New("its first line is not a list of names")
	}
	return best, nil
}
