package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/jobs"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

// inspection looks at a report on its warehouse, prints what it found, and publishes nothing. It says whether all was well.
type inspection func(ctx context.Context, c *console, on inspected) (ok bool)

// inspected is a report under inspection.
type inspected struct {
	target
	warehouse  *jobs.Connection
	jsonWanted bool
}

// subject starts each line of JSON about a query.
type subject struct {
	Report  string       `json:"report"`
	Query   string       `json:"query"`
	Status  audit.Status `json:"status"`
	Message string       `json:"message,omitempty"`
}

func (on inspected) subject(query string, err error) subject {
	if err != nil {
		return subject{Report: on.report.Name, Query: query, Status: audit.Failed, Message: err.Error()}
	}
	return subject{Report: on.report.Name, Query: query, Status: audit.OK}
}

// inspectCommand completes a command that applies look to each of some reports.
func (a *app) inspectCommand(cmd *cobra.Command, look inspection) *cobra.Command {
	var chosen selection
	var format string
	chosen.addFlags(cmd)
	addFormat(cmd, &format, "text")
	cmd.Args, cmd.ValidArgsFunction = needs("a report file", 1, anyNumber), completeReports
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		targets, err := a.loadTargets(paths, &chosen)
		if err != nil {
			return err
		}
		return a.foreground(cmd, func(ctx context.Context, c *console) (err error) {
			for _, t := range targets {
				if !inspect(ctx, c, t, format == formatJSON, look) {
					err = errReported
				}
			}
			return err
		})
	}
	return cmd
}

func inspect(ctx context.Context, c *console, t target, jsonWanted bool, look inspection) (ok bool) {
	warehouse := jobs.NewConnection(t.report)
	defer func() { _ = warehouse.Close() }() // nothing was written
	warehouse.LogFileWarnings(c.log.With().Str("report", t.report.Name).Logger())
	if !jsonWanted {
		c.heading(t)
	}
	return look(ctx, c, inspected{t, warehouse, jsonWanted})
}

// failed prints why a query could not be inspected.
func (on inspected) failed(p *printer, query string, err error) {
	if on.jsonWanted {
		printJSON(p, on.subject(query, err))
		return
	}
	p.verdict(audit.Record{Query: query, Status: audit.Failed, Message: err.Error()})
}

// gap sets one query apart from the last.
func (on inspected) gap(p *printer) {
	if !on.jsonWanted {
		p.line()
	}
}
