package filetable

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/csvfile"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/datafile"
)

// doubt is a reason why a column may not be what its user takes it for.
type doubt struct {
	column, message string
	// misleads is set if any query that names the column is warned, and misleadsInText if one that also joins texts is.
	misleads, misleadsInText bool
	// explains is the type whose name in an error of DuckDB's the doubt may explain.
	explains string
}

// warn gives each message once.
func (l *Lake) warn(message string) {
	if _, given := l.warned.LoadOrStore(message, true); !given && l.Warn != nil {
		l.Warn(message)
	}
}

// title names the source in a warning.
func (src *Source) title() string {
	if src.isNamed {
		return "table " + src.Written
	}
	return src.Written
}

// someOf lists the first few of some paths.
func someOf(paths []string) string {
	const shown = 20
	if len(paths) <= shown {
		return strings.Join(paths, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(paths[:shown], ", "), len(paths)-shown)
}

// doubt keeps that of a CSV column's type, if there is one.
func (src *Source) doubt(column string, choice csvfile.Choice) {
	if choice.Doubt == "" {
		return
	}
	advice := src.declareAdvice(column, "types")
	if setting := src.settingFor(choice.Cause); setting != "" {
		advice = setting + ", or " + advice
	}
	src.doubts = append(src.doubts, doubt{column: column, message: column + " " + choice.Doubt + "; " + advice, misleads: choice.Misleads, explains: choice.Type})
}

// declareAdvice says how to give a column its type. option is the reader's for that.
func (src *Source) declareAdvice(column, option string) string {
	if src.isNamed {
		return fmt.Sprintf("declare its type under the table's path, as in columns: {%q: TYPE}", column)
	}
	return fmt.Sprintf("declare its type in %s, as in %s = {%s: 'TYPE'}", src.reader, option, engine.Literal(column))
}

// settingFor says how to tell the notation of numbers or dates, or is "".
func (src *Source) settingFor(cause csvfile.Cause) string {
	switch {
	case cause == csvfile.DecimalMark && src.isNamed:
		return `give the table its decimal mark, as decimal: "," or "."`
	case cause == csvfile.DecimalMark:
		return "give read_csv the decimal mark, as decimal_separator = ',' or '.'"
	case cause == csvfile.DateFormat && src.isNamed:
		return `give the table a format, as in date_format: "%d/%m/%Y"`
	case cause == csvfile.DateFormat:
		return "give read_csv a format, as in dateformat = '%d/%m/%Y'"
	}
	return ""
}

// mendAdvice is for a value that its declared type cannot keep.
func (src *Source) mendAdvice(cause csvfile.Cause) string {
	if setting := src.settingFor(cause); setting != "" {
		return setting + ", or declare another type"
	}
	return "mend the file, or declare another type"
}

func (src *Source) skipAdvice() string {
	if src.isNamed {
		return "if lines stand above the names, give the table their number as skip"
	}
	return "if lines stand above the names, give read_csv their number as skip"
}

// warnOfDoubts is for the columns that a query names.
func (s *Session) warnOfDoubts(src *Source, m mentions) {
	for _, d := range src.doubts {
		if (d.misleads || d.misleadsInText && m.joinsTexts) && slices.Contains(m.names, engine.Fold(d.column)) {
			s.lake.warn(src.title() + ": " + d.message)
		}
	}
}

// withHints adds to an error of DuckDB's binder what in the files may have caused it: a value that made a column
// text, or a title where the names should be.
func (s *Session) withHints(sql string, err error) error {
	if !strings.HasPrefix(err.Error(), "Binder Error") {
		return err
	}
	var hints []string
	for _, src := range s.sources {
		src = src.asListed()
		for _, d := range src.doubts {
			if d.explains != "" && strings.Contains(err.Error(), d.explains) && strings.Contains(engine.Fold(sql), engine.Fold(d.column)) {
				hints = append(hints, d.message)
			}
		}
		if src.format() != datafile.CSV || src.Files == nil {
			continue
		}
		var columns []string
		for _, column := range src.Columns {
			columns = append(columns, column.Name+" "+column.Type)
		}
		hints = append(hints, fmt.Sprintf("%s has the columns %.200s", src.Files[0].Path, strings.Join(columns, ", ")))
	}
	if hints == nil {
		return err
	}
	return fmt.Errorf("%s; DuckDB said: %w", strings.Join(hints, "; "), err)
}
