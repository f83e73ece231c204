// Package scratch makes temporary folders that a later process removes if their own is killed.
package scratch

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// Kind is what a folder is for, and starts its name.
type Kind string

// The kinds.
const (
	Spill  Kind = "pilotdb-spill-"  // what does not fit in DuckDB's memory
	Copies Kind = "pilotdb-copies-" // Parquet copies of CSV tables
)

const (
	// lockName is the file that a folder's user holds a lock on. The kernel drops that when the process dies.
	lockName = "lock"
	// unlockedLife is how long a folder with no such file is left alone after its last change. Its user may be starting,
	// or be on a file system without locks.
	unlockedLife = 7 * 24 * time.Hour
)

// Folder is a folder that only this user can read. The zero value is none.
type Folder struct {
	Path string
	lock *os.File
}

// New makes a folder in parent.
func New(parent string, kind Kind) (Folder, error) {
	path, err := os.MkdirTemp(parent, string(kind))
	if err != nil {
		return Folder{}, err
	}
	// The file gets its name only once it is locked, so that no sweep finds it free.
	lock, err := os.CreateTemp(path, "")
	if err != nil {
		return Folder{}, errors.Join(err, os.Remove(path))
	}
	if tryLock(lock) == nil {
		_ = os.Rename(lock.Name(), filepath.Join(path, lockName)) // without it the folder is swept by its age
	}
	return Folder{path, lock}, nil
}

// Remove deletes the folder with all that it holds.
func (f Folder) Remove() error {
	if f.lock == nil {
		return nil
	}
	// Closed first, since NFS cannot remove a folder that has an open file.
	_ = f.lock.Close()
	return os.RemoveAll(f.Path)
}

// Sweep removes the folders that killed processes left in parent. It leaves what it cannot remove to the next sweep.
func Sweep(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		name := entry.Name()
		isOurs := strings.HasPrefix(name, string(Spill)) || strings.HasPrefix(name, string(Copies))
		if path := filepath.Join(parent, name); isOurs && entry.IsDir() && isAbandoned(path) {
			_ = os.RemoveAll(path)
		}
	}
}

// isAbandoned is false for another user's folder.
func isAbandoned(folder string) bool {
	info, err := os.Lstat(folder)
	if err != nil {
		return false
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); !ok || int(owner.Uid) != os.Geteuid() {
		return false
	}
	lock, err := os.OpenFile(filepath.Join(folder, lockName), os.O_WRONLY, 0)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist) && time.Since(info.ModTime()) > unlockedLife
	}
	defer func() { _ = lock.Close() }()
	return tryLock(lock) == nil
}

func tryLock(f *os.File) error { return syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) }
