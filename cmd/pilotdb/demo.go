package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/cmd/internal/demo"
	"github.com/pilotdb/pilotdb/jobs"
	"github.com/pilotdb/pilotdb/taqa"
)

func (a *app) demoCommand() *cobra.Command {
	var folder string
	var rows int64
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Build a local DuckDB warehouse and run an example report on it",
		Long: `Build a DuckDB warehouse of made-up sales, write an example report beside it, and run
that report. Then run one that keeps settled history, for two nights in a row.
Files that are already there are kept: delete the folder to start afresh.`,
		Example: `  pilotdb demo
  pilotdb demo --dir big-demo --rows 100000000`,
		Args: needs("no arguments", 0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if rows < demo.FewestRows || rows > demo.MostRows {
				return fmt.Errorf("--rows must be from %s to %s", numbers.Sprint(demo.FewestRows), numbers.Sprint(demo.MostRows))
			}
			return a.foreground(cmd, func(ctx context.Context, c *console) error { return a.demo(ctx, c, folder, rows) })
		},
	}
	cmd.Flags().StringVar(&folder, "dir", "pilotdb-demo", "`folder` for the warehouse, the report and its outputs")
	cmd.Flags().Int64Var(&rows, "rows", demo.DefaultRows, "`number` of sales in a new warehouse; a few million are too few to sample")
	return cmd
}

const tooSmall = `%s sampled nothing, because the sales table is too small. However large a DuckDB table is,
a sample of its blocks reads at least 1.8 million rows. So a table under 3.6 million rows gives none, and
one only a few times as large is scanned about as quickly. To see samples, use the default of %d rows:
run pilotdb demo with a new --dir and no --rows.`

// demoSummary notes a run that sampled nothing because of its table's size.
type demoSummary struct {
	summaries
	isTooSmall bool
}

func (s *demoSummary) ended(t target, o jobs.Outcome, took time.Duration) {
	s.summaries.ended(t, o, took)
	sampled := func(r jobs.Result) bool { return r.Mode == taqa.Approximate }
	small := func(r jobs.Result) bool { return r.Reason == taqa.SmallTable || r.Reason == taqa.ExactCheaper }
	s.isTooSmall = !slices.ContainsFunc(o.Results, sampled) && slices.ContainsFunc(o.Results, small)
}

func (a *app) demo(ctx context.Context, c *console, folder string, rows int64) error {
	start, built := time.Now(), false
	path, err := demo.Prepare(ctx, folder, rows, func(done int64) {
		built = true
		c.working("building the warehouse", numbers.Sprintf("%d of %d sales", done, rows))
	})
	if err != nil {
		return failure{err}
	}
	if c.working("", ""); built {
		c.line(span{plain, numbers.Sprintf("Built a warehouse of %d sales in %s.", rows, milliseconds(float64(time.Since(start).Milliseconds())))})
		c.line()
	}
	targets, err := a.loadTargets([]string{path}, &selection{})
	view := &demoSummary{summaries: summaries{printer: &c.printer}}
	if err == nil {
		err = a.runAll(ctx, c, view, targets, jobs.Options{})
	}
	if err == nil {
		err = a.demoNights(ctx, c, filepath.Join(folder, demo.Nightly))
	}
	if err != nil {
		return err
	}
	if view.isTooSmall {
		c.line()
		c.block(yellow, "", numbers.Sprintf(tooSmall, filepath.Base(path), demo.DefaultRows))
	}
	c.line()
	c.block(plain, "", fmt.Sprintf("Next: edit %s and pass it to pilotdb run, explain or verify.", path))
	return nil
}

// demoNights builds the kept totals on a first night, and shows the second.
func (a *app) demoNights(ctx context.Context, c *console, path string) error {
	first, err := a.loadTargets([]string{path}, &selection{at: demo.FirstNight})
	if err != nil {
		return err
	}
	start := time.Now()
	outcome := a.runner.Run(ctx, first[0].report, jobs.Options{At: first[0].at, Refresh: true, Progress: c.queryProgress})
	c.working("", "")
	if outcome.Err != nil {
		return failure{outcome.Err}
	}
	c.line()
	c.block(plain, "", fmt.Sprintf("%s keeps settled history. Its first night, %s, took %s. This is its second:",
		path, demo.FirstNight, milliseconds(float64(time.Since(start).Milliseconds()))))
	c.line()
	second, err := a.loadTargets([]string{path}, &selection{at: demo.SecondNight})
	if err != nil {
		return err
	}
	return a.runAll(ctx, c, &summaries{printer: &c.printer}, second, jobs.Options{})
}
