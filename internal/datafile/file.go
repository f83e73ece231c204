package datafile

import (
	"fmt"
	"os"
	"runtime"
	"sync"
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
