package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/pilotdb/pilotdb/internal/caveat"
	"github.com/pilotdb/pilotdb/internal/percent"
	"github.com/pilotdb/pilotdb/jobs"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/taqa"
)

// result prints one query of a run: how it was answered, its first rows and its files.
func (p *printer) result(r jobs.Result) {
	p.line()
	p.verdict(r.Record)
	if r.Status != audit.OK {
		return
	}
	var rows [][]string
	for _, row := range r.Head {
		rows = append(rows, cutCells(resultCells(r.Columns, row, absoluteColumns(r.Decision)...)))
	}
	table := resultGrid(r.Columns, indent)
	table.headings = cutCells(table.headings)
	table.print(p, rows)
	if r.Rows == 0 || r.Rows > int64(len(rows)) {
		p.prose(faint, counted(r.Rows, "row", "rows")+" in all")
	}
	if len(r.Checks) > 0 {
		p.prose(faint, counted(len(r.Checks), "check", "checks")+" passed")
	}
	for _, output := range r.Outputs {
		p.wrote(indent, output.Path)
	}
}

// mostErrorLine is the most characters that a summary shows of one line of an error, which may quote a value.
const mostErrorLine = 2000

func cutCells(cells []string) []string {
	for i, cell := range cells {
		cells[i] = cut(cell, mostCellRoom)
	}
	return cells
}

func cutLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = cut(line, mostErrorLine)
	}
	return strings.Join(lines, "\n")
}

func cut(text string, most int) string {
	if utf8.RuneCountInString(text) <= most {
		return text
	}
	return fmt.Sprintf("%.*s…", most-1, text)
}

// verdict says how a query was answered, or why it was not.
func (p *printer) verdict(r audit.Record) {
	name := span{bold, cmp.Or(r.Query, r.Report) + "  "}
	took := span{faint, " · " + milliseconds(r.DurationMS)}
	switch {
	case r.Status != audit.OK:
		p.line(name, span{red, string(r.Status)})
		p.block(plain, indent, cutLines(r.Message))
	case r.Mode == taqa.Approximate:
		promise := fmt.Sprintf(" · within %s at %s confidence", achieved(r.Decision), percent.Given(r.Confidence))
		p.line(name, span{green, "sampled " + sampledTables(r.Plan)}, span{plain, promise}, took)
		if r.Remembered {
			p.prose(faint, "The first sample's size was remembered from an earlier run.")
		}
		p.exactRows(r.Plan)
		p.nearTies(r.Cut)
		p.caveats(r.Decision)
	case r.SpotCheck != nil:
		p.line(name, span{yellow, "exact (spot check)"}, took)
		p.spotCheck(r)
	default:
		p.line(name, whyExact(r.Decision), took)
		p.advice(r.Decision)
		if r.Remembered {
			p.prose(faint, "This rests on what was remembered from an earlier run; --no-memory decides afresh.")
		}
	}
	if r.Status == audit.OK {
		p.kept(r.Decision)
	}
}

func (p *printer) spotCheck(r audit.Record) {
	check, s, word := r.SpotCheck, plain, "passed"
	if !check.Passed {
		s, word = red, "FAILED"
	}
	var offBy []string
	if r.Error > 0 {
		offBy = append(offBy, percent.Up(check.MaxError)+" where "+percent.Given(r.Error)+" is allowed")
	}
	if r.ColumnSpecs != nil {
		offBy = append(offBy, percent.Up(check.ColumnLoad)+" of the error that a column has of its own")
	}
	p.prose(s, fmt.Sprintf("The sample %s: it was off by at most %s, with %s missed and %d too many.",
		word, strings.Join(offBy, " and "), counted(check.MissedGroups, "group", "groups"), check.ExtraGroups))
	if check.NearTies > 0 {
		p.prose(s, "Its LIMIT kept "+counted(check.NearTies, "row", "rows")+" in place of a near tie, as near_ties allows.")
	}
	if check.ExemptMissed > 0 {
		p.prose(s, fmt.Sprintf("Among the exempt groups, the bounds of %s missed the exact value.", counted(check.ExemptMissed, "figure", "figures")))
	}
}

// whyExact names an answer that PilotDB did not sample.
func whyExact(d taqa.Decision) span {
	if len(d.EngineApproximates) > 0 {
		return span{yellow, "approximated by the engine (" + strings.Join(d.EngineApproximates, ", ") + ")"}
	}
	if d.Reason == taqa.Incremental {
		return span{green, "exact (incremental)"}
	}
	if d.Reason == taqa.Requested {
		return span{plain, "exact (requested)"}
	}
	return span{yellow, "exact (" + string(d.Reason) + ")"}
}

func (p *printer) advice(d taqa.Decision) {
	if len(d.EngineApproximates) > 0 {
		p.prose(yellow, caveat.EngineApproximates)
	}
	if d.Reason != taqa.Requested && d.Reason != taqa.Incremental {
		p.prose(plain, d.Detail)
	}
}

func (p *printer) wrote(margin, path string) {
	if strings.HasPrefix(path, "postgres://") || strings.HasPrefix(path, "duckdb://") {
		path = "table " + path
	}
	p.line(span{faint, margin + "→ " + nearby(path)})
}

// nearby shortens a path that lies under the working directory.
func nearby(path string) string {
	here, _ := os.Getwd()
	if relative, err := filepath.Rel(here, path); err == nil && filepath.IsLocal(relative) {
		return relative
	}
	return path
}

// outcome closes a run's summary.
func (p *printer) outcome(o jobs.Outcome) {
	var sampled, approximated, exact, failed int
	for _, r := range o.Results {
		switch {
		case r.Status != audit.OK:
			failed++
		case r.Mode == taqa.Approximate:
			sampled++
		case len(r.EngineApproximates) > 0:
			approximated++
		default:
			exact++
		}
	}
	s := green
	if o.Status != audit.OK {
		s = red
	}
	counts := fmt.Sprintf(": %d sampled, %d exact, %d failed", sampled, exact, failed)
	if approximated > 0 {
		counts += fmt.Sprintf(", %d approximated by the engine", approximated)
	}
	p.line()
	p.line(span{s, string(o.Status)}, span{plain, counts}, span{faint, " · run " + o.RunID})
	if o.Err != nil {
		p.block(plain, indent, cutLines(o.Err.Error()))
	}
	for _, path := range o.Pages {
		p.wrote("", path)
	}
	for _, path := range o.LeftAlone {
		p.line(span{yellow, "left " + nearby(path) + " alone, since it holds the results of a later time"})
	}
	if o.Manifest != "" {
		p.wrote("", o.Manifest)
	}
}
