package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
)

const (
	publicSource = `package api
import "example.com/m/internal/cell"
type (
	Row = cell.Row
	Kind = cell.Kind
)
func Read(limit int) []*Row { return nil }
`
	internalSource = `package cell
type Row struct{ Kind Kind; Text string }
func (*Row) Format() string { return "" }
type Kind int
const Number Kind = 1
type Unreached struct{ Size int }
func Helper() {}
`
)

func writeModule(t *testing.T, folder string, edit *strings.Replacer) string {
	dir := t.TempDir()
	if err := os.CopyFS(dir, fstest.MapFS{
		"go.mod":            {Data: []byte("module example.com/m\ngo 1.26\n")},
		"api/api.go":        {Data: []byte(strings.Replace(edit.Replace(publicSource), "internal/cell", folder, 1))},
		folder + "/cell.go": {Data: []byte(edit.Replace(internalSource))},
	}); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestPlantedChanges(t *testing.T) {
	for _, c := range []struct{ from, to, want string }{
		{"Text string", "Text string; More int", ""},
		{"Size int", "Size string", ""},
		{"func Helper() {}", "", ""},
		{"func Read(", "func Fetch(", "Read: removed"},
		{"limit int", "limit int64", "Read: changed"},
		{"Text string", "Label string", "Row.Text: removed"},
		{"Format()", "Format(int)", "(*Row).Format: changed"},
		{"Kind = 1", "Kind = 2", "Number: value changed"},
		{"Text string", "Text string; More Unreached", "Unreached is in an exported signature"},
	} {
		old := writeModule(t, "internal/before", strings.NewReplacer())
		current := writeModule(t, "internal/cell", strings.NewReplacer(c.from, c.to))
		problems, err := policy{moved: map[string]string{"internal/before": "internal/cell"}}.check(current, []string{old})
		if got := strings.Join(problems, "\n"); err != nil || (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
			t.Errorf("%q to %q: got %q and %v, want %q", c.from, c.to, got, err, c.want)
		}
	}
}

// Helper is internal in the first release, and public in the second, where its package has moved.
func TestEachReleaseIsHeldToWhatItMadePublic(t *testing.T) {
	first := writeModule(t, "internal/before", strings.NewReplacer())
	second := writeModule(t, "cell", strings.NewReplacer())
	current := writeModule(t, "cell", strings.NewReplacer("func Helper() {}", ""))
	problems, err := policy{moved: map[string]string{"internal/before": "cell"}}.check(current, []string{first, second})
	want := "since " + filepath.Base(second) + ": cell: Helper: removed"
	if got := strings.Join(problems, "\n"); err != nil || got != want {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
}
