package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// Sweep removes the temporary files that killed writers left in folder, and returns how many. It
// does not descend into other folders, and a missing folder is no error. A writer holds a lock on
// its file that the kernel drops when it dies, so a live writer's file is never removed.
func Sweep(folder string) (removed int, err error) {
	entries, err := os.ReadDir(folder)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	for _, entry := range entries {
		name := entry.Name()
		if !entry.Type().IsRegular() || !strings.HasPrefix(name, tempPrefix) || !strings.HasSuffix(name, tempSuffix) {
			continue
		}
		switch failure := removeUnlocked(filepath.Join(folder, name)); {
		case failure == nil:
			removed++
		case !errors.Is(failure, syscall.EWOULDBLOCK) && !errors.Is(failure, fs.ErrNotExist):
			err = errors.Join(err, failure)
		}
	}
	return removed, err
}

func removeUnlocked(path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY, 0) // NFS grants an exclusive lock only to a writer
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	if err := lock(f); err != nil {
		return &fs.PathError{Op: "lock", Path: path, Err: err}
	}
	return os.Remove(path)
}

// claim locks a file that was just created. It reports false if a Sweep got there first. On a file
// system without locks the claim stands, since Sweep can remove nothing there.
func claim(f *os.File) bool {
	if errors.Is(lock(f), syscall.EWOULDBLOCK) {
		return false
	}
	_, err := os.Stat(f.Name())
	return !errors.Is(err, fs.ErrNotExist)
}

func lock(f *os.File) error { return syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) }
