package main

import (
	"errors"
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// evict drops a file's pages from the cache, and checks that they are gone.
func evict(file *os.File) error {
	// The advice passes over pages that are still to be written.
	if err := file.Sync(); err != nil {
		return err
	}
	if err := unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED); err != nil {
		return fmt.Errorf("posix_fadvise: %w", err)
	}
	pages, err := cachedPages(file)
	if err == nil && pages > 0 {
		return fmt.Errorf("%d of its pages stay in memory; -dir must be on a disk, be yours, and have no other reader", pages)
	}
	return err
}

// cachedPages counts a file's pages that are in memory, and reads none.
func cachedPages(file *os.File) (pages int, err error) {
	info, err := file.Stat()
	if err != nil || info.Size() == 0 {
		return 0, err
	}
	mapped, err := unix.Mmap(int(file.Fd()), 0, int(info.Size()), unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return 0, fmt.Errorf("mmap: %w", err)
	}
	defer func() { err = errors.Join(err, unix.Munmap(mapped)) }()
	states := make([]byte, (len(mapped)+os.Getpagesize()-1)/os.Getpagesize())
	_, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(&mapped[0])), uintptr(len(mapped)), uintptr(unsafe.Pointer(&states[0])))
	if errno != 0 {
		return 0, fmt.Errorf("mincore: %w", errno)
	}
	for _, state := range states {
		pages += int(state & 1)
	}
	return pages, nil
}
