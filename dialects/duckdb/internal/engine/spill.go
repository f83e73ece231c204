package engine

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

const (
	spillPrefix = "pilotdb-spill-"
	// spillLock is the file that a folder's user holds a lock on. The kernel drops that when the process dies.
	spillLock = "lock"
	// unlockedLife is how long a folder with no such file is left alone after its last change. Its user may be starting,
	// or be on a file system without locks.
	unlockedLife = 7 * 24 * time.Hour
)

// spillFolder is a temporary folder for what does not fit in memory. The zero value is none.
type spillFolder struct {
	path string
	lock *os.File
}

// newSpillFolder first removes the folders that killed processes left.
func newSpillFolder() (spillFolder, error) {
	sweepSpillFolders()
	path, err := os.MkdirTemp("", spillPrefix)
	if err != nil {
		return spillFolder{}, err
	}
	// The file gets its name only once it is locked, so that no sweep finds it free.
	lock, err := os.CreateTemp(path, "")
	if err != nil {
		return spillFolder{}, errors.Join(err, os.Remove(path))
	}
	if tryLock(lock) == nil {
		_ = os.Rename(lock.Name(), filepath.Join(path, spillLock)) // without it the folder is swept by its age
	}
	return spillFolder{path, lock}, nil
}

func (f spillFolder) remove() error {
	if f.lock == nil {
		return nil
	}
	// Closed first, since NFS cannot remove a folder that has an open file.
	_ = f.lock.Close()
	return os.RemoveAll(f.path)
}

// sweepSpillFolders leaves what it cannot remove to the next sweep.
func sweepSpillFolders() {
	entries, _ := os.ReadDir(os.TempDir())
	for _, entry := range entries {
		path := filepath.Join(os.TempDir(), entry.Name())
		if entry.IsDir() && strings.HasPrefix(entry.Name(), spillPrefix) && isAbandoned(path) {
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
	lock, err := os.OpenFile(filepath.Join(folder, spillLock), os.O_WRONLY, 0)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist) && time.Since(info.ModTime()) > unlockedLife
	}
	defer func() { _ = lock.Close() }()
	return tryLock(lock) == nil
}

func tryLock(f *os.File) error { return syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) }
