package filetable

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/scratch"
	"github.com/pilotdb/pilotdb/internal/datafile"
)

// copies are a warehouse's Parquet copies of CSV tables.
type copies struct {
	sync.Mutex
	// folder is made for the first of them, and made counts them.
	folder scratch.Folder
	made   int
	// latest has a copy for each [copyKey.table].
	latest map[string]*csvCopy
}

// copyKey is all that the rows of a copy depend on.
type copyKey struct {
	// table says which table it is, and reading how its files are parsed.
	table, reading string
	stamp          string
}

// csvCopy is one attempt at a copy. Its file goes once a later one has replaced it and no session holds it.
type csvCopy struct {
	key     copyKey
	holders int
	// done is closed when the attempt has ended, and path and isWhole are set.
	done    chan struct{}
	path    string
	isWhole bool
}

func (k copyKey) isCurrent(files []datafile.File) bool {
	stamp, err := datafile.Stamp(files...)
	return err == nil && stamp == k.stamp
}

func (cs *copies) isEmpty() bool {
	cs.Lock()
	defer cs.Unlock()
	return len(cs.latest) == 0
}

// hold returns the copy for a key, which the caller must release, or nil. If there is none and one is wanted, it is
// new, and the caller must write it.
func (cs *copies) hold(key copyKey, wanted bool) (c *csvCopy, isNew bool) {
	cs.Lock()
	defer cs.Unlock()
	if c := cs.latest[key.table]; c != nil {
		if c.key == key {
			c.holders++
			return c, false
		}
		delete(cs.latest, key.table)
		cs.sweep(c)
	}
	if !wanted {
		return nil, false
	}
	if cs.latest == nil {
		cs.latest = map[string]*csvCopy{}
	}
	c = &csvCopy{key: key, holders: 1, done: make(chan struct{})}
	cs.latest[key.table] = c
	return c, true
}

func (cs *copies) release(c *csvCopy) {
	cs.Lock()
	defer cs.Unlock()
	c.holders--
	cs.sweep(c)
}

// forget lets a later session try again.
func (cs *copies) forget(c *csvCopy) {
	cs.Lock()
	defer cs.Unlock()
	if cs.latest[c.key.table] == c {
		delete(cs.latest, c.key.table)
	}
}

// sweep removes a copy that nobody can read any more. The caller holds the lock.
func (cs *copies) sweep(c *csvCopy) {
	if c.holders == 0 && cs.latest[c.key.table] != c {
		c.remove()
	}
}

func (c *csvCopy) remove() {
	_ = os.Remove(c.path) // there may be none, and what stays goes with the folder
}

// newPath names a file in a folder under spill that only this user can read.
func (cs *copies) newPath(spill string) (path string, err error) {
	cs.Lock()
	defer cs.Unlock()
	if spill == "" {
		return "", errors.New("there is no spill folder")
	}
	if cs.folder.Path == "" {
		if err := os.MkdirAll(spill, 0o700); err != nil {
			return "", err
		}
		if cs.folder, err = scratch.New(spill, scratch.Copies); err != nil {
			return "", err
		}
	}
	cs.made++
	return filepath.Abs(filepath.Join(cs.folder.Path, fmt.Sprint(cs.made, ".parquet")))
}

func (cs *copies) removeAll() error {
	cs.Lock()
	defer cs.Unlock()
	cs.latest = nil
	return cs.folder.Remove()
}
