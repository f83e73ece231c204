package engine

import (
	"context"
	"os"
	"strings"
	"sync"

	"github.com/pilotdb/pilotdb/dialects/internal/fault"
	"github.com/pilotdb/pilotdb/internal/duckfile"
)

// InMemory is the path of an empty database.
const InMemory = ":memory:"

// Database is one user's hold on a running DuckDB. It is safe for concurrent use.
type Database struct {
	instance *instance
	release  func() error
}

// Open opens a path read-only, with the settings that follow its last "?".
func Open(ctx context.Context, dsn string) (*Database, error) {
	path, options := dsn, ""
	if _, err := os.Stat(dsn); err != nil {
		if at := strings.LastIndexByte(dsn, '?'); at >= 0 {
			path, options = dsn[:at], dsn[at+1:]
		}
	}
	written, err := parseSettings(options)
	if err != nil {
		return nil, err
	}
	letGo, err := duckfile.Share(path)
	if err != nil {
		return nil, &fault.Passing{Err: err}
	}
	db, release, err := acquire(ctx, path, written)
	if err != nil {
		letGo()
		if duckfile.IsLocked(err) {
			err = &fault.Passing{Err: err}
		}
		return nil, err
	}
	return &Database{instance: db, release: sync.OnceValue(func() error {
		defer letGo()
		return release()
	})}, nil
}

// Close may be called more than once.
func (d *Database) Close() error { return d.release() }

// Begin starts a session, which calls record with each statement that it sends.
func (d *Database) Begin(ctx context.Context, record func(string)) (*Session, error) {
	conn, err := d.instance.connect(ctx)
	if err != nil {
		return nil, err
	}
	return &Session{conn: conn, instance: d.instance, catalog: &d.instance.catalog, record: record}, nil
}
