package filetable

import (
	"context"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

func folderOf(file datafile.File) string {
	folder, _ := filepath.Split(file.Path)
	return folder
}

// partitionsOf returns the keys and the values of the folders named key=value in a path.
func partitionsOf(folder string) (keys, values []string) {
	for element := range strings.SplitSeq(filepath.ToSlash(folder), "/") {
		if key, value, found := strings.Cut(element, "="); found && key != "" && !strings.ContainsAny(key, "?\n") && !strings.ContainsAny(value, "=?\n") && !slices.Contains(keys, key) {
			keys, values = append(keys, key), append(values, value)
		}
	}
	return keys, values
}

// hiveNull is Hive's name for a partition whose key is NULL.
const hiveNull = "__HIVE_DEFAULT_PARTITION__"

// keysOfPaths lists the Hive keys that the reader makes columns of. DuckDB takes them if every file has the same ones.
func (src *Source) keysOfPaths() []string {
	_, hasSchema := src.option("schema")
	if hive, _ := src.option("hive_partitioning"); hive == "false" || hasSchema || src.Files == nil || !src.readsRows() {
		return nil
	}
	keys, _ := partitionsOf(folderOf(src.Files[0]))
	sorted := slices.Sorted(slices.Values(keys))
	for _, file := range src.outline() {
		if own, _ := partitionsOf(folderOf(file)); !slices.Equal(slices.Sorted(slices.Values(own)), sorted) {
			return nil
		}
	}
	return keys
}

// partitionKeys lists the Hive partitions that are columns of the view.
func (src *Source) partitionKeys() []string {
	return slices.DeleteFunc(src.keysOfPaths(), func(key string) bool { return src.Column(key) == nil })
}

// keepOwnColumns stops a folder named key=value that the report itself lies in from replacing a column of the files, or
// a partition further down. DuckDB sees that folder only because paths are made to start from the report's.
func (s *Session) keepOwnColumns(ctx context.Context, src *Source) error {
	hive, given := src.option("hive_partitioning")
	if src.Files == nil || hive == "false" || !src.readsRows() {
		return nil
	}
	shared, folder := filepath.Clean(s.lake.Folder), folderOf(src.Files[0])
	for !strings.HasPrefix(folder, shared+string(filepath.Separator)) && shared != filepath.Dir(shared) {
		shared = filepath.Dir(shared)
	}
	above, _ := partitionsOf(shared)
	if above == nil {
		return nil
	}
	off, bare := option{"hive_partitioning", "false"}, *src
	bare.options = slices.DeleteFunc(slices.Clone(src.options), func(o option) bool { return strings.HasPrefix(o.name, "hive_") })
	var err error
	if bare.Columns, err = s.ColumnsOf(ctx, bare.call(bare.list(), off)); err != nil {
		return err
	}
	below, _ := partitionsOf(strings.TrimPrefix(folder, shared))
	for _, key := range above {
		switch {
		case bare.Column(key) == nil && !slices.ContainsFunc(below, func(other string) bool { return engine.Fold(other) == engine.Fold(key) }):
		case below == nil && !given:
			src.options = slices.Concat(bare.options, []option{off})
			return nil
		default:
			return fmt.Errorf("DuckDB would take %s from the name of the folder %s, in place of the files' own; rename that folder, or move the report and its files out of it", key, shared)
		}
	}
	return nil
}

// partitionOptions make any part of a source's files have the partitions that the whole has, with their types.
func (src *Source) partitionOptions() string {
	var columns []contract.Column
	for _, key := range src.partitionKeys() {
		columns = append(columns, *src.Column(key))
	}
	if columns == nil {
		return "hive_partitioning := false"
	}
	return "hive_partitioning := true, hive_types := " + typesOf(columns)
}

// partition is a folder of files.
type partition struct {
	// kept is set unless the query's filters rule it out.
	kept bool
	// values has that of each key whose type has a range.
	values map[string]Extremes
}

// fileFilter is what EXPLAIN shows of the partitions that one scan reads.
type fileFilter struct {
	// conditions are SQL, one after another with nothing between them, and scanning is "kept/all".
	conditions, scanning string
}

// partitions evaluates a source's keys and file filters for each of its folders. The filters are text that is meant
// for people, so nothing is ruled out unless each keeps just as many files as DuckDB says that it does.
func (s *Session) partitions(ctx context.Context, src *Source, filters []fileFilter) (map[string]partition, error) {
	keys, planned := src.partitionKeys(), src.Files
	if src.abridged {
		planned = src.outline()
	}
	var folders []string
	counts, all := map[string]int{}, map[string]partition{}
	for _, file := range planned {
		if counts[folderOf(file)]++; counts[folderOf(file)] == 1 {
			folders, all[folderOf(file)] = append(folders, folderOf(file)), partition{kept: true}
		}
	}
	if len(keys) == 0 {
		return all, nil
	}
	var items []string
	for _, key := range keys {
		item := "CAST(NULL AS DOUBLE)"
		if m := engine.TypeNamed(src.Column(key).Type); m.Literal != nil {
			item = m.Number(sqltree.DoubleQuote(key))
		}
		items = append(items, item)
	}
	for _, filter := range filters {
		items = append(items, "("+conjunction(filter.conditions)+") IS TRUE")
	}
	if err := s.setTexts(ctx, batchVariable, partitionValues(keys, folders)); err != nil {
		return nil, err
	}
	rows, err := s.Collect(ctx, "SELECT "+strings.Join(items, ", ")+" FROM "+src.partitionsSQL(keys, len(folders)))
	if err != nil && len(filters) > 0 && ctx.Err() == nil {
		return s.partitions(ctx, src, nil)
	}
	agree := len(filters) > 0
	for i, filter := range filters {
		kept := 0
		for at, row := range rows {
			kept += int(row[len(keys)+i].Int) * counts[folders[at]]
		}
		agree = agree && filter.scanning == fmt.Sprintf("%d/%d", kept, len(planned))
	}
	for at, row := range rows {
		p := partition{kept: !agree, values: map[string]Extremes{}}
		for i, key := range keys {
			if p.values[engine.Fold(key)] = UnknownExtremes; !row[i].Null {
				p.values[engine.Fold(key)] = Extremes{Min: outlier.Sorted(row[i].Float), Max: outlier.Sorted(row[i].Float)}
			}
		}
		for i := range filters {
			p.kept = p.kept || row[len(keys)+i].Int != 0
		}
		all[folders[at]] = p
	}
	return all, err
}

// partitionValues lists the value of each key in the first folder, then in the second, and so on.
func partitionValues(keys, folders []string) (list []string) {
	for _, folder := range folders {
		own, values := partitionsOf(folder)
		for _, key := range keys {
			value := values[slices.Index(own, key)]
			if decoded, err := url.PathUnescape(value); err == nil {
				value = decoded
			}
			list = append(list, value)
		}
	}
	return list
}

// partitionsSQL is a relation with the typed keys of so many folders, in order, from the list of [partitionValues].
func (src *Source) partitionsSQL(keys []string, folders int) string {
	var columns []string
	for i, key := range keys {
		value := fmt.Sprintf("unnest(list_slice(getvariable('%s'), %d, %d, %d))", batchVariable, i+1, folders*len(keys), len(keys))
		columns = append(columns, fmt.Sprintf("TRY_CAST(nullif(%s, '%s') AS %s) AS %s", value, hiveNull, src.Column(key).Type, sqltree.DoubleQuote(key)))
	}
	return "(SELECT " + strings.Join(columns, ", ") + ")"
}

// conjunction puts AND between conditions that EXPLAIN has run together, as in "(a = 1)(b = 2)".
func conjunction(conditions string) string {
	var sql []byte
	var quote byte
	for i, depth := 0, 0; i < len(conditions); i++ {
		c := conditions[i]
		switch sql = append(sql, c); {
		case c == quote:
			quote = 0
		case quote != 0:
		case c == '\'' || c == '"':
			quote = c
		case c == '(':
			depth++
		case c == ')':
			if depth--; depth == 0 && i+1 < len(conditions) && conditions[i+1] != ' ' && conditions[i+1] != ':' {
				sql = append(sql, " AND "...)
			}
		}
	}
	return string(sql)
}
