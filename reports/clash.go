package reports

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/pilotdb/pilotdb/internal/atomicfile"
	"github.com/pilotdb/pilotdb/internal/objectstore"
	"github.com/pilotdb/pilotdb/internal/sqltext"
)

// CheckTogether checks reports that are to run side by side. No two may share a name, which is
// the key of their lock and history, and none may write over another's output or input.
func CheckTogether(all []*Report) error {
	named := map[string]*Report{}
	for _, r := range all {
		if other, taken := named[fold(r.Name)]; taken {
			return fmt.Errorf("%s: the name %q is already that of %s; give one of them another", r.Path, r.Name, other.Path)
		}
		named[fold(r.Name)] = r
	}
	if clash := findClash(all); clash != nil {
		return fmt.Errorf("%s: %s", clash.report.Path, clash.cause)
	}
	return nil
}

// clash is a sink that would write over something else.
type clash struct {
	report *Report
	sink   int
	cause  string
}

// claim is a file's use: an input, or an output of one sink.
type claim struct {
	report *Report
	input  string // what the input is; empty for an output
	sink   int
	query  string // empty for the html page and the manifest
}

func (c claim) describe(from *Report) string {
	text := c.input
	if text == "" {
		text = fmt.Sprintf("the result of query %q in sink %d", c.query, c.sink+1)
		if c.query == "" {
			what := map[string]string{htmlSink: "page", manifestSink: "manifest"}[c.report.Sinks[c.sink].Type]
			text = fmt.Sprintf("the %s of sink %d", what, c.sink+1)
		}
	}
	if c.report != from {
		text += " of " + c.report.Path
	}
	return text
}

// claims knows which paths and tables are used, and which folders the paths need.
type claims struct {
	files, folders map[string]claim
	realFolders    map[string]string
	tables         map[tableKey]claim
}

func findClash(all []*Report) *clash {
	taken := claims{map[string]claim{}, map[string]claim{}, map[string]string{}, map[tableKey]claim{}}
	for _, r := range all {
		for _, input := range r.inputs {
			taken.addInput(input, claim{report: r, input: "the report file or one of its SQL files"})
		}
		for _, file := range databasesOf(r.named) {
			taken.addInput(file, claim{report: r, input: "the database of a warehouse in pilotdb.yaml"})
		}
		if file, ok := r.Warehouse.file(); ok {
			taken.addInput(file, claim{report: r, input: "the warehouse's database"})
			taken.addInput(file+".wal", claim{report: r, input: "the warehouse's write-ahead log"})
		}
		for _, s := range r.Sinks {
			if file, ok := s.Warehouse.file(); ok {
				taken.addInput(file, claim{report: r, input: "the database of a table sink"})
				taken.addInput(file+".wal", claim{report: r, input: "the write-ahead log of a table sink"})
			}
		}
	}
	for i, r := range all {
		for sink, s := range r.Sinks {
			queries := r.Queries
			if s.Type == htmlSink || s.Type == manifestSink {
				queries = []Query{{}}
			}
			for _, q := range queries {
				if s.Type == tableSink {
					if cause := taken.addTable(s, claim{report: r, sink: sink, query: q.Name}); cause != "" {
						return &clash{r, sink, s.Table + ": " + cause}
					}
					continue
				}
				// One date for every zone, so that reports in different zones are seen to collide.
				at := time.Date(sampleTime.Year(), sampleTime.Month(), sampleTime.Day(), 12, 0, 0, 0, r.Location)
				path := r.SinkPath(s, q.Name, at, "run-id-"+strconv.Itoa(i))
				if cause := taken.addOutput(path, claim{report: r, sink: sink, query: q.Name}); cause != "" {
					return &clash{r, sink, s.Path + ": " + cause}
				}
			}
		}
	}
	return nil
}

func (c claims) addInput(path string, use claim) { c.add(c.key(path), use) }

func (c claims) add(key string, use claim) {
	c.files[key] = use
	for folder := filepath.Dir(key); c.folders[folder].report == nil; folder = filepath.Dir(folder) {
		c.folders[folder] = use
	}
}

// addOutput claims a path, or says why it cannot be had.
func (c claims) addOutput(path string, use claim) (cause string) {
	key := c.key(path)
	if other, ok := c.files[key]; ok {
		advice := "choose another path"
		switch {
		case other.input != "":
		case other.report != use.report:
			advice = "put {report} in the path"
		case other.sink == use.sink && fold(other.query) == fold(use.query):
			advice = "many file systems ignore letter case, so rename one query"
		case other.sink == use.sink:
			advice = "put {query} in the path"
		}
		return fmt.Sprintf("%s would overwrite %s; %s", use.describe(use.report), other.describe(use.report), advice)
	}
	other, ok := c.folders[key]
	for folder := filepath.Dir(key); !ok && folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if other, ok = c.files[folder]; c.folders[folder].report != nil {
			break // its parents were checked when it was claimed
		}
	}
	if ok {
		return fmt.Sprintf("%s and %s need one path to be both a file and a folder", use.describe(use.report), other.describe(use.report))
	}
	c.add(key, use)
	return ""
}

// tableKey is equal for two tables that are known to be one without connecting. A load finds the others by their marks.
type tableKey struct{ engine, database, schema, name string }

// addTable claims a table, or says why it cannot be had.
func (c claims) addTable(s Sink, use claim) (cause string) {
	engine := s.Warehouse.Type
	schema, name := use.report.SinkTable(s, use.query)
	database := s.Warehouse.DSN
	if file, ok := s.Warehouse.file(); ok {
		database, schema = c.key(file), cmp.Or(schema, "main")
	}
	key := tableKey{engine, database, sqltext.NameKey(engine, schema), sqltext.NameKey(engine, name)}
	other, taken := c.tables[key]
	if !taken {
		c.tables[key] = use
		return ""
	}
	advice := "choose another table"
	switch {
	case other.report != use.report:
		advice = "put {report} in the table's name"
	case other.sink == use.sink && strings.Contains(s.Table, "{query}"):
		advice = "DuckDB ignores letter case, so rename one query"
	case other.sink == use.sink:
		advice = "put {query} in the table's name"
	}
	return fmt.Sprintf("%s would overwrite %s; %s", use.describe(use.report), other.describe(use.report), advice)
}

// key is equal for two paths that are one file on some common file system. An output is written
// through a symbolic link, so a link counts as its target.
func (c claims) key(path string) string {
	if objectstore.IsURL(path) {
		return filepath.Clean(path) // letter case counts in a key
	}
	path = atomicfile.Target(path)
	return fold(filepath.Join(c.realFolder(filepath.Dir(path)), filepath.Base(path)))
}

// realFolder follows the symbolic links in as much of a folder's path as exists.
func (c claims) realFolder(folder string) string {
	resolved, known := c.realFolders[folder]
	if known || folder == filepath.Dir(folder) {
		return cmp.Or(resolved, folder)
	}
	resolved = filepath.Join(c.realFolder(filepath.Dir(folder)), filepath.Base(folder))
	if target, err := filepath.EvalSymlinks(resolved); err == nil {
		resolved = target
	}
	c.realFolders[folder] = resolved
	return resolved
}

// fold removes the differences that macOS and Windows ignore in file names.
func fold(text string) string { return strings.ToLower(norm.NFC.String(text)) }
