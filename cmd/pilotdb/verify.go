package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/cmd/internal/trial"
	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/percent"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/taqa"
)

const (
	mostRuns  = 10_000
	shownRuns = 10
)

// verification is what the flags of verify ask for.
type verification struct {
	runs     int
	noMemory bool
}

func (a *app) verifyCommand() *cobra.Command {
	var v verification
	cmd := &cobra.Command{
		Use:   "verify REPORT...",
		Short: "Compare sampled answers with exact ones",
		Long: `Run each query that has an error spec both exactly and under its spec, and show the
true error, the groups missed and the speed-up. It shows a first night, with no plan
memory, and a later night, with the memory in the state folder or else what the first
night learnt. It writes no file.

At 95% confidence one run in twenty may miss. The exit status is 1 only if a query
fails, or misses on either night more often than chance explains.`,
		Example: `  pilotdb verify kpis.yaml
  pilotdb verify kpis.yaml --only revenue --runs 100`,
		PreRunE: func(*cobra.Command, []string) error {
			if v.runs < 1 || v.runs > mostRuns {
				return fmt.Errorf("--runs must be from 1 to %d", mostRuns)
			}
			return nil
		},
	}
	cmd.Flags().IntVar(&v.runs, "runs", 3, "`number` of answers to compare with the exact one, for each night")
	cmd.Flags().BoolVar(&v.noMemory, "no-memory", false, "show only a first night, which has no plan memory")
	return a.inspectCommand(cmd, nil, func(ctx context.Context, c *console, on subject) error {
		setup := trial.Setup{Runs: v.runs, Later: !v.noMemory, Now: time.Now}
		if setup.Later {
			setup.Stored = a.runner.Memory(on.target.report, on.spec, on.target.at)
		}
		return verifyQuery(ctx, c, on, setup)
	})
}

func verifyQuery(ctx context.Context, c *console, on subject, setup trial.Setup) error {
	if on.spec.Error == 0 {
		if !on.jsonWanted {
			c.line(span{bold, on.Query + "  "}, span{plain, "no error is given, so there is nothing to compare"})
		}
		return nil
	}
	on.spec.Timeout *= time.Duration(setup.MostAnswers()) // it is meant for one answer
	var result trial.Trial
	err := on.warehouse.Try(ctx, on.spec, func(ctx context.Context, w dialects.Warehouse, options taqa.Options) (err error) {
		result, err = trial.Try(ctx, w, on.sql, on.showing(c, options), setup)
		return err
	})
	if err != nil {
		return err
	}
	for _, night := range result.Nights() {
		for i := range night.Runs {
			on.warehouse.RedactDetail(&night.Runs[i].Decision)
			night.Runs[i].Decision.Statements = nil // explain shows them
		}
	}
	if on.jsonWanted {
		printJSON(&c.printer, struct {
			subject
			trial.Trial
		}{on, result})
	} else {
		c.trial(on.Query, result, setup.Later)
	}
	if result.AnyBroken {
		return errReported
	}
	return nil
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
		row := []string{fmt.Sprint(i + 1), whyExact(run.Decision).text, milliseconds(run.DurationMS)}
		if run.Decision.Mode == taqa.Approximate {
			row[1] = "sampled " + sampledTables(run.Decision.Plan)
			row = append(row, percent.Up(run.MaxError), percent.Up(run.Decision.AchievedError),
				fmt.Sprint(run.BoundsMissed), fmt.Sprint(run.MissedGroups), fmt.Sprint(run.ExtraGroups))
		}
		rows = append(rows, row)
	}
	headings := []string{"run", "answer", "time", "true error", "bound", "cells out of bounds", "missed groups", "extra"}
	verdict := span{green, fmt.Sprintf("within %s in %d of %s", percent.Given(t.Error), len(n.Runs)-n.Misses, counted(len(n.Runs), "run", "runs"))}
	switch {
	case n.Sampled == 0:
		verdict, headings = whyExact(n.Runs[0].Decision), headings[:3]
	case n.Broken:
		verdict = span{red, "FAILED: " + verdict.text}
	case n.Misses > 0:
		verdict.style = yellow
	}
	p.line(span{bold, query + "  "}, verdict,
		span{plain, fmt.Sprintf(" · speed-up %.3g× (%s, exact %s) · %s", n.SpeedUp, milliseconds(n.MedianMS), milliseconds(t.ExactMS), label)})
	(&grid{margin: indent, headings: headings, right: []bool{true, false, true, true, true, true, true, true}}).print(p, rows[:min(len(rows), shownRuns)])
	if len(rows) > shownRuns {
		p.prose(plain, fmt.Sprintf("Of all %d runs, %d were sampled. The worst true error was %s, and the most groups missed %d.",
			len(rows), n.Sampled, percent.Up(worst.MaxError), worst.MissedGroups))
	}
}
