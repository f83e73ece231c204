package filetable

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/csvfile"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// layout is the columns of a file, and of any others like it.
type layout struct {
	file    datafile.File
	columns []contract.Column
	// schema is an index into [Source.schemas], for Parquet.
	schema int
}

func columnIn(columns []contract.Column, name string) *contract.Column {
	if at := slices.IndexFunc(columns, func(c contract.Column) bool { return sameName(c.Name, name) }); at >= 0 {
		return &columns[at]
	}
	return nil
}

// lacking returns a column of another layout that this one has not, or "".
func (l layout) lacking(other layout) string {
	if slices.Equal(l.columns, other.columns) {
		return ""
	}
	for _, column := range other.columns {
		if columnIn(l.columns, column.Name) == nil {
			return column.Name
		}
	}
	return ""
}

// difference is the error for files that cannot be combined without a loss or a doubt.
type difference struct{ what, reader string }

func (d difference) Error() string {
	return fmt.Sprintf("the files' columns differ: %s; to combine them all the same, write %s('...', union_by_name = true) in the SQL", d.what, d.reader)
}

// checkNames wants one file that has every column, unless the user has asked for a union. Otherwise a column may have been
// renamed, or the files may be of different tables. A column that the newest file lacks is in doubt.
func (src *Source) checkNames(layouts []layout, isByName bool) error {
	widest := slices.MaxFunc(layouts, func(a, b layout) int { return len(a.columns) - len(b.columns) })
	newest := layouts[0]
	for _, l := range layouts {
		if extra := widest.lacking(l); extra != "" && !isByName {
			return difference{fmt.Sprintf("%s has the column %s, and %s has %s in its place", widest.file.Path, l.lacking(widest), l.file.Path, extra), src.reader}
		}
		if l.file.Modified >= newest.file.Modified {
			newest = l
		}
	}
	for _, column := range widest.columns {
		if columnIn(newest.columns, column.Name) == nil && !isByName {
			message := fmt.Sprintf("%s is not in the newest file, %s, and is NULL in its rows", column.Name, newest.file.Path)
			src.doubts = append(src.doubts, doubt{column: column.Name, message: message, misleads: true})
		}
	}
	return nil
}

// combination is how Parquet files are read whose columns are not all the table's.
type combination struct {
	// united are the columns as DuckDB unites them, and columns the same with the table's types.
	united, columns []contract.Column
	// isUnion is set if the files differ from each other, and examples has one of each schema.
	isUnion  bool
	examples []datafile.File
}

func (src *Source) isUnion() bool { return src.combined != nil && src.combined.isUnion }

// layouts returns the newest file of each schema, in the order in which the schemas first appear.
func (src *Source) layouts() (layouts []layout) {
	places := map[int]int{}
	for _, f := range src.footers {
		at, known := places[f.Schema]
		if !known {
			places[f.Schema] = len(layouts)
			layouts = append(layouts, layout{f.File, src.schemas[f.Schema].Columns, f.Schema})
		} else if f.Modified >= layouts[at].file.Modified {
			layouts[at].file = f.File
		}
	}
	return layouts
}

// combine matches the files' columns by name, and gives each a type that keeps all of its values. It is nil if the
// files agree as they are.
func (s *Session) combine(ctx context.Context, src *Source, isByName bool) (*combination, error) {
	layouts := src.layouts()
	if err := src.checkNames(layouts, isByName); err != nil {
		return nil, err
	}
	c := &combination{}
	for _, l := range layouts {
		c.examples = append(c.examples, l.file)
		c.isUnion = c.isUnion || !sameColumns(l.columns, layouts[0].columns)
		for _, column := range l.columns {
			if columnIn(c.columns, column.Name) != nil {
				continue
			}
			united, own, err := s.combineColumn(ctx, src, layouts, column.Name)
			if err != nil {
				return nil, err
			}
			c.united = append(c.united, contract.Column{Name: column.Name, Type: united})
			c.columns = append(c.columns, contract.Column{Name: column.Name, Type: own})
		}
	}
	if !c.isUnion && sameColumns(c.united, c.columns) {
		return nil, nil
	}
	return c, nil
}

// sameColumns disregards their order.
func sameColumns(a, b []contract.Column) bool {
	return len(a) == len(b) && !slices.ContainsFunc(a, func(column contract.Column) bool {
		other := columnIn(b, column.Name)
		return other == nil || other.Type != column.Type
	})
}

// combineColumn returns the type in which DuckDB unites a column, and the table's type for it. Files that have only
// NULLs in it have no say in the second.
func (s *Session) combineColumn(ctx context.Context, src *Source, layouts []layout, name string) (united, own string, err error) {
	typeOf := func(l layout) string { return columnIn(l.columns, name).Type }
	holders := slices.DeleteFunc(slices.Clone(layouts), func(l layout) bool { return columnIn(l.columns, name) == nil })
	declared, value := typeIn(src.declared.Columns, name), sqltree.DoubleQuote(name)
	if declared == csvfile.Zoned {
		declared = zonedType
	}
	if first := typeOf(holders[0]); !slices.ContainsFunc(holders, func(l layout) bool { return typeOf(l) != first }) && (declared == "" || declared == first) {
		return first, first, nil
	}
	var all, filled []string
	var valued []layout
	for _, l := range holders {
		all = append(all, typeOf(l))
		if l.file.Path, err = s.fileWhere(ctx, src, l.schema, value+" IS NOT NULL"); err != nil {
			return "", "", err
		}
		if l.file.Path != "" {
			filled, valued = append(filled, typeOf(l)), append(valued, l)
		}
	}
	if united, err = s.unitedType(ctx, all); err != nil || hasName(src.keysOfPaths(), name) {
		return united, united, err
	}
	switch {
	case declared != "":
		own = declared
	case filled == nil:
		own = united
	default:
		if own, err = s.unitedType(ctx, filled); err != nil {
			return "", "", err
		}
	}
	for _, l := range valued {
		// Any value comes back from text as it was, but a column becomes text only if it is declared so.
		for step, to := range []string{united, own} {
			changed := changedByCast(value, typeOf(l), to)
			if changed == "" || to == csvfile.Text && (step == 0 || declared != "") {
				continue
			}
			path, err := s.fileWhere(ctx, src, l.schema, changed)
			switch {
			case err != nil:
				return "", "", err
			case path != "" && to == declared:
				return "", "", fmt.Errorf("%s is declared as %s, which does not keep the %s values of %s; declare another type", name, declared, typeOf(l), path)
			case path != "":
				other := holders[slices.IndexFunc(holders, func(h layout) bool { return typeOf(h) != typeOf(l) })]
				return "", "", difference{fmt.Sprintf("%s is %s in %s but %s in %s, and %s would not keep its values", name, typeOf(l), path, typeOf(other), other.file.Path, to), src.reader}
			}
		}
	}
	return united, own, nil
}

// unitedType asks DuckDB what a union makes of some types.
func (s *Session) unitedType(ctx context.Context, types []string) (string, error) {
	var branches []string
	for _, typ := range types {
		branches = append(branches, "SELECT CAST(NULL AS "+typ+") AS c")
	}
	columns, err := s.ColumnsOf(ctx, "("+strings.Join(branches, " UNION ALL BY NAME ")+")")
	if err != nil {
		return "", err
	}
	return columns[0].Type, nil
}

// fileWhere returns a file of one schema that has a row which meets a condition, or "". That there is none is remembered.
func (s *Session) fileWhere(ctx context.Context, src *Source, schema int, condition string) (string, error) {
	isOpen := func(f Footer) bool { return f.Schema == schema && !slices.Contains(f.Unmet, condition) }
	var files []datafile.File
	for _, f := range src.footers {
		if isOpen(f) {
			files = append(files, f.File)
		}
	}
	if files == nil {
		return "", nil
	}
	if err := s.setList(ctx, batchVariable, files); err != nil {
		return "", err
	}
	const path = sqltree.Prefix + "path"
	rows, err := s.Collect(ctx, fmt.Sprintf("SELECT %s FROM read_parquet(getvariable('%s'), filename := %s, hive_partitioning := false) WHERE %s LIMIT 1",
		path, batchVariable, engine.Literal(path), condition))
	if err != nil {
		return "", err
	}
	if len(rows) > 0 {
		return rows[0][0].Text, nil
	}
	src.footers = slices.Clone(src.footers)
	for i, f := range src.footers {
		if isOpen(f) {
			src.footers[i].Unmet = append(slices.Clip(f.Unmet), condition)
		}
	}
	return "", s.lake.remember(src, notes{Footers: src.footers, Schemas: src.schemas, Ranged: src.RangedNames})
}

// items selects the table's columns from files that have some columns. Hive keys are left as the reader gives them.
func (c *combination) items(from []contract.Column, keys []string) string {
	var items, replaced []string
	for i, column := range c.columns {
		name, own := sqltree.DoubleQuote(column.Name), columnIn(from, column.Name)
		value := name
		switch {
		case hasName(keys, column.Name):
			replaced = append(replaced, name)
		case own == nil:
			value = "CAST(NULL AS " + column.Type + ")"
		default:
			replaced = append(replaced, name)
			for _, typ := range slices.Compact([]string{own.Type, c.united[i].Type, column.Type})[1:] {
				value = "CAST(" + value + " AS " + typ + ")"
			}
		}
		items = append(items, value+" AS "+name)
	}
	return strings.Join(items, ", ") + ", * EXCLUDE (" + strings.Join(replaced, ", ") + ")"
}
