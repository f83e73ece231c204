package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/percent"
	"github.com/pilotdb/pilotdb/jobs"
	"github.com/pilotdb/pilotdb/reports"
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
	}, a.planTogether, a.explain)
}

// planTogether draws the pilots of a report as a run would, to show which queries share a scan.
func (a *app) planTogether(ctx context.Context, c *console, t target, warehouse *jobs.Connection) map[string]*taqa.Prepared {
	var queries []taqa.Query
	var whole reports.Query
	for _, q := range t.queries {
		if sql, err := t.report.Bind(q, t.at); err == nil {
			options := subject{Query: q.Name}.showing(c, a.runner.WithHistory(warehouse.Options(q), t.report, q, t.at))
			queries = append(queries, taqa.Query{Name: q.Name, SQL: sql, Options: options, Timeout: q.Timeout})
			whole.Timeout += q.Timeout
		}
	}
	if slices.ContainsFunc(queries, func(q taqa.Query) bool { return q.Timeout == 0 }) {
		whole.Timeout = 0
	}
	if len(queries) < 2 {
		return nil
	}
	byName := map[string]*taqa.Prepared{}
	// If the warehouse cannot be reached, each query tries by itself and says why.
	_ = warehouse.Try(ctx, whole, func(ctx context.Context, w dialects.Warehouse, _ taqa.Options) error {
		for i, prepared := range taqa.PrepareToExplain(ctx, w, queries) {
			byName[queries[i].Name] = prepared
		}
		return nil
	})
	return byName
}

// foreseen returns the statements that a run would send next: those of the final samples, and any that counts groups.
func foreseen(d taqa.Decision) []taqa.Statement {
	next := slices.DeleteFunc(slices.Clone(d.Statements), func(s taqa.Statement) bool {
		return s.Catalog || s.Stage != "final" && s.Stage != "certify"
	})
	if !slices.ContainsFunc(next, func(s taqa.Statement) bool { return s.Stage == "final" }) { // a pilot is the answer
		return d.Statements[max(0, len(d.Statements)-1):]
	}
	return next
}

func (a *app) explain(ctx context.Context, c *console, on subject) error {
	var decision taqa.Decision
	err := on.warehouse.Try(ctx, on.spec, func(ctx context.Context, w dialects.Warehouse, options taqa.Options) (err error) {
		if on.prepared == nil {
			options = a.runner.WithHistory(options, on.target.report, on.spec, on.target.at)
			decision, err = taqa.Explain(ctx, w, on.sql, on.showing(c, options))
			return err
		}
		answer, err := on.prepared.Run(ctx, w)
		decision = answer.Decision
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
		c.sharedScans(on.Query, decision)
		c.workings(decision, foreseen(decision))
	default:
		c.line(name, span{plain, "will be "}, whyExact(decision))
		c.advice(decision)
		c.wouldKeep(decision)
		c.workings(decision, []taqa.Statement{{Stage: "exact", SQL: on.sql}})
	}
	return nil
}
