package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mattn/go-runewidth"
	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/internal/percent"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/taqa"
)

const (
	defaultLast = 50
	causeRoom   = 80 // characters of a failure's message in the list
)

func (a *app) historyCommand() *cobra.Command {
	var filter audit.Filter
	var since, until, format string
	var catalog bool
	cmd := &cobra.Command{
		Use:   "history [RUN]",
		Short: "Show past runs and decisions from the audit log",
		Long: `List the newest records of the audit log, oldest first, with times in UTC. Given a run's
id, or the start of one, show that run with each statement and its time. JSON output has one
whole record on each line.`,
		Example: `  pilotdb history --report kpis --since 7d
  pilotdb history --mode exact --last 0 --json
  pilotdb history 20260301T020000Z-5f1c09ab`,
		Args:              needs("at most one run id", 0, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				filter.RunID = args[0]
			}
			if filter.RunID != "" && !cmd.Flags().Changed("last") {
				filter.Last = 0
			}
			if err := setPeriod(&filter, since, until, time.Now()); err != nil {
				return err
			}
			return a.history(filter, format, catalog)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&filter.Report, "report", "", "only the report of this `name`")
	flags.StringVar(&filter.Query, "query", "", "only the query of this `name`")
	flags.StringVar(&filter.RunID, "run", "", "show the run with this `id` in full")
	addChoice(cmd, &filter.Mode, "mode", "only this `mode`", string(taqa.Approximate), string(taqa.Exact))
	addChoice(cmd, &filter.Status, "status", "only this `status`",
		string(audit.OK), string(audit.Failed), string(audit.Skipped), string(audit.Missed), string(audit.Interrupted))
	flags.StringVar(&since, "since", "", "only from this `time` on, such as 2026-03-01, 36h or 7d")
	flags.StringVar(&until, "until", "", "only up to and including this `time`")
	flags.IntVarP(&filter.Last, "last", "n", defaultLast, "only this `number` of the newest records; 0 for all")
	flags.BoolVar(&catalog, "catalog", false, "with a run, also show the statements that only read the catalog or a plan")
	addFormat(cmd, &format, "table")
	return cmd
}

func setPeriod(filter *audit.Filter, since, until string, now time.Time) (err error) {
	var first, last period
	if since != "" {
		first, err = parsePeriod("--since", since, now, time.UTC)
	}
	if err == nil && until != "" {
		last, err = parsePeriod("--until", until, now, time.UTC)
	}
	if err == nil && filter.Last < 0 {
		err = errors.New("--last cannot be negative")
	}
	filter.Since, filter.Until = first.start, last.end
	return err
}

func (a *app) history(filter audit.Filter, format string, catalog bool) error {
	out := bufio.NewWriter(a.stdout)
	p := &printer{out: out, colour: wantsColour(a.stdout)}
	var rows [][]string
	found, runID := 0, ""
	older, err := audit.Search(a.settings.StateDir, filter, func(r audit.Record) error {
		switch found++; {
		case format == formatJSON:
			printJSON(p, r)
		case filter.RunID == "":
			rows = append(rows, historyRow(r))
		default:
			if r.RunID != runID {
				runID = r.RunID
				p.line(span{bold, r.Report}, span{faint, fmt.Sprintf(" for %s · run %s · pilotdb %s", r.LogicalTime.Format(time.RFC3339), r.RunID, r.Version)})
			}
			p.record(r, catalog)
		}
		return p.failed
	})
	if len(rows) > 0 {
		headings := []string{"time", "run", "report", "query", "status", "rows", "took", "answer"}
		(&grid{headings: headings, right: []bool{5: true, 6: true}}).print(p, rows)
	}
	if err = cmp.Or(err, out.Flush()); err != nil {
		return failure{err}
	}
	note := &printer{out: a.stderr}
	switch {
	case found == 0 && filter.RunID != "":
		return failure{fmt.Errorf("the audit log in %s has no such run, or none of its records matches", a.settings.StateDir)}
	case found == 0:
		note.block(plain, "", "No record in "+a.settings.StateDir+" matches.")
	case older > 0:
		note.block(plain, "", counted(older, "older record", "older records")+" not shown; --last 0 shows all.")
	}
	return nil
}

func historyRow(r audit.Record) []string {
	row := []string{r.Time.Format(time.DateTime), r.RunID, r.Report, r.Query, string(r.Status)}
	if r.Status != audit.OK {
		cause, _, _ := strings.Cut(r.Message, "\n")
		if r.Query == "" {
			cause = "for " + r.LogicalTime.Format("2006-01-02 15:04 -07:00") + ": " + cause
		}
		return append(row, "", "", runewidth.Truncate(cause, causeRoom, "…"))
	}
	answer := whyExact(r.Decision).text
	switch {
	case r.Mode == taqa.Approximate:
		answer = fmt.Sprintf("approximate (± %s from %s)", achieved(r.Decision), sampledTables(r.Plan))
	case r.SpotCheck != nil && r.SpotCheck.Passed:
		answer = "exact (spot check passed)"
	case r.SpotCheck != nil:
		answer = "exact (spot check FAILED)"
	}
	if len(r.Unchecked) > 0 {
		answer += ", not checked for outliers: " + strings.Join(r.Unchecked, ", ")
	}
	return append(row, numbers.Sprint(r.Rows), milliseconds(r.DurationMS), answer)
}

// record prints all that the log knows of one query, but its catalog statements only if catalog is set.
func (p *printer) record(r audit.Record, catalog bool) {
	p.line()
	p.verdict(r)
	facts := []string{"ended " + r.Time.Format(time.RFC3339)}
	if r.Status == audit.OK {
		facts = append(facts, counted(r.Rows, "row", "rows"))
	}
	if r.Error > 0 || r.ColumnSpecs != nil {
		facts = append(facts, "asked for "+allowed(r.Error, r.ColumnSpecs)+" at "+percent.Given(r.Confidence))
	}
	if r.NearTies {
		facts = append(facts, "near ties allowed")
	}
	if r.Remembered {
		facts = append(facts, "planned from memory")
	}
	for _, stage := range slices.Sorted(maps.Keys(r.StageMS)) {
		facts = append(facts, stage+" "+milliseconds(r.StageMS[stage]))
	}
	p.prose(plain, strings.Join(facts, " · "))
	for _, fault := range r.Retries {
		p.prose(yellow, "retried after: "+fault)
	}
	if r.SpotCheck != nil {
		p.pastWorkings(r.SpotCheck.Sampled, catalog)
	}
	p.pastWorkings(r.Decision, catalog)
	for _, output := range r.Outputs {
		p.wrote(indent, output.Path)
		p.line(span{faint, indent + indent + counted(output.Bytes, "byte", "bytes") + ", SHA-256 " + output.SHA256})
	}
	for _, path := range r.Pages {
		p.wrote(indent, path)
	}
}

// pastWorkings prints a decision's workings with each statement's time, and sums up the statements that it leaves out.
func (p *printer) pastWorkings(d taqa.Decision, catalog bool) {
	p.workings(d, nil)
	hidden, hiddenMS := 0, 0.0
	for _, statement := range d.Statements {
		if statement.Catalog && !catalog {
			hidden++
			hiddenMS += statement.DurationMS
			continue
		}
		heading := statement.Stage
		if statement.DurationMS > 0 { // a record of an earlier release has none
			heading += ", " + milliseconds(statement.DurationMS)
		}
		p.prose(faint, heading+":")
		p.block(plain, indent+indent, statement.SQL)
	}
	if hidden > 0 {
		p.prose(faint, counted(hidden, "catalog statement", "catalog statements")+" took "+milliseconds(hiddenMS)+"; --catalog shows all.")
	}
}
