package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/internal/calendar"
	"github.com/pilotdb/pilotdb/jobs"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/reports"
)

const runName = "run"

// mostBackfill catches a mistyped year.
const mostBackfill = 10_000

func (a *app) runCommand() *cobra.Command {
	var chosen selection
	var options jobs.Options
	var from, to, format string
	cmd := &cobra.Command{
		Use:   runName + " REPORT...",
		Short: "Run reports now",
		Long: `Run reports now, one after another, and print a summary of each result.

With --from, a report runs once for each slot of its schedule in that period, oldest
first. A report with no schedule runs once for each day.

With --json, standard output has one object for each run, on a line of its own, and
nothing else. A command that is refused before any run prints one object too.`,
		Example: `  pilotdb run kpis.yaml
  pilotdb run kpis.yaml --only revenue --exact --param region=APAC
  pilotdb run kpis.yaml --from 2026-03-01 --to 2026-03-31
  pilotdb run kpis.yaml --json`,
		Args:              needs("a report file", 1, anyNumber),
		ValidArgsFunction: completeReports,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if from == "" && to != "" || from != "" && chosen.at != "" {
				return errors.New("give either --at, or --from with an optional --to")
			}
			targets, err := a.loadTargets(paths, &chosen)
			if err == nil && from != "" {
				targets, err = backfill(targets, from, to, time.Now())
			}
			if err != nil {
				return err
			}
			return a.foreground(cmd, func(ctx context.Context, c *console) error {
				if format == formatJSON {
					return a.runAll(ctx, c, objects{&c.printer}, targets, options)
				}
				return a.runAll(ctx, c, &summaries{printer: &c.printer}, targets, options)
			})
		},
	}
	flags := cmd.Flags()
	chosen.addFlags(cmd)
	addAnswerFlags(cmd, &options)
	addFormat(cmd, &format, "text")
	flags.StringVar(&from, "from", "", "backfill from this `time`")
	flags.StringVar(&to, "to", "", "backfill up to and including this `time` (default: now)")
	flags.BoolVar(&options.Refresh, "refresh", false, "build the kept totals of settled history anew")
	cmd.MarkFlagsMutuallyExclusive("refresh", "exact")
	cmd.MarkFlagsMutuallyExclusive("refresh", "no-memory")
	flags.BoolVar(&options.Wait, "wait", false, "if the report is already running, wait for it and do not skip")
	return cmd
}

func addAnswerFlags(cmd *cobra.Command, options *jobs.Options) {
	cmd.Flags().BoolVar(&options.Exact, "exact", false, "sample nothing, and use no kept totals")
	cmd.Flags().BoolVar(&options.NoMemory, "no-memory", false, "neither use nor update remembered sample sizes and kept totals")
}

// runView shows runs as they go.
type runView interface {
	started(t target)
	result(r jobs.Result)
	ended(t target, o jobs.Outcome, took time.Duration)
	// notStarted is given a run that an interrupt came before.
	notStarted(t target, cause error)
}

func (a *app) runAll(ctx context.Context, c *console, view runView, targets []target, options jobs.Options) (err error) {
	options.Progress = c.queryProgress
	options.Done = func(result jobs.Result) {
		c.working("", "")
		view.result(result)
	}
	for i, t := range targets {
		if ctx.Err() != nil {
			for _, left := range targets[i:] {
				view.notStarted(left, context.Cause(ctx))
			}
			return failure{fmt.Errorf("interrupted, with %s not started", counted(len(targets)-i, "run", "runs"))}
		}
		view.started(t)
		options.At, options.Only = t.at, t.only
		start := time.Now()
		outcome := a.runner.Run(ctx, t.report, options)
		view.ended(t, outcome, time.Since(start))
		if outcome.Status != audit.OK {
			err = errReported
		}
	}
	return err
}

// summaries is the view for people.
type summaries struct {
	*printer
	hasBegun bool
}

func (s *summaries) started(t target) {
	if s.hasBegun {
		s.line()
	}
	s.hasBegun = true
	s.heading(t)
}

func (s *summaries) ended(_ target, o jobs.Outcome, _ time.Duration) { s.outcome(o) }
func (s *summaries) notStarted(target, error)                        {}

func (p *printer) heading(t target) {
	p.line(span{bold, t.report.Name}, span{faint, " for " + t.at.In(t.report.Location).Format("2006-01-02 15:04 MST")})
}

// backfill repeats each target for each of its slots.
func backfill(targets []target, from, to string, now time.Time) ([]target, error) {
	var all []target
	for _, t := range targets {
		slots, err := slotsBetween(t.report, from, to, now)
		if err != nil {
			return nil, err
		}
		for _, t.at = range slots {
			all = append(all, t)
		}
	}
	return all, nil
}

func slotsBetween(report *reports.Report, from, to string, now time.Time) ([]time.Time, error) {
	first, err := parsePeriod("--from", from, now, report.Location)
	last := period{end: now}
	if err == nil && to != "" {
		last, err = parsePeriod("--to", to, now, report.Location)
	}
	if err != nil {
		return nil, err
	}
	if !first.start.Before(last.end) {
		return nil, fmt.Errorf("--from %s is later than --to %s", from, cmp.Or(to, "(now)"))
	}
	spec := cmp.Or(report.Schedule, "@daily")
	schedule, err := calendar.Parse(spec, report.Location)
	if err != nil {
		return nil, err
	}
	var slots []time.Time
	for at := schedule.Next(first.start.Add(-time.Nanosecond)); at.Before(last.end); at = schedule.Next(at) {
		if slots = append(slots, at); len(slots) > mostBackfill {
			return nil, fmt.Errorf("report %s is due more than %d times between --from and --to; backfill a shorter period", report.Name, mostBackfill)
		}
	}
	if len(slots) == 0 {
		return nil, fmt.Errorf("report %s (%s) is never due between --from and --to; use --at to run it for any time", report.Name, spec)
	}
	return slots, nil
}
