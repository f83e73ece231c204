package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/cmd/internal/trial"
	"github.com/pilotdb/pilotdb/internal/percent"
	"github.com/pilotdb/pilotdb/taqa"
)

// errorsFormat is the version of an [errorObject].
const errorsFormat = 1

// errorObject is what verify --errors --json prints for a report at one error.
type errorObject struct {
	V       int            `json:"v"`
	Report  string         `json:"report"`
	Error   float64        `json:"error"`
	Total   *trial.Total   `json:"report_total,omitempty"`
	Queries []queryAtError `json:"queries"`
}

type queryAtError struct {
	subject
	// ExactMS is there for a query that has no trial too.
	ExactMS float64 `json:"exact_ms,omitempty"`
	*trial.Trial
}

// showErrors prints a report's results at each of some errors.
func (on inspected) showErrors(p *printer, errors []float64, results []trial.Report) {
	if on.jsonWanted {
		for i, r := range results {
			object := errorObject{V: errorsFormat, Report: on.report.Name, Error: errors[i], Total: r.Total}
			for _, q := range r.Queries {
				object.Queries = append(object.Queries, queryAtError{on.subject(q.Name, q.Err), q.ExactMS, q.Trial})
			}
			printJSON(p, object)
		}
		return
	}
	if slices.ContainsFunc(results[0].Queries, func(q trial.Outcome) bool { return q.Trial != nil }) {
		p.errorsTable("first night", errors, results, false)
	}
	if slices.ContainsFunc(results, func(r trial.Report) bool { return r.Total != nil && r.Total.Later != nil }) {
		p.errorsTable("later night", errors, results, true)
	}
	for i, q := range results[0].Queries {
		switch {
		case q.Err != nil:
			p.line()
			on.failed(p, q.Name, q.Err)
		case q.Trial != nil:
			p.remarks(i, results)
		case results[0].Total == nil:
			p.line()
			p.untried(q, "has exact: true")
		}
	}
}

// errorsTable has a row for each query and for the whole report, and a column for each error.
func (p *printer) errorsTable(title string, errors []float64, results []trial.Report, later bool) {
	table := grid{margin: indent, headings: []string{"query", "exact"}, right: slices.Repeat([]bool{true}, 2+len(errors))}
	table.right[0] = false
	for _, share := range errors {
		table.headings = append(table.headings, "at "+percent.Given(share))
	}
	var rows [][]string
	for i, q := range results[0].Queries {
		if q.Err != nil {
			continue
		}
		row := []string{q.Name, milliseconds(q.ExactMS)}
		for _, r := range results {
			row = append(row, timeCell(r.Queries[i], later))
		}
		rows = append(rows, row)
	}
	if total := results[0].Total; total != nil {
		times, gains, worst := []string{wholeReport, milliseconds(total.ExactMS)}, []string{"speed-up", ""}, []string{"worst true error", ""}
		for _, r := range results {
			timing := &r.Total.Timing
			if later {
				timing = cmp.Or(r.Total.Later, timing)
			}
			times = append(times, milliseconds(timing.MedianMS))
			gains = append(gains, fmt.Sprintf("%.3g×", timing.SpeedUp))
			worst = append(worst, worstError(r, later))
		}
		rows = append(rows, times, gains, worst)
	}
	p.line()
	p.line(span{bold, title})
	table.print(p, rows)
}

// nightOf returns the first night for a query whose later one is like it.
func nightOf(t *trial.Trial, later bool) *trial.Night {
	if later && t.Later != nil {
		return t.Later
	}
	return &t.Night
}

// timeCell has a query's time, after a remark if not every run was sampled.
func timeCell(q trial.Outcome, later bool) string {
	if q.Trial == nil {
		return "exact, " + milliseconds(q.ExactMS)
	}
	n := nightOf(q.Trial, later)
	switch n.Sampled {
	case 0:
		return "exact, " + milliseconds(n.MedianMS)
	case len(n.Runs):
		return milliseconds(n.MedianMS)
	}
	return fmt.Sprintf("%d of %d sampled, %s", n.Sampled, len(n.Runs), milliseconds(n.MedianMS))
}

func worstError(r trial.Report, later bool) string {
	worst := 0.0
	for _, q := range r.Queries {
		if q.Trial == nil {
			continue
		}
		for _, run := range nightOf(q.Trial, later).Runs {
			worst = max(worst, run.MaxError)
		}
	}
	return percent.Up(worst)
}

// remarks says where one query missed its promise, what it left unchecked, and why it ran exactly at the largest error
// at which it did.
func (p *printer) remarks(query int, results []trial.Report) {
	name := span{bold, results[0].Queries[query].Name + "  "}
	var runs []trial.Run
	var fallback *taqa.Decision
	var fallbackAt string
	for _, r := range results {
		t := r.Queries[query].Trial
		for _, n := range t.Nights() {
			runs = append(runs, n.Runs...)
			if n.Misses > 0 {
				p.line()
				p.night(r.Queries[query].Name, cmp.Or(laterNights[n.Memory], "first night"), *t, *n)
			}
		}
		if i := slices.IndexFunc(t.Runs, func(run trial.Run) bool { return run.Decision.Mode == taqa.Exact }); i >= 0 {
			fallback, fallbackAt = &t.Runs[i].Decision, percent.Given(t.Error)
		}
	}
	unchecked := uncheckedIn(runs)
	switch {
	case fallback != nil:
		p.line()
		p.line(name, whyExact(*fallback), span{plain, " at " + fallbackAt})
		p.advice(*fallback)
	case unchecked.Unchecked != nil:
		p.line()
		p.line(name)
	}
	p.caveats(unchecked)
}
