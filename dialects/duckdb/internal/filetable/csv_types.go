package filetable

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/csvfile"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// chooseTypes returns the columns as the reader is to give them. It adds to the source the conversions that follow, and
// its doubts. commas is as for [csvfile.Column.Choose].
func (s *Session) chooseTypes(ctx context.Context, src *Source, request csvRequest, columns []csvColumn, commas bool) (read []contract.Column, err error) {
	for name := range request.types {
		if !slices.ContainsFunc(columns, func(c csvColumn) bool { return sameName(c.name, name) }) {
			return nil, fmt.Errorf("the option types has %s, which is not a column of %s", name, src.Files[0].Path)
		}
	}
	for i, column := range columns {
		told := typeIn(request.types, column.name)
		if i < len(request.typesByPlace) {
			told = request.typesByPlace[i]
		}
		if told == "" && request.isText {
			told = csvfile.Text
		}
		if told == "" {
			if told, err = s.chooseType(ctx, src, request, column, commas); err != nil {
				return nil, err
			}
		}
		read = append(read, contract.Column{Name: column.name, Type: told})
	}
	return read, nil
}

// chooseType returns the type that the reader is to give a column, which is text if it is converted afterwards.
func (s *Session) chooseType(ctx context.Context, src *Source, request csvRequest, column csvColumn, commas bool) (read string, err error) {
	convert := func(sql string) (string, error) {
		src.conversions = append(src.conversions, conversion{column.name, sql})
		return csvfile.Text, nil
	}
	value, declared := request.textOf(column.name), typeIn(src.declared.Columns, column.name)
	if column.IsEmpty() && !column.isNamed && declared == "" && !request.dialect.NoNames {
		return convert("") // it comes of a delimiter at the end of each line
	}
	if declared == "" || declared == csvfile.Date || strings.HasPrefix(declared, csvfile.Timestamp) {
		parsed, err := s.byFormat(ctx, request, column, declared)
		if err != nil {
			return "", err
		}
		if parsed != "" {
			return convert(parsed)
		}
	}
	choice := column.Choose(commas)
	if declared != "" {
		if choice, err = column.As(declared); err != nil {
			return "", fmt.Errorf("%s %w; %s", column.name, err, src.mendAdvice(choice.Cause))
		}
	}
	if declared == "" {
		choice = column.DoubtingSerials(column.name, choice)
	}
	src.doubt(column.name, choice)
	switch {
	case choice.Type == csvfile.Null:
		return convert("NULL")
	case choice.IsLocal && request.dialect.Decimal == ',':
		value = "translate(" + value + ", " + engine.Literal(",."+csvfile.GroupMarks) + ", '.')"
	case choice.IsLocal:
		value = "translate(" + value + ", " + engine.Literal(","+csvfile.GroupMarks) + ", '')"
	case choice.IsMeridiem:
		return convert("strptime(trim(" + value + "), ['%Y-%m-%d %I:%M:%S %p', '%Y-%m-%d %I:%M %p'])")
	case request.dialect.IsSpaced && choice.Type == csvfile.Text:
		return convert(value)
	case choice.Type == csvfile.Text:
		return choice.Type, nil
	case request.isSniffed && column.HasTimes(): // DuckDB would read them in a format that it has guessed from any column
	case !request.hasNotation && !request.dialect.IsSpaced && !column.NeedsCast():
		return choice.Type, nil
	}
	return convert("CAST(trim(" + value + ") AS " + choice.Type + ")")
}

// textOf prints a column's value, less any space that belongs to the delimiter before it.
func (r csvRequest) textOf(column string) string {
	value := sqltree.DoubleQuote(column)
	if r.dialect.IsSpaced {
		return "nullif(regexp_replace(CAST(" + value + " AS VARCHAR), '^ ', ''), '')"
	}
	return value
}

var (
	hasClock  = regexp.MustCompile(`%-?[HIMScXT]`)
	hasOffset = regexp.MustCompile(`%[zZ]`)
)

// byFormat returns the SQL that reads a column in the user's format for dates, or "" if its first values are not in that.
// A later one that is not fails the query.
func (s *Session) byFormat(ctx context.Context, request csvRequest, column csvColumn, declared string) (string, error) {
	if column.IsEmpty() {
		return "", nil
	}
	var candidates [][]string
	if format := request.dateFormat; format != "" {
		candidates = append(candidates, []string{format})
		if !hasClock.MatchString(format) {
			candidates = append(candidates, []string{format + " %H:%M:%S", format + " %H:%M", format})
		}
	}
	if request.timeFormat != "" {
		candidates = append(candidates, []string{request.timeFormat})
	}
	for _, formats := range candidates {
		var tests []string
		for _, example := range column.Examples {
			value := engine.Literal(strings.ReplaceAll(strings.TrimSpace(example.Value), "\x00", "?"))
			parsed := "try_strptime(" + value + ", " + listOf(formats) + ")"
			tests = append(tests, parsed+" IS NOT NULL")
			if column.IsDigits() && declared == "" { // strptime would take 2024111 too
				tests = append(tests, "strftime("+parsed+", "+engine.Literal(formats[0])+") = "+value)
			}
		}
		fits, err := s.Texts(ctx, "SELECT CASE WHEN "+strings.Join(tests, " AND ")+" THEN ? END", "yes")
		if err != nil {
			return "", fmt.Errorf("the format %s: %w", formats[0], err)
		}
		if fits[0] != "" {
			return parseSQL(column.name, request.textOf(column.name), formats, declared)
		}
	}
	return "", nil
}

// parseSQL refuses a short year, since %Y takes the 24 of 01.02.24 for the year 24.
func parseSQL(column, value string, formats []string, declared string) (string, error) {
	typ := csvfile.Date
	switch {
	case hasOffset.MatchString(formats[0]):
		typ = csvfile.Zoned
	case hasClock.MatchString(formats[0]):
		typ = csvfile.Timestamp
	}
	if declared == csvfile.Date && typ != declared || declared == csvfile.Timestamp && typ == csvfile.Zoned {
		return "", fmt.Errorf("%s is declared as %s, which would lose a part of its values; declare it as %s", column, declared, strings.ToLower(typ))
	}
	if declared != "" {
		typ = declared
	}
	parsed := "strptime(trim(" + value + "), " + listOf(formats) + ")"
	complaint := engine.Literal(column+" has a year of fewer than four digits, for which the format needs %y: ") + " || " + value
	return fmt.Sprintf("CAST(CASE WHEN year(%[1]s) < 1000 AND NOT regexp_matches(%[2]s, '\\d{4}') THEN error(%[3]s) ELSE %[1]s END AS %[4]s)", parsed, value, complaint, typ), nil
}
