package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/cmd/internal/settings"
	"github.com/pilotdb/pilotdb/internal/buildinfo"
	"github.com/pilotdb/pilotdb/internal/caveat"
	"github.com/pilotdb/pilotdb/jobs"
	"github.com/pilotdb/pilotdb/reports"
)

// app is what the commands share. The fields after stderr are set by the time a command runs.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer

	settings settings.Settings
	log      zerolog.Logger
	runner   *jobs.Runner
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "pilotdb",
		Short: "Run SQL reports on a sample, with a guaranteed error bound",
		Long: `PilotDB runs SQL reports on a sample of a warehouse. It publishes an estimate only
when the sample itself proves the error that you asked for, and otherwise runs the
exact query and says why.

Exit status: 0 all done; 1 a query, a check or a sink failed; 2 bad usage or a bad report file.`,
		Example: `  pilotdb demo
  pilotdb init --type duckdb --dsn sales.duckdb
  pilotdb run report.yaml`,
		Version:           buildinfo.Version(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return a.setUp(cmd) },
	}
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(withHelpHint)
	settings.AddFlags(root.PersistentFlags())
	root.AddCommand(
		a.demoCommand(),
		a.initCommand(),
		a.validateCommand(),
		a.explainCommand(),
		a.verifyCommand(),
		a.runCommand(),
		a.queryCommand(),
		a.scheduleCommand(),
		a.historyCommand(),
		a.completionCommand(),
	)
	return root
}

func withHelpHint(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
}

func (a *app) setUp(cmd *cobra.Command) (err error) {
	if slices.Contains([]string{"help", "completion", cobra.ShellCompRequestCmd}, cmd.Name()) {
		return nil // a broken pilotdb.yaml must not stand in their way
	}
	if a.settings, err = settings.Load(cmd.Flags()); err != nil {
		return err
	}
	a.log = a.newLog(a.stderr)
	a.runner = &jobs.Runner{StateDir: a.settings.StateDir, Log: a.log}
	return nil
}

func (a *app) logsText() bool {
	return a.settings.LogFormat == "text" || a.settings.LogFormat == "auto" && isTerminal(a.stderr)
}

func (a *app) newLog(w io.Writer) zerolog.Logger {
	w = zerolog.SyncWriter(w)
	if a.logsText() {
		w = zerolog.ConsoleWriter{Out: w, NoColor: !wantsColour(a.stderr), TimeFormat: time.TimeOnly}
	}
	// A warning about an answer passes every level, since the log may be the only place that shows it.
	level := a.settings.LogLevel
	return zerolog.New(w).Level(min(level, zerolog.WarnLevel)).With().Timestamp().Logger().Hook(
		zerolog.HookFunc(func(event *zerolog.Event, of zerolog.Level, message string) {
			if of < level && !caveat.Is(message) {
				event.Discard()
			}
		}))
}

// loadReport also refuses a sink that would write over the state, the settings or the program.
func (a *app) loadReport(path string, warehouses map[string]reports.Warehouse) (*reports.Report, error) {
	report, err := reports.Load(path, warehouses)
	if err != nil {
		return nil, err
	}
	program, _ := os.Executable() // an empty path, here or in the settings, matches no file
	if err := a.runner.CheckSinks(report, a.settings.File, program); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return report, nil
}

// loadReports returns the problems of every file, so that one round of edits can mend them all.
func (a *app) loadReports(paths []string) ([]*reports.Report, error) {
	var all []*reports.Report
	var problems error
	for _, path := range paths {
		report, err := a.loadReport(path, a.settings.Warehouses)
		all, problems = append(all, report), errors.Join(problems, err)
	}
	if problems != nil {
		return nil, problems
	}
	return all, reports.CheckTogether(all)
}
