package reports

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

const defaultMaxConcurrent = 4

// Warehouse says where a report's queries run.
type Warehouse struct {
	// Name is the warehouse's name in pilotdb.yaml. It is empty for an inline warehouse.
	Name string
	// Type is "duckdb", "postgres" or "sqlserver".
	Type string
	// DSN is as written, and may hold a password. Connect with [Warehouse.ResolveDSN].
	DSN string `json:"-"`
	// MaxConcurrent is the most runs that may use the warehouse at once. [NewWarehouse] sets 4, and 0 counts as 1.
	MaxConcurrent int

	dir string // where a relative DuckDB path starts
	// tables and declarations are JSON, and not maps, so that warehouses can be compared.
	tables, declarations string
}

// NewWarehouse checks a warehouse's type, in any of its usual spellings, and the form of its DSN.
// A relative DuckDB path starts from dir, or from the working directory if dir is empty.
func NewWarehouse(warehouseType, dsn, dir string) (Warehouse, error) {
	if canonical, ok := sqltext.EngineAliases[strings.ToLower(strings.TrimSpace(warehouseType))]; ok {
		warehouseType = canonical
	}
	warehouseType, err := yamlfile.OneOf(sqltext.Engines...)(warehouseType)
	if err != nil {
		return Warehouse{}, fmt.Errorf("type: %w", err)
	}
	if dir, err = filepath.Abs(dir); err != nil {
		return Warehouse{}, err
	}
	w := Warehouse{Type: warehouseType, DSN: strings.TrimSpace(dsn), MaxConcurrent: defaultMaxConcurrent, dir: dir}
	// Secrets need not be set until something connects.
	_, err = w.resolve(func(string) (string, bool) { return "x", true })
	return w, err
}

// ResolveDSN returns the DSN to connect with: each ${VAR} is read from the environment, and a
// DuckDB path is made absolute. A variable that is not set is an error.
// One that stands for a URL's user or password is percent-encoded, unless it is already.
func (w Warehouse) ResolveDSN() (string, error) {
	dsn, err := w.resolve(os.LookupEnv)
	if err != nil {
		return "", err
	}
	if err := checkHost(w.Type, dsn); err != nil {
		return "", fmt.Errorf("dsn: %w", err)
	}
	return dsn, nil
}

func (w Warehouse) resolve(lookup func(string) (string, bool)) (string, error) {
	dsn, err := expandDSN(w.Type, w.DSN, lookup)
	switch {
	case err != nil:
		return "", fmt.Errorf("dsn: %w", err)
	case strings.TrimSpace(dsn) == "":
		return "", errors.New("dsn: is empty; give a DuckDB file or the driver's URL")
	case w.Type != sqltext.DuckDB || strings.HasPrefix(dsn, ":memory:"):
		return dsn, nil
	}
	file, options, hasOptions := strings.Cut(dsn, "?")
	if strings.Contains(file, "://") || strings.Contains(strings.ToLower(file), "password=") {
		return "", errors.New("dsn: looks like a server's address, but type duckdb takes the path of a file")
	}
	file = inFolder(w.dir, file)
	if hasOptions {
		file += "?" + options
	}
	return file, nil
}

// file is the warehouse's database file, if it has one that can be known now.
func (w Warehouse) file() (string, bool) {
	dsn, err := w.ResolveDSN()
	if err != nil || w.Type != sqltext.DuckDB {
		return "", false
	}
	file, _, _ := strings.Cut(dsn, "?")
	return file, true
}

func databasesOf(warehouses map[string]Warehouse) (files []string) {
	for _, w := range warehouses {
		if file, ok := w.file(); ok {
			files = append(files, file)
		}
	}
	slices.Sort(files)
	return files
}

func inFolder(dir, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(dir, path)
}
