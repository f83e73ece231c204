package engine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/duckdb/duckdb-go/v2"
)

// file is a database file that this process has open, with an instance for each set of settings.
//
// A process loses its POSIX lock on a file when it closes any descriptor of that file. So no instance
// is closed before the file's last user has gone, or a loader could write under the others.
type file struct {
	path      string
	info      os.FileInfo
	users     int
	instances []*instance
	// failed has instances that may hold the file open, but could not be set up.
	failed []*instance
}

var openFiles struct {
	sync.Mutex
	list []*file
}

// acquire returns an instance that has path open with the given settings, and the function that lets it go.
func acquire(ctx context.Context, path string, written settings) (*instance, func() error, error) {
	if path == InMemory {
		db, err := start(ctx, written, openEmpty)
		if err != nil {
			return nil, nil, err
		}
		if err := db.restrict(ctx); err != nil {
			return nil, nil, errors.Join(err, db.close())
		}
		db.isEmpty = true
		return db, db.close, nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot open the DuckDB file: %w", err)
	}
	if path, err = filepath.Abs(path); err != nil {
		return nil, nil, err
	}
	delete(written, accessMode) // a file is always read-only

	openFiles.Lock()
	defer openFiles.Unlock()
	at := slices.IndexFunc(openFiles.list, func(f *file) bool { return os.SameFile(f.info, info) })
	if at < 0 {
		at, openFiles.list = len(openFiles.list), append(openFiles.list, &file{path: path, info: info})
	}
	f := openFiles.list[at]
	f.users++
	db, err := f.instanceFor(ctx, path, written)
	if err != nil {
		return nil, nil, errors.Join(err, f.leave())
	}
	return db, func() error {
		openFiles.Lock()
		defer openFiles.Unlock()
		return f.leave()
	}, nil
}

func (f *file) instanceFor(ctx context.Context, path string, written settings) (*instance, error) {
	for _, db := range f.instances {
		if maps.Equal(db.written, written) {
			return db, nil
		}
	}
	// The driver keeps one instance for a path, even if another file has taken that path since. It also
	// reads the path as a URL. Where either is in the way, the file is attached to an empty instance.
	taken := slices.ContainsFunc(openFiles.list, func(other *file) bool { return other != f && other.path == path })
	direct := f.users == 1 && !taken && !strings.ContainsAny(path, "?#%")
	open := openEmpty
	if direct {
		open = func(s settings) (*duckdb.Connector, error) {
			return duckdb.NewConnector(path+s.over(settings{accessMode: "read_only"}).atStart(), nil)
		}
	}
	db, err := start(ctx, written, open)
	if direct && err != nil && isReadElsewhere(path, err) {
		direct = false
		db, err = start(ctx, written, openEmpty)
	}
	if err != nil {
		return nil, err
	}
	if !direct {
		err = db.attach(ctx, path)
	}
	if err == nil {
		err = db.restrict(ctx)
	}
	if err != nil {
		f.failed = append(f.failed, db)
		return nil, err
	}
	f.instances = append(f.instances, db)
	return db, nil
}

// isReadElsewhere reports whether opening failed only because the program around PilotDB is reading
// the file too. If that program is writing it, no lock keeps the two apart and the error stands.
func isReadElsewhere(path string, err error) bool {
	if !strings.Contains(err.Error(), "different configuration") {
		return false
	}
	theirs, err := duckdb.NewConnector(path+"?"+accessMode+"=read_only", nil)
	return err == nil && theirs.Close() == nil
}

// leave counts one user out. The caller holds the lock of openFiles.
func (f *file) leave() (err error) {
	if f.users--; f.users > 0 {
		return nil
	}
	openFiles.list = slices.DeleteFunc(openFiles.list, func(other *file) bool { return other == f })
	for _, db := range slices.Concat(f.instances, f.failed) {
		err = errors.Join(err, db.close())
	}
	return err
}
