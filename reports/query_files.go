package reports

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

const anyFolders = "**"

// readFiles returns a query for each SQL file that the files key matches, in the order of their paths. taken says what
// has each name so far, and gains these.
func (r *Report) readFiles(key yamlfile.Value, taken map[string]string) (queries []namedSQL) {
	var paths []string
	yamlfile.Set(&paths, key, func(pattern string) ([]string, error) {
		r.patterns = append(r.patterns, pattern)
		return r.matchSQL(pattern)
	})
	size := 0
	for _, path := range paths {
		r.inputs = append(r.inputs, path)
		name, err := parseName(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
		if err != nil {
			key.Failf("%s: the file's name cannot be a query's (%v); rename the file", path, err)
			continue
		}
		if other, ok := taken[name]; ok {
			key.Failf("%s and %s would both be the query %q; rename one, or narrow the pattern", other, path, name)
			continue
		}
		taken[name] = path
		text, err := yamlfile.ReadText(path)
		if err != nil {
			key.Failf("%v", err)
			continue
		}
		queries = append(queries, namedSQL{name, sqlSource{text: text, at: key, file: path}})
		size += len(text)
		if size > maxTotalSQL {
			break // the report is refused, so the rest need not be read
		}
	}
	return queries
}

// matchSQL returns the SQL files of a pattern, a folder or a file. It is an error if there is none.
func (r *Report) matchSQL(written string) ([]string, error) {
	pattern, folder := withSlashes(written), filepath.Dir(r.Path)
	if pattern == "" {
		return nil, errors.New("is empty; give a folder or a pattern, such as models/*.sql")
	}
	if filepath.IsAbs(pattern) {
		folder = filepath.VolumeName(pattern) + string(filepath.Separator)
	}
	found := sqlSearch{entered: map[string]bool{}}
	if err := found.visit(folder, strings.Split(strings.TrimPrefix(pattern, filepath.VolumeName(pattern)), "/")); err != nil {
		return nil, err
	}
	slices.Sort(found.paths)
	paths := slices.Compact(found.paths)
	switch {
	case len(paths) == 0:
		return nil, fmt.Errorf("no .sql file matches %s; a folder alone takes all the files below it, and dbt's are there only after dbt compile",
			inFolder(folder, pattern))
	case len(paths) > maxQueries:
		return paths, fmt.Errorf("%d files match, and a report has at most %d queries; narrow the pattern", len(paths), maxQueries)
	}
	return paths, nil
}

// checkNotMatched refuses a sink whose file would become a query the next time that the report is loaded.
func (r *Report) checkNotMatched(places []yamlfile.Value) {
	for i, s := range r.Sinks {
		for _, written := range r.patterns {
			pattern := datafile.Under(filepath.Dir(r.Path), withSlashes(written))
			if slices.ContainsFunc(r.Queries, func(q Query) bool {
				path := r.SinkPath(s, q.Name, sampleTime, sampleRunID)
				return hasSQLName(path) && !datafile.IsRemote(path) && (datafile.Covers(pattern, path) || datafile.Covers(filepath.Join(pattern, anyFolders), path))
			}) {
				places[i].Failf("%s: would write among the SQL files of %s; choose another path", s.Path, written)
			}
		}
	}
}

func hasSQLName(path string) bool { return strings.EqualFold(filepath.Ext(path), ".sql") }

// sqlSearch is a search for SQL files in progress.
type sqlSearch struct {
	paths []string
	// entered has the folders that ** is inside, with their links followed, so that a loop of links ends.
	entered map[string]bool
}

// visit finds what the rest of a pattern matches from a path on. A folder that the pattern ends at stands for all below it.
func (s *sqlSearch) visit(path string, rest []string) error {
	switch {
	case len(rest) == 0 && isFolder(path):
		return s.visit(path, []string{anyFolders})
	case len(rest) == 0:
		s.take(path)
		return nil
	case !isFolder(path):
		return nil
	case rest[0] == anyFolders && len(rest) > 1 && rest[1] == anyFolders:
		return s.visit(path, rest[1:])
	case rest[0] == anyFolders:
		return s.descend(path, rest[1:])
	case !datafile.IsPattern(rest[0]):
		next := filepath.Join(path, rest[0])
		if _, err := os.Lstat(next); err != nil {
			return unlessAbsent(err)
		}
		return s.visit(next, rest[1:])
	}
	entries, err := wildcardEntries(path)
	for _, entry := range entries {
		matches, badPattern := filepath.Match(strings.ReplaceAll(rest[0], "[!", "[^"), filepath.Base(entry))
		switch {
		case badPattern != nil:
			return fmt.Errorf("%s is not a pattern; write a [ that is part of a name as [[]", yamlfile.Quote(rest[0]))
		case !matches:
		case len(rest) == 1:
			s.take(entry)
		default:
			err = errors.Join(err, s.visit(entry, rest[1:]))
		}
	}
	return err
}

// descend looks for the rest of a pattern in a folder, and in each one below it.
func (s *sqlSearch) descend(folder string, rest []string) error {
	target, err := filepath.EvalSymlinks(folder)
	if err != nil || s.entered[target] {
		return err
	}
	s.entered[target] = true
	defer delete(s.entered, target)
	if len(rest) == 0 {
		rest = []string{"*"}
	}
	if err := s.visit(folder, rest); err != nil {
		return err
	}
	entries, err := wildcardEntries(folder)
	for _, entry := range entries {
		if isFolder(entry) {
			err = errors.Join(err, s.descend(entry, rest))
		}
	}
	return err
}

func (s *sqlSearch) take(path string) {
	if hasSQLName(path) && !isFolder(path) {
		s.paths = append(s.paths, path)
	}
}

// wildcardEntries returns the paths in a folder that a wildcard may match. It passes over hidden names, and over folders
// such as schema.yml, in which dbt compiles the tests of its models.
func wildcardEntries(folder string) (paths []string, err error) {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		name := entry.Name()
		if name[0] != '.' && filepath.Ext(name) != ".yml" && filepath.Ext(name) != ".yaml" {
			paths = append(paths, filepath.Join(folder, name))
		}
	}
	return paths, err
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func unlessAbsent(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
