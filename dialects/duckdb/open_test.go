package duckdb

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
)

// BenchmarkOpening measures what every run pays before its first query is planned.
func BenchmarkOpening(b *testing.B) {
	path := filepath.Join(b.TempDir(), "t.duckdb")
	ducktest.Exec(b, path, "CREATE TABLE t AS SELECT i FROM range(5) r(i)")
	for name, readsCatalog := range map[string]bool{"file": false, "file and catalog": true} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				w, err := Open(b.Context(), path)
				check(b, err)
				s, err := w.Begin(b.Context(), func(string) {})
				check(b, err)
				if readsCatalog {
					_, _, err = s.Lookup(b.Context(), []sqltree.Name{{"t"}}, []sqltree.Name{{"sum"}})
					check(b, err)
				}
				check(b, s.Close())
				check(b, w.Close())
			}
		})
	}
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func TestAMissingFileIsNotCreated(t *testing.T) {
	path := filepath.Join(t.TempDir(), "missing.duckdb")
	_, err := Open(t.Context(), path)
	if _, statErr := os.Stat(path); err == nil || statErr == nil {
		t.Errorf("Open: %v; Stat: %v", err, statErr)
	}
}
