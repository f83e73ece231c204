package filetable

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/internal/fault"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Source is a list of files that one session reads as a table, through a temporary view.
type Source struct {
	contract.Table
	// name is the view's.
	name string
	// Written is the table's name, the path or the call as the user wrote it.
	Written string
	// isNamed is set for one of [Config.Tables], and isCall for a table function.
	isNamed, isCall bool
	reader          string
	options         []option
	// patterns are where the files were found.
	patterns []string
	// Files is nil if they are remote.
	Files []datafile.File
	// variable is the name of the DuckDB variable that the view takes its files from, and abridged is set while
	// that has only those of [Source.outline].
	variable string
	abridged bool
	// showsFiles is set once a query reads it with the reader's own columns, such as filename.
	showsFiles bool
	// footers has what is known of each file, if they are Parquet.
	footers []Footer
	// schemas and RangedNames are what the footers refer to, as in [notes].
	schemas     []schema
	RangedNames []string
	// copy is set if it reads a Parquet copy of csv, which is the source as it was listed.
	copy *csvCopy
	csv  *Source
}

// option is an argument of a reader, as SQL. One that is given by position has no name.
type option struct{ name, value string }

func (src *Source) option(name string) (value string, given bool) {
	at := slices.IndexFunc(src.options, func(o option) bool { return o.name == name })
	if at < 0 {
		return "", false
	}
	return src.options[at].value, true
}

func (src *Source) format() datafile.Format { return readers[src.reader] }

// Column finds one by its name in any letter case, or is nil.
func (src *Source) Column(name string) *contract.Column {
	if at := slices.IndexFunc(src.Columns, func(c contract.Column) bool { return engine.Fold(c.Name) == engine.Fold(name) }); at >= 0 {
		return &src.Columns[at]
	}
	return nil
}

// call prints the reader with its options and any others, on a list of files.
func (src *Source) call(files string, others ...option) string {
	arguments := []string{files}
	for _, o := range slices.Concat(src.options, others) {
		if o.name == "" {
			arguments = append(arguments, o.value)
		} else {
			arguments = append(arguments, sqltree.DoubleQuote(o.name)+" := "+o.value)
		}
	}
	return src.reader + "(" + strings.Join(arguments, ", ") + ")"
}

// list is the SQL for the source's files. Some readers take only a pattern, and so must list it again.
func (src *Source) list() string {
	switch {
	case src.variable != "" && src.reader != "sniff_csv" && src.reader != "read_xlsx":
		return "getvariable(" + engine.Literal(src.variable) + ")"
	case len(src.patterns) == 1:
		return engine.Literal(src.patterns[0])
	}
	return listOf(src.patterns)
}

func listOf(texts []string) string {
	literals := make([]string, len(texts))
	for i, text := range texts {
		literals[i] = engine.Literal(text)
	}
	return "[" + strings.Join(literals, ", ") + "]"
}

func pathsOf(files []datafile.File) []string {
	paths := make([]string, len(files))
	for i, file := range files {
		paths[i] = file.Path
	}
	return paths
}

// unchanged returns a passing fault if a file is not as it was when it was listed.
func (src *Source) unchanged() error {
	if src.copy != nil {
		return src.copyIsCurrent()
	}
	now, err := datafile.Stat(pathsOf(src.Files))
	if err != nil {
		return &fault.Passing{Err: fmt.Errorf("a file of %s went while the query was reading it: %w", src.Written, err)}
	}
	for i, file := range src.Files {
		if now[i] != file {
			return &fault.Passing{Err: fmt.Errorf("%s changed while the query was reading it", file.Path)}
		}
	}
	return nil
}

// IsSampled reports whether [Source.WhyNotSampled] has no reason.
func (src *Source) IsSampled() bool { return src.WhyNotSampled() == "" }

// WhyNotSampled says why the files can only be read whole, or is "".
func (src *Source) WhyNotSampled() string {
	switch {
	case src.Obstacle != "":
		return src.Obstacle
	case src.format() == datafile.CSV:
		return "is CSV, of which every line must be parsed; as Parquet it could be sampled"
	case src.Column("file_row_number") != nil:
		return "has a column named file_row_number, which hides the position of its rows"
	}
	return ""
}
