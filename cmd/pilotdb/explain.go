package main

import (
	"cmp"
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/percent"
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
	}, a.explain)
}

func (a *app) explain(ctx context.Context, c *console, on inspected) (ok bool) {
	prepared := a.planTogether(ctx, c, on)
	ok = true
	for _, q := range on.queries {
		if ctx.Err() != nil {
			return false
		}
		on.gap(&c.printer)
		c.working(q.Name, "connect")
		if err := a.explainQuery(ctx, c, on, q, prepared[q.Name]); err != nil {
			on.failed(&c.printer, q.Name, err)
			ok = false
		}
	}
	return ok
}

// explainOptions are those that a run would give a query. Its stages show on the console.
func (a *app) explainOptions(c *console, on inspected, q reports.Query) taqa.Options {
	options := a.runner.WithHistory(on.warehouse.Options(q), on.report, q, on.at)
	options.Progress = func(stage string) { c.working(q.Name, stage) }
	return options
}

// planTogether draws the pilots of a report as a run would, to show which queries share a scan.
func (a *app) planTogether(ctx context.Context, c *console, on inspected) map[string]*taqa.Prepared {
	var queries []taqa.Query
	var whole reports.Query
	for _, q := range on.queries {
		if sql, err := on.report.Bind(q, on.at); err == nil {
			queries = append(queries, taqa.Query{Name: q.Name, SQL: sql, Options: a.explainOptions(c, on, q), Timeout: q.Timeout})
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
	_ = on.warehouse.Try(ctx, whole, func(ctx context.Context, w dialects.Warehouse, _ taqa.Options) error {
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

// explainQuery is given the query as it was planned beside the report's others, or nil.
func (a *app) explainQuery(ctx context.Context, c *console, on inspected, q reports.Query, prepared *taqa.Prepared) error {
	sql, err := on.report.Bind(q, on.at)
	if err != nil {
		return err
	}
	var decision taqa.Decision
	err = on.warehouse.Try(ctx, q, func(ctx context.Context, w dialects.Warehouse, _ taqa.Options) (err error) {
		if prepared == nil {
			decision, err = taqa.Explain(ctx, w, sql, a.explainOptions(c, on, q))
			return err
		}
		answer, err := prepared.Run(ctx, w)
		decision = answer.Decision
		return err
	})
	if err != nil {
		return err
	}
	on.warehouse.RedactDetail(&decision)
	name := span{bold, q.Name + "  "}
	switch {
	case on.jsonWanted:
		printJSON(&c.printer, struct {
			subject
			taqa.Decision
		}{on.subject(q.Name, nil), decision})
	case decision.Mode == taqa.Approximate:
		c.line(name, span{green, "will sample " + sampledTables(decision.Plan)},
			span{plain, " · for " + allowed(q.Error, q.ColumnSpecs()) + " at " + percent.Given(q.Confidence) + " confidence"})
		if q.NearTies {
			c.prose(faint, "Any LIMIT may keep either of two rows that are within the error of each other (near_ties).")
		}
		c.caveats(decision)
		c.wouldKeep(decision)
		c.wouldLoad(on.report, q.Name)
		c.sharedScans(q.Name, decision)
		c.workings(decision, foreseen(decision))
	default:
		c.line(name, span{plain, "will be "}, whyExact(decision))
		c.advice(decision)
		c.wouldKeep(decision)
		c.wouldLoad(on.report, q.Name)
		c.workings(decision, []taqa.Statement{{Stage: "exact", SQL: sql}})
	}
	return nil
}

// wouldLoad names the tables that a run would put a query's result in.
func (p *printer) wouldLoad(report *reports.Report, query string) {
	for _, sink := range report.Sinks {
		if sink.Table == "" {
			continue
		}
		schema, table := report.SinkTable(sink, query)
		if schema != "" {
			table = schema + "." + table
		}
		rows := "all rows"
		if sink.Replace == "date" {
			rows = "this date's rows"
		}
		p.prose(faint, "Will replace "+rows+" of the table "+table+" in "+cmp.Or(sink.Warehouse.Name, sink.Warehouse.Type)+".")
	}
}
