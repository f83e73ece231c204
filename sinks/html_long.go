package sinks

import (
	"crypto/sha256"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

const (
	cellCharacters    = 500  // the most of a text that a cell shows
	failureCharacters = 4000 // the same for an error, which may quote a value
	// keptBytes has more characters than a cell shows, however wide they are.
	keptBytes = (cellCharacters + 1) * utf8.UTFMax
)

// abridged returns a value that a page shows as it would v. A long text ends in its checksum, which is never in sight,
// so that a chart still tells two apart.
func abridged(t rowset.Type, v rowset.Value) rowset.Value {
	if len(v.Text) <= keptBytes || t.Numeric() {
		return v
	}
	sum := sha256.New()
	_, _ = io.WriteString(sum, v.Text) // a hash takes every write
	v.Text = fmt.Sprintf("%s%x", v.Text[:keptBytes], sum.Sum(nil))
	return v
}

func shorten(text string, most int) string {
	if utf8.RuneCountInString(text) <= most {
		return text
	}
	return fmt.Sprintf("%.*s…", most-1, text)
}
