package store

import (
	"bytes"
	"os"
	"slices"
	"testing"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestOnlyAWholeFileOfThisVersionAndNameIsRead(t *testing.T) {
	f := Folder(t.TempDir()).In("a key")
	must(t, Write(f, "a", "totals"))
	if got, found := Read[string](f, "a"); !found || got != "totals" {
		t.Fatalf("read %q", got)
	}
	whole, err := os.ReadFile(f.path("a"))
	must(t, err)
	spoilt := [][]byte{bytes.Replace(whole, []byte("kept 1"), []byte("kept 2"), 1), bytes.Replace(whole, []byte("totals"), []byte("tOtals"), 1)}
	for length := range whole {
		spoilt = append(spoilt, whole[:length])
	}
	for _, data := range spoilt {
		must(t, os.WriteFile(f.path("a"), data, 0o600))
		if _, found := Read[string](f, "a"); found {
			t.Errorf("read %q", data)
		}
	}
	must(t, os.WriteFile(f.path("b"), whole, 0o600))
	if _, found := Read[string](f, "b"); found {
		t.Error("read a file under another's name")
	}
}

func TestSweepRemovesOnlyWhatIsUnused(t *testing.T) {
	root := Folder(t.TempDir())
	used, unused, gone := root.In("report").In("used"), root.In("report").In("unused"), root.In("gone").In("query")
	for _, f := range []Folder{used, unused, gone} {
		must(t, Write(f, "a", 1))
		must(t, os.Chtimes(string(f), time.Time{}, time.Now().Add(-life-time.Hour)))
	}
	must(t, Write(used, "a", 2))
	root.Sweep(time.Now())
	if !slices.Equal(used.Names(), []string{"a"}) || unused.Names() != nil || len(root.Names()) != 1 {
		t.Errorf("left %v, %v and %v", used.Names(), unused.Names(), root.Names())
	}
}
