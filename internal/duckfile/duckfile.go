// Package duckfile keeps this process's readers and writers of a DuckDB file apart.
//
// DuckDB's own lock is a POSIX one. That only keeps other processes out, and is lost when this one closes any
// descriptor of the file. So nothing opens a database without a hold from here.
package duckfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/pilotdb/pilotdb/internal/atomicfile"
)

var errInUse = errors.New("is in use by another run of this process")

type hold struct {
	path      string
	exclusive bool
}

var holds struct {
	sync.Mutex
	list []*hold
}

// Share holds a file beside its other readers. It fails at once if the file has a writer.
func Share(path string) (release func(), err error) { return take(&hold{path: path}) }

// Own holds a file alone, which need not exist yet. It fails at once if the file is held.
func Own(path string) (release func(), err error) { return take(&hold{path: path, exclusive: true}) }

func take(wanted *hold) (release func(), err error) {
	holds.Lock()
	defer holds.Unlock()
	for _, other := range holds.list {
		if (wanted.exclusive || other.exclusive) && Same(wanted.path, other.path) {
			return nil, fmt.Errorf("%s %w", wanted.path, errInUse)
		}
	}
	holds.list = append(holds.list, wanted)
	return func() {
		holds.Lock()
		defer holds.Unlock()
		holds.list = slices.DeleteFunc(holds.list, func(other *hold) bool { return other == wanted })
	}, nil
}

// Same reports whether two paths lead to one file, or will once it is made.
func Same(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB)
	}
	return resolve(a) == resolve(b)
}

func resolve(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	return atomicfile.Resolve(atomicfile.Target(path))
}

// IsLocked reports whether a file could not be opened because this process or another is using it.
func IsLocked(err error) bool {
	return errors.Is(err, errInUse) || err != nil && strings.Contains(err.Error(), "Could not set lock")
}
