package sqltext

import "strings"

// BlankComments replaces each byte of each comment with a space, for a parser that disagrees with
// its engine about where comments end.
func BlankComments(engine, sql string) string {
	var out strings.Builder
	out.Grow(len(sql))
	for t := range tokens(engine, sql) {
		if t.kind == comment {
			t.text = strings.Repeat(" ", len(t.text))
		}
		out.WriteString(t.text)
	}
	return out.String()
}
