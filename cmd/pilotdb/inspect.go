package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/jobs"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/taqa"
)

// inspection looks at one query on an open warehouse, prints what it found, and publishes nothing.
// It returns the warehouse's error, or errReported.
type inspection func(ctx context.Context, c *console, on subject) error

// subject is a query under inspection.
type subject struct {
	// Report, Query, Status and Message start each line of JSON.
	Report  string       `json:"report"`
	Query   string       `json:"query"`
	Status  audit.Status `json:"status"`
	Message string       `json:"message,omitempty"`

	target     target
	spec       reports.Query
	sql        string
	warehouse  *jobs.Connection
	jsonWanted bool
	// prepared, if set, has the query as it was planned beside the report's others.
	prepared *taqa.Prepared
}

// preparation plans a report's queries together, and returns them by name.
type preparation func(ctx context.Context, c *console, t target, warehouse *jobs.Connection) map[string]*taqa.Prepared

// inspectCommand completes a command that applies look to each query of some reports. prepare may be nil.
func (a *app) inspectCommand(cmd *cobra.Command, prepare preparation, look inspection) *cobra.Command {
	var chosen selection
	var format string
	chosen.addFlags(cmd.Flags())
	addFormat(cmd, &format, "text")
	cmd.Args, cmd.ValidArgsFunction = needs("a report file", 1, anyNumber), completeReports
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		targets, err := a.loadTargets(paths, &chosen)
		if err != nil {
			return err
		}
		return a.foreground(cmd, func(ctx context.Context, c *console) (err error) {
			for _, t := range targets {
				if !inspect(ctx, c, t, format == formatJSON, prepare, look) {
					err = errReported
				}
			}
			return err
		})
	}
	return cmd
}

func inspect(ctx context.Context, c *console, t target, jsonWanted bool, prepare preparation, look inspection) (ok bool) {
	warehouse := jobs.NewConnection(t.report)
	defer func() { _ = warehouse.Close() }() // nothing was written
	if !jsonWanted {
		c.heading(t)
	}
	var prepared map[string]*taqa.Prepared
	if prepare != nil {
		prepared = prepare(ctx, c, t, warehouse)
	}
	ok = true
	for _, q := range t.queries {
		if ctx.Err() != nil {
			return false
		}
		on := subject{Report: t.report.Name, Query: q.Name, Status: audit.OK, target: t, spec: q, warehouse: warehouse, jsonWanted: jsonWanted}
		on.prepared = prepared[q.Name]
		if !jsonWanted {
			c.line()
		}
		c.working(q.Name, "connect")
		var err error
		if on.sql, err = t.report.Bind(q, t.at); err == nil {
			err = look(ctx, c, on)
		}
		ok = ok && err == nil
		switch {
		case err == nil || errors.Is(err, errReported):
		case jsonWanted:
			on.Status, on.Message = audit.Failed, err.Error()
			printJSON(&c.printer, on)
		default:
			c.verdict(audit.Record{Query: q.Name, Status: audit.Failed, Message: err.Error()})
		}
	}
	return ok
}

// showing returns options that report taqa's stages on the console.
func (s subject) showing(c *console, options taqa.Options) taqa.Options {
	options.Progress = func(stage string) { c.working(s.Query, stage) }
	return options
}
