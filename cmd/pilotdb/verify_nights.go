package main

import (
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/cmd/internal/trial"
	"github.com/pilotdb/pilotdb/internal/percent"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/taqa"
)

const shownRuns = 10

// showTrials prints each query's runs under the report's own specs, and then the report's total.
func (on inspected) showTrials(p *printer, r trial.Report, laterWanted bool) {
	for _, q := range r.Queries {
		on.gap(p)
		switch {
		case q.Err != nil:
			on.failed(p, q.Name, q.Err)
		case on.jsonWanted && q.Trial != nil:
			printJSON(p, struct {
				subject
				*trial.Trial
				Total *trial.Total `json:"report_total,omitempty"`
			}{on.subject(q.Name, nil), q.Trial, r.Total})
		case on.jsonWanted:
		case q.Trial == nil:
			p.untried(q, "no error is given")
		default:
			p.trial(q.Name, *q.Trial, laterWanted)
		}
	}
	if on.jsonWanted || r.Total == nil {
		return
	}
	p.line()
	p.total("first night", r.Total.Timing, r.Total.ExactMS)
	if r.Total.Later != nil {
		p.total("later night", *r.Total.Later, r.Total.ExactMS)
	}
}

// untried gives the time of an exact query, if it was run for the report's total.
func (p *printer) untried(q trial.Outcome, why string) {
	var took span
	if q.ExactMS > 0 {
		took = span{faint, " · " + milliseconds(q.ExactMS)}
	}
	p.line(span{bold, q.Name + "  "}, span{plain, why + ", so there is nothing to compare"}, took)
}

func (p *printer) total(night string, t trial.Timing, exactMS float64) {
	p.line(span{bold, wholeReport + "  "}, span{plain, speedUp(t, exactMS) + " · " + night})
}

func speedUp(t trial.Timing, exactMS float64) string {
	return fmt.Sprintf("speed-up %.3g× (%s, exact %s)", t.SpeedUp, milliseconds(t.MedianMS), milliseconds(exactMS))
}

var laterNights = map[trial.Source]string{
	trial.Stored:     "later night, with the stored memory",
	trial.FirstNight: "later night, with the first night's memory",
}

func (p *printer) trial(query string, t trial.Trial, laterWanted bool) {
	p.night(query, "first night", t, t.Night)
	runs := t.Runs
	switch {
	case t.Later != nil:
		p.night(query, laterNights[t.Later.Memory], t, *t.Later)
		runs = slices.Concat(runs, t.Later.Runs)
	case laterWanted && t.Sampled > 0:
		p.prose(faint, "This plan is not remembered, so a later night is like the first.")
	}
	if slices.ContainsFunc(runs, func(run trial.Run) bool { return run.Decision.ExemptGroups > 0 }) {
		p.prose(faint, "Groups that small_groups exempts are judged by their own bounds, and are left out of the true error.")
	}
	p.caveats(uncheckedIn(runs))
	if i := slices.IndexFunc(runs, func(run trial.Run) bool { return run.Decision.Mode == taqa.Exact }); i >= 0 {
		p.advice(runs[i].Decision)
	}
}

// uncheckedIn returns a decision whose only caveat is the columns that any of the runs left unchecked.
func uncheckedIn(runs []trial.Run) (d taqa.Decision) {
	for _, run := range runs {
		d.Unchecked = append(d.Unchecked, run.Decision.Unchecked...)
	}
	slices.Sort(d.Unchecked)
	d.Unchecked = slices.Compact(d.Unchecked)
	return d
}

func (p *printer) night(query, label string, t trial.Trial, n trial.Night) {
	var rows [][]string
	var worst verify.Comparison
	for i, run := range n.Runs {
		worst.MaxError, worst.MissedGroups = max(worst.MaxError, run.MaxError), max(worst.MissedGroups, run.MissedGroups)
		worst.ColumnLoad = max(worst.ColumnLoad, run.ColumnLoad)
		row := []string{fmt.Sprint(i + 1), whyExact(run.Decision).text, milliseconds(run.DurationMS)}
		if run.Decision.Mode == taqa.Approximate {
			row[1] = "sampled " + sampledTables(run.Decision.Plan)
			row = append(row, trueError(t, run.Comparison), achieved(run.Decision),
				fmt.Sprint(run.BoundsMissed), fmt.Sprint(run.MissedGroups), fmt.Sprint(run.ExtraGroups))
			if t.NearTies {
				row = append(row, fmt.Sprint(run.NearTies))
			}
		}
		rows = append(rows, row)
	}
	headings := []string{"run", "answer", "time", "true error", "bound", "cells out of bounds", "missed groups", "extra"}
	if t.NearTies {
		headings = append(headings, "near ties")
	}
	verdict := span{green, fmt.Sprintf("within %s in %d of %s", allowed(t.Error, t.Columns), len(n.Runs)-n.Misses, counted(len(n.Runs), "run", "runs"))}
	switch {
	case n.Sampled == 0:
		verdict, headings = whyExact(n.Runs[0].Decision), headings[:3]
	case n.Broken:
		verdict = span{red, "FAILED: " + verdict.text}
	case n.Misses > 0:
		verdict.style = yellow
	}
	p.line(span{bold, query + "  "}, verdict, span{plain, " · " + speedUp(n.Timing, t.ExactMS) + " · " + label})
	(&grid{margin: indent, headings: headings, right: []bool{true, false, true, true, true, true, true, true, true}}).print(p, rows[:min(len(rows), shownRuns)])
	if len(rows) > shownRuns {
		p.prose(plain, fmt.Sprintf("Of all %d runs, %d were sampled. The worst true error was %s, and the most groups missed %d.",
			len(rows), n.Sampled, trueError(t, worst), worst.MissedGroups))
	}
}

// trueError gives the columns with an error of their own as the largest part of it that any took.
func trueError(t trial.Trial, c verify.Comparison) string {
	own := percent.Up(c.ColumnLoad) + " of a column's own"
	switch {
	case t.Columns == nil:
		return percent.Up(c.MaxError)
	case t.Error == 0:
		return own
	}
	return percent.Up(c.MaxError) + " (" + own + ")"
}
