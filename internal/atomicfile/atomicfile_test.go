package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func begin(t *testing.T, path, text string) *File {
	t.Helper()
	f, err := Create(path)
	must(t, err)
	t.Cleanup(f.Abort)
	_, err = io.WriteString(f, text)
	must(t, err)
	return f
}

func expect(t *testing.T, path, text string, filesInFolder int) {
	t.Helper()
	got, err := os.ReadFile(path)
	must(t, err)
	entries, err := os.ReadDir(filepath.Dir(path))
	must(t, err)
	if string(got) != text || len(entries) != filesInFolder {
		t.Fatalf("got %q among %v, want %q among %d files", got, entries, text, filesInFolder)
	}
}

func TestOnlyPublishChangesThePath(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "dt=1", strings.Repeat("é", 120)+".parquet")
	must(t, WriteFile(path, []byte("old")))

	aborted := begin(t, path, "never")
	aborted.Abort()
	if aborted.Publish() == nil {
		t.Error("an aborted file was published")
	}
	expect(t, path, "old", 1)

	f := begin(t, path, "abc")
	must(t, f.Finish())
	expect(t, path, "old", 2)
	if matches, _ := filepath.Glob(filepath.Join(filepath.Dir(path), "*.parquet")); len(matches) != 1 {
		t.Errorf("a glob sees %v", matches)
	}
	must(t, f.Publish())
	f.Abort()
	expect(t, path, "abc", 1)
	// The digest of "abc" is the first example of FIPS 180.
	if f.Size() != 3 || f.SHA256() != "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad" {
		t.Errorf("size %d, checksum %s", f.Size(), f.SHA256())
	}
}

func TestPermissionsFollowTheUmask(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o027))
	path := filepath.Join(t.TempDir(), "out")
	must(t, WriteFile(path, nil))
	info, err := os.Stat(path)
	must(t, err)
	if info.Mode() != 0o640 {
		t.Errorf("mode %v", info.Mode())
	}
}

func TestImpossiblePathsAreRefusedAtOnce(t *testing.T) {
	folder := t.TempDir()
	must(t, WriteFile(filepath.Join(folder, "file"), nil))
	for path, cause := range map[string]string{
		folder:                               "a folder",
		filepath.Join(folder, "file", "out"): "not a directory",
	} {
		if _, err := Create(path); err == nil || !strings.Contains(err.Error(), cause) || !strings.Contains(err.Error(), path) {
			t.Errorf("Create(%s) = %v, want %q", path, err, cause)
		}
	}
}

func TestAFailedWriteIsNeverPublished(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	must(t, WriteFile(path, []byte("old")))
	f := begin(t, path, "new")

	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: limit.Max}))
	_, err := f.Write(make([]byte, 2<<20))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))

	if !errors.Is(err, syscall.EFBIG) || !errors.Is(f.Publish(), syscall.EFBIG) {
		t.Errorf("Write gave %v, and Publish %v", err, f.Publish())
	}
	f.Abort()
	expect(t, path, "old", 1)
}

func TestSweepRemovesOnlyWhatAKilledWriterLeft(t *testing.T) {
	const variable = "ATOMICFILE_TEST_WRITER"
	if path := os.Getenv(variable); path != "" {
		begin(t, path, "partial")
		fmt.Println("writing")
		_, _ = io.ReadAll(os.Stdin) // until killed
		return
	}
	folder := t.TempDir()
	path := filepath.Join(folder, ".other.tmp")
	must(t, WriteFile(path, []byte("old")))

	writer := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	writer.Env = append(os.Environ(), variable+"="+path)
	_, err := writer.StdinPipe()
	must(t, err)
	output, err := writer.StdoutPipe()
	must(t, err)
	must(t, writer.Start())
	_, err = bufio.NewReader(output).ReadString('\n')
	must(t, err)

	sweep := func(want int) {
		t.Helper()
		if removed, err := Sweep(folder); removed != want || err != nil {
			t.Fatalf("Sweep = %d, %v; want %d", removed, err, want)
		}
	}
	sweep(0)
	expect(t, path, "old", 2)
	must(t, writer.Process.Kill())
	_ = writer.Wait()
	sweep(1)
	expect(t, path, "old", 1)
	must(t, os.RemoveAll(folder))
	sweep(0)
}

func TestSweepNeverBreaksAWriter(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	done := make(chan struct{})
	var sweeper sync.WaitGroup
	defer sweeper.Wait()
	defer close(done)
	sweeper.Go(func() {
		for {
			select {
			case <-done:
				return
			default:
				if _, err := Sweep(filepath.Dir(path)); err != nil {
					t.Error(err)
				}
			}
		}
	})
	for i := range 100 {
		must(t, WriteFile(path, fmt.Append(nil, i)))
	}
	expect(t, path, "99", 1)
}
