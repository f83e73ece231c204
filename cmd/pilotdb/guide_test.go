package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/pilotdb/pilotdb/cmd/internal/demo"
	"github.com/pilotdb/pilotdb/internal/testing/ducktest"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/taqa"
)

// guideRows is enough for the guide's distinct count to be sampled. The demo keeps a warehouse that is already there.
const guideRows = 2_000_000

const guideWarehouse = "pilotdb-demo/sales.duckdb"

var (
	guideBlock   = regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```")
	savedAs      = regexp.MustCompile(`^# (add to )?(\S+\.yaml)\n`)
	airflowsTask = regexp.MustCompile(`bash_command="(.*)"`)
)

// guideSection is the text under one heading of the guide.
type guideSection string

// follow does what a reader would, block by block, and returns what the commands and the queries gave.
func (s guideSection) follow(t *testing.T) string {
	var out strings.Builder
	for _, block := range guideBlock.FindAllStringSubmatch(string(s), -1) {
		switch language, text := block[1], block[2]; language {
		case "yaml":
			saveBlock(t, text)
		case "sh":
			out.WriteString(shell(t, text))
		case "python":
			command := airflowsTask.FindStringSubmatch(text)[1]
			out.WriteString(shell(t, strings.ReplaceAll(command, "{{ ds }}", "2026-01-02")))
		case "sql":
			out.WriteString(onDashboards(t, text))
		case "text", "jinja":
		default:
			t.Fatalf("cannot follow a block of %s", language)
		}
	}
	return out.String()
}

func saveBlock(t *testing.T, text string) {
	name := savedAs.FindStringSubmatch(text)
	if name == nil {
		t.Fatalf("this block names no file:\n%s", text)
	}
	if name[1] != "" {
		text = read(t, name[2]) + text
	}
	write(t, name[2], text)
}

func shell(t *testing.T, script string) string {
	out, err := runBlock(t, script)
	if err != nil {
		t.Fatalf("%s%v\n%s", script, err, out)
	}
	return string(out)
}

// onDashboards runs statements on PostgreSQL, a query as the BI tool's role, and returns a line for each row.
func onDashboards(t *testing.T, statements string) string {
	conn, err := pgx.Connect(t.Context(), os.Getenv("DASHBOARDS_DSN"))
	must(t, err)
	defer func() { must(t, conn.Close(t.Context())) }()
	if strings.HasPrefix(statements, "SELECT") {
		statements = "SET ROLE bi; " + statements
	}
	results, err := conn.PgConn().Exec(t.Context(), statements).ReadAll()
	must(t, err)
	var out strings.Builder
	for _, row := range results[len(results)-1].Rows {
		for _, cell := range row {
			out.WriteString(string(cell) + " ")
		}
		out.WriteString("\n")
	}
	return out.String()
}

func latest(t *testing.T, query string) audit.Record {
	return records(t, "--report", "kpis", "--query", query, "--last", "1")[0]
}

func TestTheGuideLeadsToANightlyDashboard(t *testing.T) {
	sections := strings.Split(read(t, filepath.Join(repository(t), "docs", "guide.md")), "\n## ")[1:]
	steps := []struct {
		heading string
		follow  func(*testing.T, guideSection)
	}{
		{"1. Name your warehouses", guideNamesWarehouses},
		{"2. Ask a first query", guideAsksAQuery},
		{"3. Write a report", guideWritesAReport},
		{"4. Keep the history", guideKeepsHistory},
		{"5. Write the results to tables", guideWritesTables},
		{"6. Run it every night", guideSchedules},
		{"7. Put it on a dashboard", guideFillsADashboard},
		{"Recipe: dbt", guideRunsModels},
		{"Recipe: Airflow", guideRunsATask},
	}
	if len(sections) != len(steps) {
		t.Fatalf("the guide has %d sections, and this test follows %d", len(sections), len(steps))
	}
	inFolder(t)
	t.Setenv("PATH", linkSelf(t, "pilotdb")+string(os.PathListSeparator)+os.Getenv("PATH"))
	for i, step := range steps {
		if !strings.HasPrefix(sections[i], step.heading+"\n") {
			t.Fatalf("section %d of the guide is not %q", i+1, step.heading)
		}
		t.Log(step.heading)
		step.follow(t, guideSection(sections[i]))
	}
}

func guideNamesWarehouses(t *testing.T, s guideSection) {
	_, err := demo.Prepare(t.Context(), "pilotdb-demo", guideRows, func(int64) {})
	must(t, err)
	contains(t, s.follow(t), "0 failed")
}

func guideAsksAQuery(t *testing.T, s guideSection) {
	contains(t, s.follow(t), "customers", "app", "store", "web")
	same(t, records(t, "--report", "ad-hoc")[0].Error, 0.05)
}

func guideWritesAReport(t *testing.T, s guideSection) {
	contains(t, s.follow(t), "exact", "2%", "5%", "10%")
}

func guideKeepsHistory(t *testing.T, s guideSection) {
	contains(t, s.follow(t), "exact (incremental)", "Built 2025-12-27.")
	same(t, latest(t, "revenue_by_month").Kept.Checked, true)
	contains(t, latest(t, "customers").NotKept, "DISTINCT")
}

func guideWritesTables(t *testing.T, s guideSection) {
	contains(t, s.follow(t), "customers_lower", "customers_upper", "pilotdb_date", "2026-01-01")
	same(t, ducktest.Value(t, "dashboards.duckdb", "SELECT (count(*), sum(revenue), max(pilotdb_mode)) FROM kpi.revenue_by_month"),
		ducktest.Value(t, guideWarehouse, "SELECT (36, sum(amount), 'exact') FROM sales"))

	// A sample may fail to certify, which is then remembered. Five in a row do not.
	for try := 0; try < 4 && latest(t, "customers").Mode != taqa.Approximate; try++ {
		must(t, os.RemoveAll(".pilotdb/memory"))
		pilotdb(t, 0, "run", "kpis.yaml", "--at", "2026-01-01")
	}
	truth := ducktest.Value(t, guideWarehouse, "SELECT count(DISTINCT customer_id) FROM sales WHERE channel = 'web'")
	same(t, ducktest.Value(t, "dashboards.duckdb", `SELECT (pilotdb_mode, customers_lower < customers_upper, abs(customers / `+truth+` - 1) < 0.15)
		FROM kpi.customers WHERE channel = 'web'`), "(approximate, true, true)")
}

func guideSchedules(t *testing.T, s guideSection) {
	contains(t, s.follow(t), "revenue_by_month", "customers")

	// The night is brought forward, to see that the scheduler fills the tables.
	nightly := read(t, "kpis.yaml")
	contains(t, nightly, `schedule: "0 2 * * *"`)
	write(t, "kpis.yaml", strings.Replace(nightly, "0 2 * * *", "@every 1s", 1))
	before := latest(t, "customers").RunID
	scheduler := process(t, "schedule", "kpis.yaml")
	must(t, scheduler.Start())
	for deadline := time.Now().Add(patience); latest(t, "customers").RunID == before; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the scheduler ran nothing")
		}
	}
	must(t, scheduler.Process.Signal(syscall.SIGTERM))
	must(t, scheduler.Wait())
	write(t, "kpis.yaml", nightly)
	night := latest(t, "revenue_by_month")
	same(t, night.Reason, taqa.Incremental)
	same(t, ducktest.Value(t, "dashboards.duckdb", "SELECT DISTINCT pilotdb_run_id FROM kpi.revenue_by_month"), night.RunID)
}

func guideFillsADashboard(t *testing.T, s guideSection) {
	dsn := pgtest.Database(t)
	t.Setenv("DASHBOARDS_DSN", dsn)
	out := s.follow(t)
	t.Cleanup(func() { pgtest.Exec(t, dsn, "DROP OWNED BY bi", "DROP ROLE bi") })
	march := ducktest.Value(t, guideWarehouse, "SELECT sum(amount) FROM sales WHERE date_trunc('month', sold_on) = '2025-03-01'")
	contains(t, out, "2025-03-01 "+strings.Repeat(march+" ", 3)+"\n")
}

// guideRunsModels stands in for dbt with a file where it would compile one.
func guideRunsModels(t *testing.T, s guideSection) {
	write(t, "target/compiled/shop/models/kpis/orders.sql", `select count(*) as orders from "sales"."main"."sales"`)
	programs := t.TempDir()
	write(t, filepath.Join(programs, "dbt"), "#!/bin/sh\ntest \"$1\" = compile\n")
	t.Setenv("PATH", programs+string(os.PathListSeparator)+os.Getenv("PATH"))
	s.follow(t)
	same(t, onDashboards(t, "SELECT orders FROM kpi.orders"), "2000000 \n")
}

func guideRunsATask(t *testing.T, s guideSection) {
	lines := strings.Split(strings.TrimSpace(s.follow(t)), "\n")
	run := jsonLines[runObject](t, lines[len(lines)-1])[0]
	same(t, run.Status, audit.OK)
	same(t, onDashboards(t, "SELECT pilotdb_run_id, pilotdb_date, count(*) FROM kpi.customers GROUP BY 1, 2"), run.RunID+" 2026-01-02 3 \n")
}
