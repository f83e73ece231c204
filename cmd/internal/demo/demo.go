// Package demo builds a DuckDB warehouse of made-up sales, and a report to run on it.
package demo

import (
	"cmp"
	"context"
	"database/sql"
	_ "embed" // for the report and the SQL
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	_ "github.com/duckdb/duckdb-go/v2" // the database/sql driver
	"github.com/gofrs/flock"

	"github.com/pilotdb/pilotdb/internal/atomicfile"
)

// The sizes of the sales table. A table much below the default is too small to sample.
const (
	FewestRows  = 1_000
	DefaultRows = 30_000_000
	MostRows    = 2_000_000_000
)

// Nightly is the file of the report that keeps settled history. FirstNight and SecondNight are the last two dates for
// which the warehouse has a new day.
const (
	Nightly     = "nightly.yaml"
	FirstNight  = "2025-12-31"
	SecondNight = "2026-01-01"
)

// batchRows is a whole number of DuckDB's row groups, so that none is left short.
const batchRows = 16 * 122_880

var (
	//go:embed report.yaml
	report []byte
	//go:embed nightly.yaml
	nightly []byte
	//go:embed schema.sql
	schemaSQL string
	//go:embed sales.sql
	salesSQL string
)

// Prepare puts the warehouse and the reports in folder, unless they are there already, and returns
// the sampling report's path. While it builds, it calls progress with the number of sales made so far.
func Prepare(ctx context.Context, folder string, rows int64, progress func(done int64)) (string, error) {
	warehouse, reportPath := filepath.Join(folder, "sales.duckdb"), filepath.Join(folder, "report.yaml")
	for path, text := range map[string][]byte{reportPath: report, filepath.Join(folder, Nightly): nightly} {
		if !missing(path) {
			continue
		}
		if err := atomicfile.WriteFile(path, text); err != nil {
			return "", err
		}
	}
	if missing(warehouse) {
		if err := build(ctx, warehouse, rows, progress); err != nil {
			return "", fmt.Errorf("cannot build %s: %w", warehouse, err)
		}
	}
	return reportPath, nil
}

func missing(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist)
}

// build works in a folder of its own, so that an interrupted build is never taken for a warehouse.
func build(ctx context.Context, path string, rows int64, progress func(int64)) (err error) {
	lock := flock.New(filepath.Dir(path), flock.SetFlag(os.O_RDONLY))
	if locked, err := lock.TryLock(); !locked {
		return cmp.Or(err, errors.New("another pilotdb demo is building it"))
	}
	scratch := filepath.Join(filepath.Dir(path), ".building")
	defer func() { err = errors.Join(err, os.RemoveAll(scratch), lock.Unlock()) }()
	if err := errors.Join(os.RemoveAll(scratch), os.Mkdir(scratch, 0o755)); err != nil {
		return err
	}
	draft, err := filepath.Abs(filepath.Join(scratch, filepath.Base(path)))
	if err != nil {
		return err
	}
	db, err := sql.Open("duckdb", "?autoinstall_known_extensions=false")
	if err != nil {
		return err
	}
	if err := errors.Join(fill(ctx, db, draft, rows, progress), db.Close()); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	return os.Rename(draft, path)
}

func fill(ctx context.Context, db *sql.DB, path string, rows int64, progress func(int64)) error {
	db.SetMaxOpenConns(1) // USE and temporary macros belong to a connection
	// Attached by name, because the driver would read some characters of a path as those of a URL.
	attach := "ATTACH '" + strings.ReplaceAll(path, "'", "''") + "' AS demo; USE demo;"
	if _, err := db.ExecContext(ctx, attach+schemaSQL); err != nil {
		return err
	}
	for done := int64(0); done < rows; done += batchRows {
		progress(done)
		if _, err := db.ExecContext(ctx, salesSQL, done, min(done+batchRows, rows), rows); err != nil {
			return err
		}
	}
	_, err := db.ExecContext(ctx, "CHECKPOINT demo")
	return err
}
