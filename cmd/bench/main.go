// Command bench makes benchmark data and prints a table of speed-ups. docs/benchmarks.md explains it.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/pilotdb/pilotdb/dialects/engines"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/internal/testing/workload"
)

var (
	dir         = flag.String("dir", filepath.Join(os.TempDir(), "pilotdb-bench"), "folder for the data, which is kept for later runs")
	scale       = flag.Float64("scale", 10, "scale factor")
	engineNames = flag.String("engines", "duckdb,postgres", "engines, from duckdb, postgres and, for kpi and hard, parquet")
	workloads   = flag.String("workloads", "kpi", "workloads, from kpi, hard, nights, tpch, star, events, hive and small-files")
	queryNames  = flag.String("queries", "q1-totals,q1,q5,q6,q7,q12,q14", "which of TPC-H's queries, or all")
	errorList   = flag.String("errors", "1,5,10", "error specs, in percent")
	runs        = flag.Int("runs", 5, "runs behind each median; 0 only makes the data")
	fresh       = flag.Bool("fresh", false, "time a new process for each run, on DuckDB")
	brief       = flag.Bool("brief", false, "leave out the oracle, divide-by-rate and row columns, which take most of the time")
	only        = flag.String("only", "", "which of a report's queries (default all)")
	exactRuns   = flag.Int("exact-runs", 1, "exact runs of a report behind each median")
	cold        = flag.Bool("cold", false, "start each run of a report with its data in no cache, on Linux")
	serverDSN   = flag.String("dsn", "", "a running PostgreSQL database that already has the workload's data")
)

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := benchmark(ctx)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func listed(list, name string) bool { return slices.Contains(strings.Split(list, ","), name) }

func benchmark(ctx context.Context) error {
	if flag.NArg() > 0 {
		return answerOnce(ctx, flag.Args())
	}
	var specs []float64
	for text := range strings.SplitSeq(*errorList, ",") {
		percent, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return fmt.Errorf("-errors: %w", err)
		}
		specs = append(specs, percent/100)
	}
	if *runs < 0 || *exactRuns < 1 {
		return errors.New("-runs must be at least 0, and -exact-runs at least 1")
	}
	if *cold && *serverDSN != "" {
		return errors.New("-cold restarts the benchmark's own PostgreSQL, so leave out -dsn")
	}
	var err error
	if *dir, err = filepath.Abs(*dir); err != nil {
		return err
	}
	if err := os.MkdirAll(*dir, 0o755); err != nil {
		return err
	}
	for _, w := range []workload.Workload{workload.KPI, workload.Hard, workload.TPCH, workload.Star, workload.Events} {
		if listed(*workloads, w.Name) {
			if err := benchmarkWorkload(ctx, w, specs); err != nil {
				return fmt.Errorf("%s: %w", w.Name, err)
			}
		}
	}
	if listed(*workloads, nightsWorkload) {
		if err := benchmarkNights(ctx); err != nil {
			return fmt.Errorf("%s: %w", nightsWorkload, err)
		}
	}
	for _, lake := range []workload.Lake{workload.Hive, workload.SmallFiles} {
		if listed(*workloads, lake.Name) {
			if err := benchmarkLake(ctx, lake); err != nil {
				return fmt.Errorf("%s: %w", lake.Name, err)
			}
		}
	}
	return nil
}

// dataName names a workload's DuckDB file and its PostgreSQL database.
func dataName(w workload.Workload) string { return scaled(cmp.Or(w.Borrows, w.Name)) }

func scaled(name string) string { return strings.ReplaceAll(fmt.Sprint(name, *scale), ".", "_") }

func benchmarkWorkload(ctx context.Context, w workload.Workload, specs []float64) (err error) {
	if *cold && w.Report == "" {
		return errors.New("-cold needs a report; use -workloads kpi, hard, hive or small-files")
	}
	if w.Report != "" && *runs > 0 {
		if err := makeDataApart(ctx, w); err != nil {
			return err
		}
	}
	name := dataName(w)
	path := filepath.Join(*dir, name+".duckdb")
	if *serverDSN == "" || listed(*engineNames, "duckdb") {
		if err := w.Build(ctx, path, *scale); err != nil {
			return err
		}
	}
	queries, err := w.Queries(ctx)
	if err != nil {
		return err
	}
	queries = slices.DeleteFunc(queries, func(q workload.Query) bool {
		return w.Name == workload.TPCH.Name && *queryNames != "all" && !listed(*queryNames, q.Name)
	})
	if *fresh && w.Report == "" {
		return freshTable(ctx, path, queries, specs)
	}
	if listed(*engineNames, "duckdb") {
		if err := table(ctx, site{Workload: w, engine: "duckdb", dsn: path, data: path}, queries, specs); err != nil {
			return err
		}
	}
	if listed(*engineNames, parquet) {
		if err := benchmarkCopy(ctx, w, path); err != nil {
			return err
		}
	}
	if !listed(*engineNames, "postgres") {
		return nil
	}
	if *serverDSN != "" {
		return table(ctx, site{Workload: w, engine: "postgres", dsn: *serverDSN}, queries, specs)
	}
	home := filepath.Join(*dir, "postgres")
	server, err := launchPostgres(home)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, server.Stop()) }()
	if err := errors.Join(createDatabase(ctx, server.DSN("postgres"), name), w.Copy(ctx, path, server.DSN(name))); err != nil {
		return err
	}
	return table(ctx, site{Workload: w, engine: "postgres", dsn: server.DSN(name), server: server, data: filepath.Join(home, "data")}, queries, specs)
}

func launchPostgres(home string) (*pgtest.Server, error) {
	return pgtest.Launch(home, "shared_buffers=2GB", "work_mem=128MB", "maintenance_work_mem=1GB",
		"random_page_cost=1.1", "wal_level=minimal", "max_wal_senders=0")
}

func createDatabase(ctx context.Context, dsn, name string) error {
	conn, err := pgx.Connect(ctx, dsn)
	if err != nil {
		return err
	}
	var exists bool
	if err = conn.QueryRow(ctx, "SELECT count(*) > 0 FROM pg_database WHERE datname = $1", name).Scan(&exists); err == nil && !exists {
		_, err = conn.Exec(ctx, "CREATE DATABASE "+name)
	}
	return errors.Join(err, conn.Close(ctx))
}

func table(ctx context.Context, at site, queries []workload.Query, specs []float64) (err error) {
	if *runs == 0 {
		return nil
	}
	if at.Report != "" {
		return reportTable(ctx, at)
	}
	warehouse, err := engines.Open(ctx, at.engine, at.dsn)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, warehouse.Close()) }()
	scan := &subject{ctx: ctx, warehouse: warehouse, sql: at.Scan}
	scan.timeExact()
	fmt.Printf("\n%s at scale %g on %s. A bare scan takes %s.\n\n", at.Name, *scale, at.engine, milliseconds(scan.exactTime))
	headings := "| Query | Exact | Bare scan | Error | PilotDB | Read | True error | Planning | Remembered |"
	if !*brief {
		headings += " Oracle | Divide by rate | Rows |"
	}
	fmt.Println(headings)
	fmt.Println(strings.Repeat("| --- ", strings.Count(headings, "|")-1) + "|")
	for _, q := range queries {
		s := &subject{ctx: ctx, warehouse: warehouse, sql: q.SQL}
		s.timeExact()
		lead := fmt.Sprintf("| %s | %s | %s ", q.Name, milliseconds(s.exactTime), ratio(s.exactTime, scan.exactTime))
		for _, spec := range specs {
			cells := s.compare(spec)
			if err := errors.Join(scan.err, s.err); err != nil {
				return fmt.Errorf("%s: %w", q.Name, err)
			}
			fmt.Printf("%s| %g%% | %s |\n", lead, 100*spec, strings.Join(cells, " | "))
			lead = "| | | "
		}
	}
	return nil
}
