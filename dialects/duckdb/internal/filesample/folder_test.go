package filesample

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
)

// folder is a place for data files.
type folder struct {
	*testing.T
	dir string
}

func newFolder(t *testing.T) folder {
	return folder{t, filepath.Join(t.TempDir(), "it's [a], folder")}
}

func (f folder) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f folder) path(name string) string { return filepath.Join(f.dir, name) }

func (f folder) parquet(name, query string, options ...string) {
	f.must(os.MkdirAll(filepath.Dir(f.path(name)), 0o755))
	ducktest.Exec(f, "", "COPY ("+query+") TO "+engine.Literal(f.path(name))+" ("+strings.Join(append(options, "FORMAT parquet"), ", ")+")")
}

// open returns a warehouse in which a subfolder is the table of the same name.
func (f folder) open(table string) dialects.Warehouse {
	db, err := engine.Open(f.Context(), engine.InMemory)
	f.must(err)
	f.Cleanup(func() { f.must(db.Close()) })
	return warehouse{db, filetable.NewLake(filetable.Config{Folder: f.dir, Tables: map[string]string{table: table}})}
}

type warehouse struct {
	*engine.Database
	lake *filetable.Lake
}

func (w warehouse) Begin(ctx context.Context, record func(string)) (contract.Session, error) {
	s, err := w.Database.Begin(ctx, record)
	if err != nil {
		return nil, err
	}
	return Over(w.lake.Over(s)), nil
}
