package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/cmd/internal/trial"
	"github.com/pilotdb/pilotdb/reports"
)

const (
	mostRuns    = 10_000
	wholeReport = "whole report"
)

// verification is what the flags of verify ask for.
type verification struct {
	runs     int
	noMemory bool
	// errors are tried in place of the report's own.
	errors []float64
}

func (a *app) verifyCommand() *cobra.Command {
	var v verification
	var errorList []string
	cmd := &cobra.Command{
		Use:   "verify REPORT...",
		Short: "Compare sampled answers with exact ones",
		Long: `Run a report both exactly and under its error specs, with its queries together as in
a run. Show each query's true error, groups missed and speed-up, and the total for the
report. It shows a first night, with no plan memory, and a later night, with the memory
in the state folder or else what the first night learnt. It writes no file.

With --errors, show the report's time at each of those errors, beside exact. Each takes
the place of every query's error. A query with exact: true stays exact, and a column
with a spec of its own keeps it.

At 95% confidence one run in twenty may miss. The exit status is 1 only if a query
fails, or misses on either night more often than chance explains.`,
		Example: `  pilotdb verify kpis.yaml
  pilotdb verify kpis.yaml --errors 2%,5%,10%
  pilotdb verify kpis.yaml --only revenue --runs 100`,
		PreRunE: func(cmd *cobra.Command, _ []string) (err error) {
			if v.runs < 1 || v.runs > mostRuns {
				return fmt.Errorf("--runs must be from 1 to %d", mostRuns)
			}
			if cmd.Flags().Changed("errors") {
				v.errors, err = parseErrors(errorList)
			}
			return err
		},
	}
	cmd.Flags().IntVar(&v.runs, "runs", 3, "`number` of answers to compare with the exact one, for each night")
	cmd.Flags().BoolVar(&v.noMemory, "no-memory", false, "show only a first night, which has no plan memory")
	cmd.Flags().StringSliceVar(&errorList, "errors", nil, "time the whole report at each error of this `list`, such as 2%,5%,10%")
	_ = cmd.RegisterFlagCompletionFunc("errors", cobra.FixedCompletions([]string{"2%,5%,10%"}, cobra.ShellCompDirectiveNoFileComp))
	return a.inspectCommand(cmd, func(ctx context.Context, c *console, on inspected) bool { return a.verify(ctx, c, on, v) })
}

// parseErrors returns each error once, the smallest first.
func parseErrors(texts []string) (shares []float64, err error) {
	if len(texts) == 0 {
		return nil, errors.New("--errors is empty; write a list such as 2%,5%,10%")
	}
	for _, text := range texts {
		share, err := reports.ParseError(text)
		if err != nil {
			return nil, fmt.Errorf("--errors: %w", err)
		}
		shares = append(shares, share)
	}
	slices.Sort(shares)
	return slices.Compact(shares), nil
}

func (a *app) verify(ctx context.Context, c *console, on inspected, v verification) (ok bool) {
	versions := [][]trial.Query{a.trialQueries(on, on.report)}
	if v.errors != nil {
		versions = nil
		for _, share := range v.errors {
			versions = append(versions, a.trialQueries(on, on.report.WithError(share)))
		}
	}
	setup := trial.Setup{Runs: v.runs, Later: !v.noMemory, ExactTwice: v.errors == nil, Progress: c.working}
	results := trial.Try(ctx, on.warehouse, versions, setup)
	c.working("", "")
	if v.errors == nil {
		on.showTrials(&c.printer, results[0], setup.Later)
	} else {
		on.showErrors(&c.printer, v.errors, results)
	}
	if !on.jsonWanted {
		on.limitsOfTotal(&c.printer, results[0])
	}
	return !slices.ContainsFunc(results, trial.Report.HasFault)
}

// trialQueries returns the chosen queries as a version of the report has them.
func (a *app) trialQueries(on inspected, version *reports.Report) (queries []trial.Query) {
	for _, q := range version.Queries {
		if slices.Contains(on.only, q.Name) {
			sql, err := version.Bind(q, on.at)
			queries = append(queries, trial.Query{Spec: q, SQL: sql, Unbound: err, Stored: a.runner.Memory(version, q, on.at)})
		}
	}
	return queries
}

// limitsOfTotal says where a run's time may differ from the total, or why there is none.
func (on inspected) limitsOfTotal(p *printer, r trial.Report) {
	switch {
	case slices.ContainsFunc(r.Queries, func(q trial.Outcome) bool { return q.Err != nil }):
		p.line()
		p.line(span{bold, wholeReport + "  "}, span{plain, "no total, since a query failed"})
	case r.Total == nil:
	case on.report.Incremental != nil:
		p.prose(faint, "These times are without the kept totals of incremental, which a run uses.")
	}
}
