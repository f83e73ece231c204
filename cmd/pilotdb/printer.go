package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/mattn/go-runewidth"
)

// style is an ANSI graphic rendition.
type style string

const (
	plain  style = ""
	bold   style = "1"
	faint  style = "2"
	red    style = "31"
	green  style = "32"
	yellow style = "33"
)

const (
	indent       = "  "
	proseWidth   = 96
	mostCellRoom = 200 // the most padding that one long cell forces on the others
)

// printer writes for people. Whatever it is given is shown as text, never obeyed by the terminal.
type printer struct {
	out    io.Writer
	colour bool
	failed error
}

// span is a piece of a line.
type span struct {
	style style
	text  string
}

func (p *printer) line(spans ...span) {
	var line strings.Builder
	for _, s := range spans {
		if p.colour && s.style != plain && s.text != "" {
			line.WriteString("\x1b[" + string(s.style) + "m" + printable(s.text) + "\x1b[0m")
		} else {
			line.WriteString(printable(s.text))
		}
	}
	_, err := io.WriteString(p.out, strings.TrimRight(line.String(), " ")+"\n")
	p.failed = cmp.Or(p.failed, err)
}

// block prints indented text with its own line breaks.
func (p *printer) block(s style, margin, text string) {
	for line := range strings.SplitSeq(printableLines(strings.TrimRight(text, "\r\n")), "\n") {
		p.line(span{plain, margin}, span{s, line})
	}
}

// prose prints an indented paragraph, if there is one.
func (p *printer) prose(s style, text string) {
	line := ""
	for word := range strings.FieldsSeq(text) {
		if line != "" && runewidth.StringWidth(line+word) > proseWidth {
			p.block(s, indent, strings.TrimSpace(line))
			line = ""
		}
		line += word + " "
	}
	if line != "" {
		p.block(s, indent, strings.TrimSpace(line))
	}
}

// firstError turns output that was lost, as on a full disk, into a failure.
func (p *printer) firstError(err error) error {
	if err == nil && p.failed != nil {
		return failure{fmt.Errorf("cannot write the output: %w", p.failed)}
	}
	return err
}

func printJSON[T any](p *printer, value T) {
	encoder := json.NewEncoder(p.out)
	encoder.SetEscapeHTML(false)
	p.failed = cmp.Or(p.failed, encoder.Encode(value))
}

// grid aligns rows of cells under headings.
type grid struct {
	margin   string
	headings []string
	// right says which columns are aligned to the right. It may be short.
	right  []bool
	widths []int
}

// print fixes the columns' widths from these rows. Later ones go through [grid.row].
func (g *grid) print(p *printer, rows [][]string) {
	g.widths = make([]int, len(g.headings))
	for _, row := range append([][]string{g.headings}, rows...) {
		for i, cell := range row {
			g.widths[i] = min(max(g.widths[i], runewidth.StringWidth(printable(cell))), mostCellRoom)
		}
	}
	g.row(p, faint, g.headings)
	for _, row := range rows {
		g.row(p, plain, row)
	}
}

func (g *grid) row(p *printer, s style, cells []string) {
	padded := make([]string, len(cells))
	for i, cell := range cells {
		if i < len(g.right) && g.right[i] {
			padded[i] = runewidth.FillLeft(printable(cell), g.widths[i])
		} else {
			padded[i] = runewidth.FillRight(printable(cell), g.widths[i])
		}
	}
	p.line(span{plain, g.margin}, span{s, strings.TrimRight(strings.Join(padded, "  "), " ")})
}
