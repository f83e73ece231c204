package filetable

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/csvfile"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
)

// checkCSV tells the reader all that the user has not. Left to guess, DuckDB takes rows for comments or for a title, and
// rounds a fraction that comes after its first 20,480 rows.
func (s *Session) checkCSV(ctx context.Context, src *Source) error {
	request, err := s.csvRequestOf(ctx, src)
	if err != nil {
		return err
	}
	if request.isTyped {
		src.fixDialect(csvfile.Header{Skip: request.dialect.Skip}, true)
		return s.checkText(ctx, src)
	}
	files, err := s.readCSV(ctx, src, request)
	if err != nil {
		return err
	}
	if first := files[0]; !request.knowsNames && first.MayLackNames() {
		if src.isNamed {
			s.lake.warn(fmt.Sprintf("%s: the first line of %s is taken for names, though it looks like a row; "+
				"set skip: 0 if it has names, or else write read_csv with header = false in the SQL", src.title(), first.path))
		} else {
			s.lake.warn(fmt.Sprintf("%s: the first line of %s is taken for a row, since it looks like one; write read_csv with header = true or false", src.title(), first.path))
			request.dialect.NoNames = true
			if files, err = s.readCSV(ctx, src, request); err != nil {
				return err
			}
		}
	}
	if err := s.checkLayouts(src, request, files); err != nil {
		return err
	}
	columns, err := src.combineCSV(files, request.isByName)
	if err != nil {
		return err
	}
	request.dialect.IsSpaced = files[0].IsSpaced()
	request.isSniffed = !request.isPlain || !haveSameNames(files)
	read, err := s.chooseTypes(ctx, src, request, columns, files[0].Delimiter == "," && len(columns) > 1)
	if err != nil {
		return err
	}
	src.configureCSV(request, files, read)
	s.passOverEmptyRows(src, request, files, read)
	return nil
}

// fixDialect gives the reader what it lacks of a file's dialect. knowsSkip is set if top says where the names are.
func (src *Source) fixDialect(top csvfile.Header, knowsSkip bool) {
	if top.Delimiter != "" {
		src.supply("delim", engine.Literal(top.Delimiter))
	}
	if knowsSkip {
		src.supply("skip", strconv.Itoa(top.Skip))
	}
	if _, given := src.option("quote"); !given {
		src.supply("quote", `'"'`)
		src.supply("escape", `'"'`)
	}
	src.supply("comment", "''")
}

// configureCSV gives the reader its dialect and columns.
func (src *Source) configureCSV(request csvRequest, files []csvFile, columns []contract.Column) {
	first := files[0]
	all := func(holds func(csvFile) bool) bool {
		return !slices.ContainsFunc(files, func(f csvFile) bool { return !holds(f) })
	}
	src.fixDialect(first.Header, first.KnowsSkip)
	src.supply("header", strconv.FormatBool(!request.dialect.NoNames))
	switch {
	case all(func(f csvFile) bool { return f.IsGzip }):
		src.supply("compression", "'gzip'")
	case all(func(f csvFile) bool { return !f.IsGzip && !f.IsRetold }):
		src.supply("compression", "'none'")
	}
	// The option also lets rows of any width through, so every row must have been measured.
	src.isRegular = all(func(f csvFile) bool { return !f.IsRetold })
	if src.isRegular && slices.ContainsFunc(files, csvFile.MixesLineEnds) {
		src.supply("strict_mode", "false")
	}
	if !request.isSniffed {
		src.options = append(src.options, option{"auto_detect", "false"}, option{"columns", typesOf(columns)})
		return
	}
	src.options = append(src.options, option{"types", typesOf(columns)}, option{"union_by_name", strconv.FormatBool(!haveSameNames(files) || request.isByName)})
}

// haveSameNames wants them in the same order.
func haveSameNames(files []csvFile) bool {
	first := files[0].ColumnNames()
	return !slices.ContainsFunc(files, func(f csvFile) bool { return !slices.EqualFunc(f.ColumnNames(), first, sameName) })
}

func sameName(a, b string) bool { return engine.Fold(a) == engine.Fold(b) }

func hasName(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return sameName(other, name) })
}

// typesOf prints columns as a struct of their types.
func typesOf(columns []contract.Column) string {
	fields := make([]string, len(columns))
	for i, column := range columns {
		fields[i] = engine.Literal(column.Name) + ": " + engine.Literal(column.Type)
	}
	return "{" + strings.Join(fields, ", ") + "}"
}

// checkLayouts looks for what a spreadsheet has around its table.
func (s *Session) checkLayouts(src *Source, request csvRequest, files []csvFile) error {
	var totals, units []string
	for _, f := range files {
		if f.Delimiter != files[0].Delimiter || f.IsSpaced() != files[0].IsSpaced() || f.Skip != files[0].Skip {
			return fmt.Errorf("%s and %s have different delimiters, or their names on different lines; make a table of each kind", files[0].path, f.path)
		}
		if !request.knowsNames && !request.knowsSkip && !request.dialect.NoNames && f.MayStartWithTitle() {
			return fmt.Errorf("line %d of %s leaves many columns with no name, as a title does; %s", f.Skip+1, f.path, src.skipAdvice())
		}
		if f.MayEndInTotal() {
			totals = append(totals, fmt.Sprintf("%s (%q)", f.path, f.LastLabel))
		}
		if f.MayStartWithUnits() {
			units = append(units, f.path)
		}
	}
	if totals != nil {
		s.lake.warn(fmt.Sprintf("%s: the last row of %s may be a total, and counts as any row does; remove it, or leave it out in the SQL", src.title(), someOf(totals)))
	}
	if units != nil {
		s.lake.warn(fmt.Sprintf("%s: the first row of %s has text above numbers or dates, as a row of units has, and counts as any row does", src.title(), someOf(units)))
	}
	return nil
}

// passOverEmptyRows drops the rows of bare delimiters that a spreadsheet leaves below its table. If there are others among
// the data, they are all rows of NULLs.
func (s *Session) passOverEmptyRows(src *Source, request csvRequest, files []csvFile, columns []contract.Column) {
	at := slices.IndexFunc(files, func(f csvFile) bool { return f.EmptyBelow > 0 })
	if at < 0 || len(columns) == 1 || !request.isPlain || request.dialect.Nulls != nil {
		return
	}
	if slices.ContainsFunc(files, func(f csvFile) bool { return f.EmptyAbove > 0 }) {
		s.lake.warn(fmt.Sprintf("%s: %s ends in rows of bare delimiters, which count as rows of NULLs since the data has others", src.title(), files[at].path))
		return
	}
	s.lake.warn(fmt.Sprintf("%s: %s ends in rows of bare delimiters, which are not counted", src.title(), files[at].path))
	var tests []string
	for _, column := range columns {
		tests = append(tests, request.textOf(column.Name)+" IS NOT NULL")
	}
	src.condition = strings.Join(tests, " OR ")
}

// csvColumn is a column of all the files that have it.
type csvColumn struct {
	csvfile.Column
	name    string
	isNamed bool
}

// combineCSV matches the files' columns by name.
func (src *Source) combineCSV(files []csvFile, isByName bool) (columns []csvColumn, err error) {
	var layouts []layout
	places := map[string]int{}
	for i, f := range files {
		own := layout{file: src.Files[i]}
		for at, name := range f.ColumnNames() {
			place, known := places[engine.Fold(name)]
			if !known {
				place = len(columns)
				places[engine.Fold(name)] = place
				columns = append(columns, csvColumn{name: name})
			}
			columns[place].Merge(f.Columns[at])
			columns[place].isNamed = columns[place].isNamed || f.Names[at] != ""
			if f.Names[at] != "" || !f.Columns[at].IsEmpty() {
				own.columns = append(own.columns, contract.Column{Name: name})
			}
		}
		layouts = append(layouts, own)
	}
	return columns, src.checkNames(layouts, isByName)
}
