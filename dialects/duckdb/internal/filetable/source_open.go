package filetable

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/pilotdb/pilotdb/dialects/internal/fault"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

func (s *Session) listed(written string, named bool) *Source {
	if at := slices.IndexFunc(s.sources, func(src *Source) bool { return src.Written == written && src.isNamed == named }); at >= 0 {
		return s.sources[at]
	}
	return nil
}

// namedSource returns the source of one of [Config.Tables].
func (s *Session) namedSource(ctx context.Context, name string) (src *Source, err error) {
	if src := s.listed(name, true); src != nil {
		return src, nil
	}
	defer func() {
		if err != nil {
			src, err = nil, fmt.Errorf("table %s: %w", name, err)
		}
	}()
	pattern := datafile.Under(s.lake.Folder, s.lake.Tables[name])
	src = &Source{name: name, Written: name, isNamed: true, patterns: []string{pattern}, reader: "read_parquet"}
	if src.declared, err = s.lake.Declarations[name].Checked(); err != nil {
		return nil, err
	}
	if datafile.IsRemote(pattern) {
		if src.declared.IsForCSV() || len(src.declared.Columns) > 0 {
			return nil, errors.New("remote files take no declared types or CSV options; write read_csv or read_parquet with its options in the SQL")
		}
		if datafile.FormatOf(pattern) == datafile.CSV {
			src.reader = "read_csv"
		}
		src.Obstacle = "is remote, and only files on this machine are sampled"
		// The URL may hold a token, and a variable keeps it out of the audit log.
		src.variable = s.nextVariable()
		if err := s.setTexts(ctx, src.variable, src.patterns); err != nil {
			return nil, err
		}
		return src, s.mount(ctx, src)
	}
	listing, err := datafile.List(pattern)
	if err == nil {
		err = s.accept(src, listing)
	}
	switch {
	case err != nil:
		return nil, err
	case len(listing.Paths) == 0:
		return nil, fmt.Errorf("no Parquet or CSV file matches %s", pattern)
	}
	format, err := commonFormat(listing, src.declared)
	if err != nil {
		return nil, err
	}
	if format == datafile.CSV {
		src.reader = "read_csv"
	}
	return src, s.open(ctx, src, listing.Paths)
}

// inlineSource returns the source for paths in SQL. It is nil if DuckDB must find the files itself.
func (s *Session) inlineSource(ctx context.Context, src *Source, patterns []string) (*Source, error) {
	if known := s.listed(src.Written, false); known != nil {
		return known, nil
	}
	if slices.ContainsFunc(patterns, datafile.IsRemote) {
		return nil, nil
	}
	var paths []string
	for _, written := range patterns {
		pattern, found, err := s.find(ctx, src, written)
		if err != nil {
			return nil, err
		}
		// Some readers take a pattern that matches nothing for an empty table.
		_, mayBeEmpty := src.option("allow_empty")
		if len(found) == 0 && (mayBeEmpty || slices.Contains([]string{"glob", "read_text", "read_blob"}, src.reader)) {
			src.patterns = append(src.patterns, pattern)
			continue
		}
		if len(found) == 0 {
			return nil, fmt.Errorf("no file matches %s", pattern)
		}
		src.patterns, paths = append(src.patterns, pattern), append(paths, found...)
	}
	src.name = s.freeName(src.name)
	return src, s.open(ctx, src, paths)
}

// open fixes a source's list of files, checks them and makes its view.
func (s *Session) open(ctx context.Context, src *Source, paths []string) (err error) {
	for _, output := range s.lake.Outputs {
		if src.isOneFormat && datafile.FormatOf(output) != src.format() {
			continue
		}
		if slices.ContainsFunc(src.patterns, func(pattern string) bool { return datafile.Covers(pattern, output) }) {
			return fmt.Errorf("the sink %s would write into %s, which the report reads; choose another path", output, src.Written)
		}
	}
	if len(paths) == 0 {
		return s.mount(ctx, src)
	}
	if src.Files, err = datafile.Stat(paths); errors.Is(err, fs.ErrNotExist) {
		return &fault.Passing{Err: err}
	} else if err != nil {
		return err
	}
	if src.format() != datafile.CSV {
		if err := s.WillRead(ctx, src.Files); err != nil {
			return err
		}
	}
	src.variable = s.nextVariable()
	switch {
	case src.format() == datafile.Parquet:
		err = s.checkParquet(ctx, src)
	case src.format() == datafile.CSV:
		err = s.checkCSV(ctx, src)
	case src.readsRows():
		err = s.checkText(ctx, src)
	}
	if err == nil {
		err = s.mount(ctx, src)
	}
	if err != nil {
		if changed := src.unchanged(); changed != nil {
			return changed
		}
	}
	return err
}

func (s *Session) nextVariable() string {
	return fmt.Sprintf("%sfiles_%d", sqltree.Prefix, len(s.sources))
}

func (s *Session) mount(ctx context.Context, src *Source) (err error) {
	switch {
	case src.isUnion():
		err = s.setList(ctx, src.variable, src.combined.examples)
	case src.Files != nil:
		err = s.setFiles(ctx, src, s.canAbridge(src))
	}
	if err != nil {
		return err
	}
	if err := s.keepOwnColumns(ctx, src); err != nil {
		return err
	}
	keys := src.keysOfPaths()
	if err := s.typeKeys(ctx, src, keys); err != nil {
		return err
	}
	// A Hive key takes the place of the files' own column.
	src.conversions = slices.DeleteFunc(src.conversions, func(c conversion) bool { return hasName(keys, c.column) })
	view := sqltree.DoubleQuote(src.name)
	if err := s.Exec(ctx, "CREATE TEMP VIEW "+view+" AS "+src.selection(src.call(src.list()), nil)); err != nil {
		return err
	}
	src.Name = sqltree.Name{"temp", "main", src.name}
	if src.Columns, err = s.ColumnsOf(ctx, view); err != nil {
		return err
	}
	if err := src.checkDeclared(); err != nil {
		return errors.Join(err, s.ExecUnrecorded(ctx, "DROP VIEW "+view))
	}
	if src.isUnion() {
		if err := s.setFiles(ctx, src, s.canAbridge(src)); err != nil {
			return err
		}
	}
	if src.format() == datafile.Unknown || src.Files == nil && src.Obstacle == "" {
		src.Obstacle = "is neither Parquet nor CSV"
	}
	s.sources = append(s.sources, src)
	return s.useAnyCopy(ctx, src)
}

// checkDeclared refuses a declared column that the table does not have, since the one that was meant would be guessed.
func (src *Source) checkDeclared() error {
	var names []string
	for _, column := range src.Columns {
		names = append(names, column.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(src.declared.Columns)) {
		if src.Column(name) == nil {
			return fmt.Errorf("columns has %s, which %s does not; %s", name, src.Files[0].Path, yamlfile.Suggest(name, names))
		}
	}
	return nil
}
