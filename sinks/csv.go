package sinks

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// CSVOptions are the choices for [NewCSV]. The zero value is the default.
type CSVOptions struct {
	// Delimiter separates the cells. Default: a comma.
	Delimiter rune
	// BOM starts the output with a byte-order mark, which Excel needs to recognise UTF-8.
	BOM bool
	// KeepFormulas writes text as it is, even where a spreadsheet would run it as a formula. By
	// default such text gets a leading apostrophe.
	KeepFormulas bool
}

// NewCSV returns a Writer of UTF-8 CSV with a header line. NULL is an empty cell, and the empty
// string is a pair of quotes.
func NewCSV(w io.Writer, columns []rowset.Column, options CSVOptions) (Writer, error) {
	delimiter := cmp.Or(options.Delimiter, ',')
	if !utf8.ValidRune(delimiter) || strings.ContainsRune("\"\r\n\ufeff\ufffd", delimiter) {
		return nil, fmt.Errorf("%q cannot be a CSV delimiter; use one such as ',', ';' or a tab", delimiter)
	}
	c := &csvWriter{
		out:          bufio.NewWriterSize(w, 64<<10),
		columns:      columns,
		delimiter:    string(delimiter),
		keepFormulas: options.KeepFormulas,
	}
	if options.BOM {
		c.line = append(c.line, "\ufeff"...)
	}
	for i, column := range columns {
		c.separate(i)
		c.appendText(column.Name)
	}
	if err := c.endLine(); err != nil {
		return nil, err
	}
	return &checked{format: c, columns: len(columns)}, nil
}

// csvWriter does its own quoting, because encoding/csv cannot tell NULL from the empty string.
type csvWriter struct {
	out          *bufio.Writer
	columns      []rowset.Column
	delimiter    string
	keepFormulas bool
	line         []byte
}

func (c *csvWriter) Write(row []rowset.Value) error {
	for i, v := range row {
		c.separate(i)
		switch t := c.columns[i].Type; {
		case v.Null:
		case t.Kind == rowset.Text:
			c.appendText(v.Text)
		default:
			text := t.Format(v)
			c.appendCell(text, strings.Contains(text, c.delimiter))
		}
	}
	return c.endLine()
}

func (c *csvWriter) Close() error { return c.out.Flush() }

func (c *csvWriter) separate(column int) {
	if column > 0 {
		c.line = append(c.line, c.delimiter...)
	}
}

func (c *csvWriter) endLine() error {
	c.line = append(c.line, '\n')
	_, err := c.out.Write(c.line)
	c.line = c.line[:0]
	return err
}

func (c *csvWriter) appendText(text string) {
	if !c.keepFormulas && looksLikeFormula(text) {
		text = "'" + text
	}
	// The usual delimiters are all quoted, since a spreadsheet splits on its locale's own. Unquoted,
	// some readers would trim spaces, drop a leading U+FEFF, or stop at PostgreSQL's \. marker.
	c.appendCell(text, text == "" || text == `\.` || strings.ContainsAny(text, "\"\r\n,;\t") ||
		strings.Contains(text, c.delimiter) || strings.TrimSpace(text) != text || strings.HasPrefix(text, "\ufeff"))
}

func (c *csvWriter) appendCell(text string, quoted bool) {
	if !quoted {
		c.line = append(c.line, text...)
		return
	}
	c.line = append(c.line, '"')
	c.line = append(c.line, strings.ReplaceAll(text, `"`, `""`)...)
	c.line = append(c.line, '"')
}

// looksLikeFormula covers the full-width signs too, which East Asian spreadsheets accept.
func looksLikeFormula(text string) bool {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(text, unicode.IsSpace))
	return strings.ContainsRune("=+-@＝＋－＠", first) || strings.HasPrefix(text, "\t") || strings.HasPrefix(text, "\r")
}
