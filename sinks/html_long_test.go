package sinks

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

func TestAPageKeepsOnlyWhatItShowsOfLongTexts(t *testing.T) {
	long := strings.Repeat("𝄞", 250_000)
	section := &Section{Name: "long"}
	writer := section.Rows([]rowset.Column{{Name: long, Type: rowset.Type{Kind: rowset.Text}}})
	for _, end := range []string{"a", "b", "a"} {
		if err := writer.Write([]rowset.Value{{Text: long + end}}); err != nil {
			t.Fatal(err)
		}
	}
	kept := func(row int) string { return section.result.rows[row][0].Text }
	if len(kept(0)) > 4096 || kept(0) == kept(1) || kept(0) != kept(2) {
		t.Errorf("kept %d bytes, or lost which texts are equal", len(kept(0)))
	}
	var page strings.Builder
	if err := WriteHTML(&page, Page{Sections: []*Section{section, {Name: "failed", Failure: long}}}); err != nil {
		t.Fatal(err)
	}
	if cell := ">" + strings.Repeat("𝄞", 499) + "…<"; page.Len() > 100_000 || !utf8.ValidString(page.String()) || strings.Count(page.String(), cell) != 4 {
		t.Errorf("the page has %d bytes, and %d cut cells", page.Len(), strings.Count(page.String(), cell))
	}
}
