package filetable

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/internal/fault"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltree"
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
	if datafile.IsRemote(pattern) {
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
	paths, err := datafile.List(pattern)
	switch {
	case err != nil:
		return nil, err
	case len(paths) == 0:
		return nil, fmt.Errorf("no Parquet or CSV file matches %s", pattern)
	}
	format, err := commonFormat(paths)
	if err != nil {
		return nil, err
	}
	if format == datafile.CSV {
		src.reader = "read_csv"
	}
	return src, s.open(ctx, src, paths)
}

// commonFormat returns the format of a table's files. One with no extension, as Hive writes them, is taken for Parquet.
func commonFormat(paths []string) (common datafile.Format, err error) {
	for _, path := range paths {
		format := datafile.FormatOf(path)
		switch extension := engine.Fold(filepath.Ext(path)); {
		case extension == "":
			format = datafile.Parquet
		case extension == ".txt":
			format = datafile.CSV
		case format == datafile.Unknown:
			return "", fmt.Errorf("%s is not named as a Parquet or CSV file is; narrow the pattern, or read it in the SQL with a function such as read_json", path)
		}
		if common != "" && format != common {
			return "", fmt.Errorf("%s is %s but %s is %s; narrow the pattern to one format", paths[0], common, path, format)
		}
		common = format
	}
	return common, nil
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
		pattern, found, err := s.find(ctx, written, src.format())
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

// find lists the files of a path in SQL, as DuckDB would, from the report's folder or else from the working directory.
func (s *Session) find(ctx context.Context, written string, format datafile.Format) (pattern string, paths []string, err error) {
	candidates := []string{written}
	if here, _ := os.Getwd(); s.lake.Folder != "" && s.lake.Folder != here && !strings.HasPrefix(written, "~") {
		candidates = slices.Compact([]string{datafile.Under(s.lake.Folder, written), written})
	}
	for _, pattern := range candidates {
		globs := []string{pattern}
		if format != datafile.Unknown { // it may be a folder
			globs = append(globs, pattern+"/**/*."+engine.Fold(string(format)))
		}
		for _, glob := range globs {
			rows, err := s.Collect(ctx, "SELECT file FROM glob("+engine.Literal(glob)+")")
			for _, row := range rows {
				paths = append(paths, row[0].Text)
			}
			if err != nil || paths != nil {
				return glob, paths, err
			}
		}
	}
	return candidates[0], nil, nil
}

// open fixes a source's list of files, checks them and makes its view.
func (s *Session) open(ctx context.Context, src *Source, paths []string) (err error) {
	for _, output := range s.lake.Outputs {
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
	src.variable = s.nextVariable()
	switch {
	case src.format() == datafile.Parquet:
		err = s.checkParquet(ctx, src)
	case src.format() == datafile.CSV && src.isNamed:
		err = s.checkCSV(ctx, src)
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
	if src.Files != nil {
		if err := s.setFiles(ctx, src, s.canAbridge(src)); err != nil {
			return err
		}
	}
	if err := s.keepOwnColumns(ctx, src); err != nil {
		return err
	}
	view := sqltree.DoubleQuote(src.name)
	if err := s.Exec(ctx, "CREATE TEMP VIEW "+view+" AS FROM "+src.call(src.list())); err != nil {
		return err
	}
	src.Name = sqltree.Name{"temp", "main", src.name}
	if src.Columns, err = s.ColumnsOf(ctx, view); err != nil {
		return err
	}
	if src.format() == datafile.Unknown || src.Files == nil && src.Obstacle == "" {
		src.Obstacle = "is neither Parquet nor CSV"
	}
	s.sources = append(s.sources, src)
	return s.useAnyCopy(ctx, src)
}
