package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/percent"
	"github.com/pilotdb/pilotdb/taqa"
)

func (a *app) explainCommand() *cobra.Command {
	return a.inspectCommand(&cobra.Command{
		Use:   "explain REPORT...",
		Short: "Show each query's plan, or why it will be exact",
		Long: `Show each query's plan and rewritten SQL, or why it will be exact. This runs the pilot
samples, but neither the final sample nor the exact query, and writes no file.`,
		Example: `  pilotdb explain kpis.yaml
  pilotdb explain kpis.yaml --only revenue --json`,
	}, a.explain)
}

func (a *app) explain(ctx context.Context, c *console, on subject) error {
	var decision taqa.Decision
	err := on.warehouse.Try(ctx, on.spec, func(ctx context.Context, w dialects.Warehouse, options taqa.Options) (err error) {
		options = a.runner.WithHistory(options, on.target.report, on.spec, on.target.at)
		decision, err = taqa.Explain(ctx, w, on.sql, on.showing(c, options))
		return err
	})
	if err != nil {
		return err
	}
	on.warehouse.RedactDetail(&decision)
	name := span{bold, on.Query + "  "}
	switch {
	case on.jsonWanted:
		printJSON(&c.printer, struct {
			subject
			taqa.Decision
		}{on, decision})
	case decision.Mode == taqa.Approximate:
		c.line(name, span{green, "will sample " + sampledTables(decision.Plan)},
			span{plain, " · for " + percent.Given(on.spec.Error) + " at " + percent.Given(on.spec.Confidence) + " confidence"})
		c.caveats(decision)
		c.wouldKeep(decision)
		c.workings(decision, decision.Statements[max(0, len(decision.Statements)-1):])
	default:
		c.line(name, span{plain, "will be "}, whyExact(decision))
		c.advice(decision)
		c.wouldKeep(decision)
		c.workings(decision, []taqa.Statement{{Stage: "exact", SQL: on.sql}})
	}
	return nil
}
