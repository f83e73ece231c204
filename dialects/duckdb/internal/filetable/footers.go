package filetable

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/csvfile"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

var (
	// UnknownExtremes are those of a row group whose footer has none.
	UnknownExtremes = Extremes{Min: math.Inf(-1), Max: math.Inf(1)}
	// NoValues are those of one that has only NULLs.
	NoValues = Extremes{Min: math.Inf(1), Max: math.Inf(-1)}
)

// ranged lists the columns whose extremes are taken from footers.
func (src *Source) ranged() (columns []contract.Column) {
	keys := src.partitionKeys()
	for _, column := range src.Columns {
		isKey := slices.ContainsFunc(keys, func(key string) bool { return engine.Fold(key) == engine.Fold(column.Name) })
		if engine.TypeNamed(column.Type).Literal != nil && column.Type != "INTERVAL" && !isKey {
			columns = append(columns, column)
		}
	}
	return columns
}

// measureFiles reads the row groups of the files at some places, unless they are known from an earlier query or night.
func (s *Session) measureFiles(ctx context.Context, src *Source, places []int) error {
	columns := src.ranged()
	var names []string
	for _, column := range columns {
		names = append(names, column.Name+" "+column.Type)
	}
	if !slices.Equal(src.RangedNames, names) {
		src.footers, src.RangedNames = slices.Clone(src.footers), names
		for i := range src.footers {
			src.footers[i].Measured = false
		}
	}
	unread := slices.DeleteFunc(slices.Clone(places), func(at int) bool { return src.footers[at].Measured })
	if len(unread) == 0 {
		return nil
	}
	footers := slices.Clone(src.footers)
	err := s.readFooters(ctx, footers, unread, extremesSQL(columns), func(f *Footer, rows [][]rowset.Value) error {
		f.measure(rows, len(columns))
		f.markAbsent(src.schemas[f.Schema].Columns, columns)
		return nil
	})
	if err != nil {
		return err
	}
	src.footers = footers
	return s.lake.remember(src, notes{Footers: footers, Schemas: src.schemas, Ranged: names})
}

// extremesSQL selects, for each row group of each file, its first column and those that are ranged.
func extremesSQL(columns []contract.Column) string {
	number, least, greatest := "CASE lower(path_in_schema) WHEN NULL THEN 0", "CASE c WHEN -1 THEN CAST(NULL AS DOUBLE)", "CASE c WHEN -1 THEN CAST(NULL AS DOUBLE)"
	for i, column := range columns {
		end := func(field string) string {
			return fmt.Sprintf(" WHEN %d THEN %s", i, engine.TypeNamed(column.Type).Number("TRY_CAST("+field+" AS "+column.Type+")"))
		}
		number += fmt.Sprintf(" WHEN lower(%s) THEN %d", engine.Literal(column.Name), i)
		least, greatest = least+end("stats_min_value"), greatest+end("stats_max_value")
	}
	return strings.Join([]string{
		"SELECT file_name, row_group_id, row_group_num_rows,", number, "ELSE -1 END AS c,", least, "END,", greatest, "END,",
		"stats_null_count = row_group_num_rows, CASE WHEN type IN ('FLOAT', 'DOUBLE') THEN stats_nan_count ELSE 0 END",
		"FROM parquet_metadata(getvariable('" + batchVariable + "')) WHERE column_id = 0 OR c >= 0",
	}, " ")
}

// measure fills a footer from its rows of [extremesSQL], for so many ranged columns.
func (f *Footer) measure(rows [][]rowset.Value, width int) {
	groups := 0
	for _, row := range rows {
		groups = max(groups, int(row[1].Int)+1)
	}
	f.Measured, f.Groups, f.Ranges = true, make([]int64, groups), slices.Repeat([]Extremes{UnknownExtremes}, groups*width)
	seen, isClash := make([]bool, groups*width), false
	for _, row := range rows {
		group, column, allNull, nans := int(row[1].Int), int(row[3].Int), row[6], row[7]
		if f.Groups[group] = row[2].Int; column < 0 {
			continue
		}
		at := group*width + column
		isClash, seen[at] = isClash || seen[at], true
		e := &f.Ranges[at]
		switch r := outlier.ReadRange(row[4], row[5]); {
		case allNull.Int != 0:
			*e = NoValues
		case r != nil && nans.Int == 0 && r.Min <= r.Max:
			*e = Extremes{Min: r.Min, Max: r.Max, MayHideNaN: nans.Null}
		}
	}
	// DuckDB renames a column whose name another has in any letter case, so names no longer say whose extremes are whose.
	if isClash {
		f.Ranges = slices.Repeat([]Extremes{UnknownExtremes}, groups*width)
	}
}

// markAbsent gives no values to the ranged columns that a file has not, or has with the type of NULL.
func (f *Footer) markAbsent(own, ranged []contract.Column) {
	for i, column := range ranged {
		if found := columnIn(own, column.Name); found == nil || found.Type == csvfile.Null {
			for group := range f.Groups {
				f.Ranges[group*len(ranged)+i] = NoValues
			}
		}
	}
}

// Rows counts those of the file, once it is measured.
func (f *Footer) Rows() (rows int64) {
	for _, group := range f.Groups {
		rows += group
	}
	return rows
}

// Overlaps reports whether the row group may have a value in a range.
func (e Extremes) Overlaps(r contract.Range) bool { return max(e.Min, r.Min) <= min(e.Max, r.Max) }
