package datafile

import (
	"crypto/sha256"
	"fmt"
	"os"
	"runtime"
	"sync"

	"golang.org/x/sys/unix"
)

// File is a file as it was at one moment. It has changed if it is no longer equal to this.
type File struct {
	Path string
	// Modified is in nanoseconds since 1970.
	Size, Modified int64
}

// Stat looks at each of some files. It refuses a pipe or a device, which can be read only once and may never end.
func Stat(paths []string) ([]File, error) {
	workers := min(runtime.GOMAXPROCS(0), len(paths))
	files, errs := make([]File, len(paths)), make([]error, workers)
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			for i := worker * len(paths) / workers; i < (worker+1)*len(paths)/workers; i++ {
				info, err := os.Stat(paths[i])
				if err == nil && !info.Mode().IsRegular() {
					err = fmt.Errorf("%s is a pipe or a device, and data is read more than once; save it to a file first", paths[i])
				}
				if err != nil {
					errs[worker] = err
					return
				}
				files[i] = File{paths[i], info.Size(), info.ModTime().UnixNano()}
			}
		})
	}
	group.Wait()
	for _, err := range errs {
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

// Stamp differs whenever one of some files has been written or replaced. It takes in the time of each inode's last
// change, which a writer cannot set back as it can the time of modification.
func Stamp(files ...File) (string, error) {
	var all []byte
	for _, file := range files {
		var status unix.Stat_t
		if err := unix.Stat(file.Path, &status); err != nil {
			return "", fmt.Errorf("%s: %w", file.Path, err)
		}
		all = fmt.Appendf(all, "%q %v %v %v %v %v\n", file.Path, status.Dev, status.Ino, status.Size, status.Mtim, status.Ctim)
	}
	return fmt.Sprintf("%x", sha256.Sum256(all)), nil
}
