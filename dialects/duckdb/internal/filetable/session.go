package filetable

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Config says where a warehouse's files are. Its fields are those of duckdb.Files, which describes them.
type Config struct {
	Tables  map[string]string
	Folder  string
	Memory  string
	Outputs []string
}

// Lake is what the sessions of one warehouse share of its data files.
type Lake struct {
	Config
	notes  notebook
	copies copies
}

// NewLake touches no file. Each is listed when a query names it.
func NewLake(config Config) *Lake { return &Lake{Config: config} }

// Over adds the reading of files to a session of the engine.
func (l *Lake) Over(s *engine.Session) *Session {
	return &Session{Session: s, lake: l, views: map[*engine.Relation]*contract.Table{}, redirected: map[string]string{}}
}

// Session is a session whose queries may read files. When it parses a query, it lists the files behind
// each path once, and puts a temporary view of that list in the path's place. The rest of the dialect, and the
// sampler, then see a table like any other.
type Session struct {
	*engine.Session
	lake *Lake
	// sources are the sets of files that have been listed, and views the stored views that have been looked at.
	// A view that reads no file is nil, and any other has a temporary copy.
	sources []*Source
	views   map[*engine.Relation]*contract.Table
	// redirected has the SQL that runs in place of each text that was parsed.
	redirected map[string]string
}

// Sources returns the sets of files that the session has listed so far.
func (s *Session) Sources() []*Source { return s.sources }

// SourceOf returns the source of a table from [Session.Lookup], or nil if it has none.
func (s *Session) SourceOf(table *contract.Table) *Source {
	if at := slices.IndexFunc(s.sources, func(src *Source) bool { return slices.Equal(src.Name, table.Name) }); at >= 0 {
		return s.sources[at]
	}
	return nil
}

// Parse lists the files that a query names, and parses the query that reads their views.
func (s *Session) Parse(ctx context.Context, sql string) (*sqltree.Query, error) {
	redirected, _, err := s.redirect(ctx, sql)
	if err != nil {
		return nil, s.Diagnosed(err)
	}
	s.redirected[sql] = redirected
	return s.Session.Parse(ctx, redirected)
}

func (s *Session) inPlaceOf(sql string) string {
	if redirected, parsed := s.redirected[sql]; parsed {
		return redirected
	}
	return sql
}

// Describe plans with only some files of a long list.
func (s *Session) Describe(ctx context.Context, sql string) ([]rowset.Column, error) {
	if err := s.abridge(ctx, true); err != nil {
		return nil, err
	}
	columns, err := s.Session.Describe(ctx, s.inPlaceOf(sql))
	if err != nil {
		return nil, s.Diagnosed(s.withCSVHints(ctx, sql, err))
	}
	if slices.ContainsFunc(s.sources, func(src *Source) bool { return src.abridged }) {
		// The statement was planned for some of the files, and must never run.
		err = s.ForgetPrepared()
	}
	// A column with no alias is named by its SQL, which must be the SQL as written.
	for i := range columns {
		for _, src := range s.sources {
			if src.isCall {
				columns[i].Name = strings.ReplaceAll(columns[i].Name, sqltree.DoubleQuote(src.name), src.name)
			}
		}
	}
	return columns, err
}

// Lookup finds the session's own views before the stored tables.
func (s *Session) Lookup(ctx context.Context, tables, functions []sqltree.Name) ([]contract.Table, []contract.Function, error) {
	for _, name := range tables {
		if declared := s.declared(name); declared != "" {
			if _, err := s.namedSource(ctx, declared); err != nil {
				return nil, nil, err
			}
		}
	}
	stored := slices.DeleteFunc(slices.Clone(tables), func(name sqltree.Name) bool { return s.temporary(name) != nil })
	found, foundFunctions, err := s.Session.Lookup(ctx, stored, functions)
	if err != nil {
		return nil, nil, err
	}
	for i, name := range tables {
		if table := s.temporary(name); table != nil {
			found = slices.Insert(found, i, *table)
		}
	}
	return found, foundFunctions, nil
}

// declared returns the key of [Config.Tables] that a name stands for, or "".
func (s *Session) declared(name sqltree.Name) string {
	for declared := range s.lake.Tables {
		if isInMain(name) && engine.Fold(declared) == engine.Fold(name.Last()) {
			return declared
		}
	}
	return ""
}

// temporary returns the session's own view that a name stands for, or nil.
func (s *Session) temporary(name sqltree.Name) *contract.Table {
	if !isInMain(name) {
		return nil
	}
	for _, src := range s.sources {
		if engine.Fold(src.name) == engine.Fold(name.Last()) {
			return &src.Table
		}
	}
	for _, view := range s.views {
		if view != nil && engine.Fold(view.Name.Last()) == engine.Fold(name.Last()) {
			return view
		}
	}
	return nil
}

// isInMain reports whether DuckDB looks for a name among the temporary views first.
func isInMain(name sqltree.Name) bool {
	return len(name) == 1 || len(name) == 2 && engine.Fold(name[0]) == "main"
}

// Query runs a query on whole lists of files, and fails if one of them has changed.
func (s *Session) Query(ctx context.Context, sql string) (rowset.Rows, error) {
	return s.reading(ctx, func() (rowset.Rows, error) { return s.Session.Query(ctx, s.inPlaceOf(sql)) })
}

// Sample runs a statement as [Session.Query] does.
func (s *Session) Sample(ctx context.Context, statement contract.Statement) (rowset.Rows, error) {
	return s.reading(ctx, func() (rowset.Rows, error) { return s.Session.Sample(ctx, statement) })
}

// reading runs a statement on the whole lists of files, and gives its rows only if none of them has changed.
// The driver has read all that it will by the time that it returns.
func (s *Session) reading(ctx context.Context, run func() (rowset.Rows, error)) (rowset.Rows, error) {
	if err := s.abridge(ctx, false); err != nil {
		return nil, err
	}
	rows, err := run()
	if err != nil {
		return nil, s.Diagnosed(err)
	}
	if err := s.unchanged(); err != nil {
		return nil, errors.Join(err, rows.Close())
	}
	return rows, nil
}

func (s *Session) unchanged() error {
	for _, src := range s.sources {
		if err := src.unchanged(); err != nil {
			return err
		}
	}
	return nil
}

// remoteAdvice is for DuckDB's complaint that it lacks the extension for a URL.
const remoteAdvice = `remote files need DuckDB's %[1]s extension, which PilotDB does not include. Run "INSTALL %[1]s" once in the DuckDB shell ` +
	`of the same version, as this user, or let DuckDB download it with the dsn ":memory:?` + engine.Autoinstall + `=true". DuckDB said: %[2]w`

// Diagnosed puts a file's change in place of an error that it may have caused, and says how to read remote files.
func (s *Session) Diagnosed(err error) error {
	if changed := s.unchanged(); changed != nil {
		return changed
	}
	for _, extension := range []string{"httpfs", "azure"} {
		if message := err.Error(); strings.Contains(message, "xtension") && strings.Contains(message, "INSTALL "+extension) {
			return fmt.Errorf(remoteAdvice, extension, err)
		}
	}
	return err
}
