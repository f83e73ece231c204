package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// measuredRows is how many rows decide a table's widths. The rest stream.
const measuredRows = 1000

type tableWriter struct {
	printer
	columns []rowset.Column
	held    [][]string
	grid    *grid // nil until the widths are fixed
}

func (t *tableWriter) Write(row []rowset.Value) error {
	cells := resultCells(t.columns, row)
	if t.grid != nil {
		t.grid.row(&t.printer, plain, cells)
	} else if t.held = append(t.held, cells); len(t.held) == measuredRows {
		return t.Close()
	}
	return t.failed
}

func (t *tableWriter) Close() error {
	if t.grid == nil {
		t.grid = resultGrid(t.columns, "")
		t.grid.print(&t.printer, t.held)
	}
	return t.failed
}

// jsonWriter writes an array with an object for each row. A query that fails half way leaves the
// array open, so that no reader takes it for the whole result.
type jsonWriter struct {
	out     io.Writer
	columns []rowset.Column
	keys    []string
	rows    int
}

func newJSONWriter(out io.Writer, columns []rowset.Column) *jsonWriter {
	w := &jsonWriter{out: out, columns: columns}
	// A reader would keep only one of two equal keys. A new key must not take a later column's name.
	names, used := map[string]bool{}, map[string]bool{}
	for _, column := range columns {
		names[column.Name] = true
	}
	for _, column := range columns {
		key := column.Name
		for n := 2; used[key] || key != column.Name && names[key]; n++ {
			key = fmt.Sprintf("%s_%d", column.Name, n)
		}
		used[key] = true
		w.keys = append(w.keys, jsonString(key))
	}
	return w
}

func (w *jsonWriter) Write(row []rowset.Value) error {
	members := make([]string, len(row))
	for i, v := range row {
		t := w.columns[i].Type
		text := t.Format(v)
		if v.Null {
			text = "null"
		} else if bare := t.Kind == rowset.Bool || t.Numeric() && json.Valid([]byte(text)); !bare {
			text = jsonString(text)
		}
		members[i] = w.keys[i] + ":" + text
	}
	before := ",\n{"
	if w.rows++; w.rows == 1 {
		before = "[\n{"
	}
	_, err := io.WriteString(w.out, before+strings.Join(members, ",")+"}")
	return err
}

func (w *jsonWriter) Close() error {
	end := "\n]\n"
	if w.rows == 0 {
		end = "[]\n"
	}
	_, err := io.WriteString(w.out, end)
	return err
}

func jsonString(text string) string {
	quoted, _ := json.Marshal(text) // a string always encodes
	return string(quoted)
}

// screenSafe passes data through unchanged, except on a terminal, which would obey control codes.
func screenSafe(out io.Writer, terminal bool) io.Writer {
	if !terminal {
		return out
	}
	return &wholeLines{out: out}
}

// wholeLines holds back the end of a write, which may be half a character.
type wholeLines struct {
	out  io.Writer
	rest string
}

func (w *wholeLines) Write(p []byte) (int, error) {
	text := w.rest + string(p)
	end := strings.LastIndexByte(text, '\n') + 1
	w.rest = text[end:]
	_, err := io.WriteString(w.out, printableLines(text[:end]))
	return len(p), err
}
