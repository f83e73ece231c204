package reports

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"unicode"

	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

// noDatabase is the DSN of a warehouse that has only files.
const noDatabase = ":memory:"

// NewFileWarehouse is [NewWarehouse] with names for Parquet and CSV files. Each of tables is a file, a folder or
// a glob, which starts from dir. If there are any, the type must be duckdb and the DSN may be empty.
func NewFileWarehouse(warehouseType, dsn, dir string, tables map[string]string) (Warehouse, error) {
	if len(tables) == 0 {
		return NewWarehouse(warehouseType, dsn, dir)
	}
	w, err := NewWarehouse(warehouseType, cmp.Or(strings.TrimSpace(dsn), noDatabase), dir)
	if err != nil {
		return w, err
	}
	if w.Type != sqltext.DuckDB {
		return w, fmt.Errorf("tables: names files, which only type duckdb reads, and this is %s", w.Type)
	}
	seen := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		if other, taken := seen[strings.ToLower(name)]; taken {
			return w, fmt.Errorf("tables: SQL takes %s and %s for one name", yamlfile.Quote(other), yamlfile.Quote(name))
		}
		seen[strings.ToLower(name)] = name
		if err := checkTable(name, tables[name]); err != nil {
			return w, fmt.Errorf("tables: %s: %w", yamlfile.Quote(name), err)
		}
	}
	encoded, err := json.Marshal(tables)
	w.tables = string(encoded)
	return w, err
}

func checkTable(name, path string) error {
	switch {
	case strings.TrimSpace(name) == "" || strings.ContainsFunc(name, unicode.IsControl):
		return errors.New("is not a name")
	case strings.Contains(name, "."):
		return errors.New("a name cannot have a dot; write the name first, as in sales: sales.parquet")
	case strings.TrimSpace(path) == "":
		return errors.New("is empty; give a file, a folder or a glob")
	case strings.ContainsFunc(path, unicode.IsControl):
		return errors.New("has a control character; inside double quotes a backslash starts an escape, so write / between folders")
	case strings.HasPrefix(path, "~/"):
		return errors.New("~ is not expanded; write ${HOME}")
	case strings.Contains(path, "{{") || strings.Contains(path, "{date}"):
		return errors.New("takes no parameters; name all the files, and filter on their Hive partitions in the SQL")
	}
	_, err := yamlfile.ExpandVariables(path, func(string) (string, bool) { return "x", true })
	return err
}

// Tables returns the path of each named table, as written. See [Warehouse.ResolveTables].
func (w Warehouse) Tables() (tables map[string]string) {
	_ = json.Unmarshal([]byte(w.tables), &tables) // it is empty if there is none
	return tables
}

// Declaration has the declared types and the CSV options of a table.
type Declaration = datafile.Declaration

// Declaring returns the warehouse with declarations for some of its tables, by name.
func (w Warehouse) Declaring(declarations map[string]Declaration) Warehouse {
	w.declarations = ""
	if len(declarations) > 0 {
		encoded, _ := json.Marshal(declarations) // it has only texts and numbers
		w.declarations = string(encoded)
	}
	return w
}

// Declarations returns those of the tables that have one.
func (w Warehouse) Declarations() (declarations map[string]Declaration) {
	_ = json.Unmarshal([]byte(w.declarations), &declarations) // it is empty if there is none
	return declarations
}

// ResolveTables returns the absolute pattern of each named table, with each ${VAR} read from the environment.
func (w Warehouse) ResolveTables() (map[string]string, error) {
	tables := w.Tables()
	for name, written := range tables {
		path, err := yamlfile.ExpandVariables(withSlashes(written), os.LookupEnv)
		if err != nil {
			return nil, fmt.Errorf("tables: %s: %w", name, err)
		}
		tables[name] = datafile.Under(w.dir, path)
	}
	return tables, nil
}

// checkSources refuses a sink that would write one of the files of its own report's tables.
func (r *Report) checkSources(sinkPaths []yamlfile.Value) {
	tables, _ := r.Warehouse.ResolveTables() // the run checks those whose variables are not set yet
	for i, sink := range r.Sinks {
		for _, name := range slices.Sorted(maps.Keys(tables)) {
			if slices.ContainsFunc(r.Queries, func(q Query) bool {
				path := r.SinkPath(sink, q.Name, sampleTime, "run-id")
				return !datafile.IsRemote(path) && datafile.Covers(tables[name], path)
			}) {
				sinkPaths[i].Failf("%s: would write into the table %s, which the report reads; choose another path", sink.Path, name)
			}
		}
	}
}
