package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const testPages = 16

func freshFile(t *testing.T) *os.File {
	path := filepath.Join(t.TempDir(), "data")
	must(t, os.WriteFile(path, make([]byte, testPages*os.Getpagesize()), 0o644))
	file, err := os.Open(path)
	must(t, err)
	t.Cleanup(func() { must(t, file.Close()) })
	return file
}

func TestOnlyTheGivenFilesAreEvicted(t *testing.T) {
	own, other := freshFile(t), freshFile(t)
	var system unix.Statfs_t
	must(t, unix.Statfs(own.Name(), &system))
	if system.Type == unix.TMPFS_MAGIC {
		t.Skip("the temporary folder is in memory")
	}
	must(t, evictAll(filepath.Dir(own.Name())))
	for file, want := range map[*os.File]int{own: 0, other: testPages} {
		if pages, err := cachedPages(file); pages != want || err != nil {
			t.Errorf("%s has %d pages in memory and gave %v, want %d", file.Name(), pages, err, want)
		}
	}
}

func TestAPageThatStaysIsAnError(t *testing.T) {
	file := freshFile(t)
	mapped, err := unix.Mmap(int(file.Fd()), 0, os.Getpagesize(), unix.PROT_READ, unix.MAP_SHARED|unix.MAP_POPULATE)
	must(t, err)
	defer func() { must(t, unix.Munmap(mapped)) }()
	if err := evictAll(file.Name()); err == nil || !strings.Contains(err.Error(), "stay in memory") {
		t.Errorf("got %v", err)
	}
}
