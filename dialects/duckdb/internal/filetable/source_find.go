package filetable

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/datafile"
)

// accept refuses the folder of a table format, and warns of what a listing may have wrong. A glob is taken at its word.
func (s *Session) accept(src *Source, listing datafile.Listing) error {
	switch {
	case listing.Versioned != "" && listing.IsFolder:
		return fmt.Errorf("%s; export it as plain Parquet or, if all of its files count, name them with a glob", listing.Versioned)
	case listing.Versioned != "" && listing.Paths != nil:
		s.lake.warn(fmt.Sprintf("%s: every file that matches is read, but %s", src.title(), listing.Versioned))
	}
	if listing.LeftOut != nil {
		s.lake.warn(fmt.Sprintf("%s leaves out %s; to read such files, name them with a glob", src.title(), someOf(listing.LeftOut)))
	}
	return nil
}

// commonFormat returns the format of a table's files. A file that is named or matched, and is not Parquet, is taken for
// CSV unless its name says otherwise.
func commonFormat(listing datafile.Listing, declared datafile.Declaration) (common datafile.Format, err error) {
	for i, path := range listing.Paths {
		var format datafile.Format
		if listing.IsFolder {
			format = listing.Formats[i]
		} else if format, err = datafile.Identify(path); err != nil {
			return "", err
		}
		if format == datafile.Unknown && !declared.IsForCSV() && !datafile.MayBeText(path) {
			return "", fmt.Errorf("%s is not Parquet, and is not named as CSV is; narrow the pattern, give the table a delimiter, "+
				"or read it in the SQL with a function such as read_json", path)
		}
		if format == datafile.Unknown {
			format = datafile.CSV
		}
		if common != "" && format != common {
			return "", fmt.Errorf("%s is %s but %s is %s; narrow the pattern to one format", listing.Paths[0], common, path, format)
		}
		common = format
	}
	if common == datafile.Parquet && declared.IsForCSV() {
		return "", fmt.Errorf("delimiter, decimal, date_format and skip are for CSV, and %s is Parquet", listing.Paths[0])
	}
	return common, nil
}

// candidates are where a path in SQL may lead: from the report's folder, or else from the working directory.
func (s *Session) candidates(written string) []string {
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(written, "~/") && !s.HasSetting("home_directory") {
		return []string{filepath.Join(datafile.Escape(home), written[1:])}
	}
	if here, _ := os.Getwd(); s.lake.Folder != "" && s.lake.Folder != here && !strings.HasPrefix(written, "~") {
		return slices.Compact([]string{datafile.Under(s.lake.Folder, written), written})
	}
	return []string{written}
}

// find lists the files of a path in SQL.
func (s *Session) find(ctx context.Context, src *Source, written string) (pattern string, paths []string, err error) {
	candidates := s.candidates(written)
	for _, pattern := range candidates {
		if src.readsRows() {
			paths, err = s.listRows(src, pattern)
		}
		// Only DuckDB knows where else its settings have it look.
		if err == nil && paths == nil && (!src.readsRows() || s.HasSetting("file_search_path") || s.HasSetting("home_directory")) {
			paths, err = s.glob(ctx, pattern)
		}
		if err != nil || paths != nil {
			return pattern, paths, err
		}
	}
	return candidates[0], nil, nil
}

// listRows lists a path in SQL as that of a named table is listed.
func (s *Session) listRows(src *Source, pattern string) ([]string, error) {
	listing, err := datafile.List(pattern)
	if err != nil {
		return nil, err
	}
	listing.Only(src.format())
	src.isOneFormat = listing.IsFolder && (src.isOneFormat || src.patterns == nil)
	return listing.Paths, s.accept(src, listing)
}

func (s *Session) glob(ctx context.Context, pattern string) (paths []string, err error) {
	rows, err := s.Collect(ctx, "SELECT file FROM glob("+engine.Literal(pattern)+")")
	for _, row := range rows {
		paths = append(paths, row[0].Text)
	}
	return paths, err
}

// quotedPath matches the table names that DuckDB takes for files, and gives the format's extension.
var quotedPath = regexp.MustCompile(`(?i)\.(parquet|csv|tsv|json|jsonl|ndjson)(\.gz|\.zst)?$`)

// readersByExtension are the functions that DuckDB reads those with. It is read_json for the others.
var readersByExtension = map[string]string{"parquet": "read_parquet", "csv": "read_csv", "tsv": "read_csv"}

// readerOf returns the function that reads a table's name as a path, or "" if it is none. One with no such extension is a
// path if it has a slash, and leads to Parquet or CSV files.
func (s *Session) readerOf(name string) (string, error) {
	if match := quotedPath.FindStringSubmatch(name); match != nil {
		return cmp.Or(readersByExtension[engine.Fold(match[1])], "read_json"), nil
	}
	isCall := slices.ContainsFunc(s.sources, func(src *Source) bool { return src.isCall && src.name == name })
	if !strings.Contains(name, "/") || datafile.IsRemote(name) || isCall {
		return "", nil
	}
	for _, pattern := range s.candidates(name) {
		listing, err := datafile.List(pattern)
		if err != nil {
			return "", err
		}
		if listing.Paths == nil {
			continue
		}
		format, err := commonFormat(listing, datafile.Declaration{})
		if err != nil && !listing.IsFolder && !datafile.IsPattern(name) {
			return "", nil // DuckDB may know the file's format
		}
		return readersByExtension[engine.Fold(string(format))], err
	}
	return "", nil
}
