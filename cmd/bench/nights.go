package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/internal/testing/workload"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/taqa"
)

// nightsWorkload is the kpi report with its settled history kept, over nights that each bring a day's events.
const nightsWorkload = "nights"

var laterNights = flag.Int("nights", 5, "nights after the first in the workload nights, whose days are deleted from PostgreSQL, also that of -dsn, and added again")

// checks are the two ways in which each night is run.
var checks = []string{"full", "none"}

func benchmarkNights(ctx context.Context) (err error) {
	const mostNights = 700
	if *laterNights < 1 || *laterNights > mostNights {
		return fmt.Errorf("-nights must be from 1 to %d", mostNights)
	}
	if *cold {
		return errors.New("-cold is not for this workload")
	}
	w, name := workload.KPI, dataName(workload.KPI)
	source := filepath.Join(*dir, name+".duckdb")
	if err := w.Build(ctx, source, *scale); err != nil {
		return err
	}
	if listed(*engineNames, "duckdb") {
		feed := workload.DuckDBFeed{Source: source, Path: filepath.Join(*dir, name+"-nights.duckdb")}
		if err := errors.Join(playNights(ctx, site{Workload: w, engine: "duckdb", dsn: feed.Path}, feed), os.RemoveAll(feed.Path)); err != nil {
			return err
		}
	}
	if listed(*engineNames, parquet) {
		feed := workload.ParquetFeed{Source: source, Folder: filepath.Join(*dir, name+"-nights-files")}
		if err := errors.Join(playNights(ctx, site{Workload: w, engine: parquet, tables: feed.Tables()}, feed), os.RemoveAll(feed.Folder)); err != nil {
			return err
		}
	}
	if !listed(*engineNames, "postgres") {
		return nil
	}
	dsn := *serverDSN
	if dsn == "" {
		var server *pgtest.Server
		if server, err = launchPostgres(filepath.Join(*dir, "postgres")); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, server.Stop()) }()
		// A database of its own, since a run that is cut short leaves it without its last days.
		name += "_nights"
		dsn = server.DSN(name)
		if err := errors.Join(createDatabase(ctx, server.DSN("postgres"), name), w.Copy(ctx, source, dsn)); err != nil {
			return err
		}
	}
	return playNights(ctx, site{Workload: w, engine: "postgres", dsn: dsn}, workload.PostgresFeed{Source: source, DSN: dsn})
}

// playNights ends on the report's own date, for which it also runs the exact report.
func playNights(ctx context.Context, s site, feed workload.Feed) error {
	s.folder = filepath.Join(*dir, dataName(s.Workload)+"-"+s.engine+"-nights")
	s.program = filepath.Join(s.folder, "pilotdb")
	last, err := time.Parse(time.DateOnly, s.ReportDate)
	if err = errors.Join(err, os.RemoveAll(s.folder)); err != nil {
		return err
	}
	if output, err := exec.CommandContext(ctx, "go", "build", "-o", s.program, "github.com/pilotdb/pilotdb/cmd/pilotdb").CombinedOutput(); err != nil {
		return fmt.Errorf("building pilotdb, which needs the working directory to be in its module: %w\n%s", err, output)
	}
	first := last.AddDate(0, 0, -*laterNights)
	if err := feed.Start(ctx, first); err != nil {
		return err
	}
	nights := map[string][]reportRun{}
	for date := first; !date.After(last); date = date.AddDate(0, 0, 1) {
		if date.After(first) {
			if err := feed.Add(ctx, date.AddDate(0, 0, -1)); err != nil {
				return err
			}
		}
		for _, check := range checks {
			run, err := s.night(ctx, date, check)
			if err != nil {
				return err
			}
			nights[check] = append(nights[check], run)
		}
	}
	exact, err := s.run(ctx, "exact", "--exact")
	if err != nil {
		return err
	}
	return s.printNights(exact, nights)
}

// night runs in the folder, and so with the state, of the night before.
func (s site) night(ctx context.Context, date time.Time, check string) (reportRun, error) {
	s.Report += "\nincremental: {events: {time: ts, check: " + check + "}}\n"
	s.ReportDate = date.Format(time.DateOnly)
	if err := os.RemoveAll(filepath.Join(s.folder, check, "state", audit.LogName)); err != nil {
		return reportRun{}, err
	}
	return s.run(ctx, check)
}

func wholeTime(run reportRun) time.Duration { return run.time }

// timeOf measures the queries for which counts is true.
func timeOf(counts func(query int) bool) func(reportRun) time.Duration {
	return func(run reportRun) (sum time.Duration) {
		for i, record := range run.records {
			if counts(i) {
				sum += time.Duration(record.DurationMS * float64(time.Millisecond))
			}
		}
		return sum
	}
}

func (s site) printNights(exact reportRun, nights map[string][]reportRun) error {
	fmt.Printf("\n%s at scale %g on %s, over a first night and %d later ones. The exact report takes %s s. The files are in %s.\n\n",
		s.Name, *scale, s.engine, *laterNights, digits(exact.time.Seconds()), s.folder)
	fmt.Println("| Check | First night | Of exact | Later night | Speed-up | Kept queries, exact | Later night | Speed-up | State |")
	fmt.Println("| --- | --- | --- | --- | --- | --- | --- | --- | --- |")
	for _, check := range checks {
		first, later := nights[check][0], nights[check][1:]
		last := later[len(later)-1]
		if err := checkKept(exact, last); err != nil {
			return err
		}
		size, err := folderBytes(filepath.Join(s.folder, check, "state", "kept"))
		if err != nil {
			return err
		}
		kept := timeOf(func(query int) bool { return last.records[query].Reason == taqa.Incremental })
		night, keptNight := middle(later, wholeTime).time, kept(middle(later, kept))
		fmt.Printf("| %s | %s s | %.2f | %s s | %s | %s | %s | %s | %.1f MB |\n", check, digits(first.time.Seconds()), first.time.Seconds()/exact.time.Seconds(),
			digits(night.Seconds()), ratio(exact.time, night), milliseconds(kept(exact)), milliseconds(keptNight), ratio(kept(exact), keptNight), float64(size)/1e6)
	}
	fmt.Println("\n| Query | Exact | First night | Later night | With no check | Answer |\n| --- | --- | --- | --- | --- | --- |")
	for i, record := range nights["full"][*laterNights].records {
		one := timeOf(func(query int) bool { return query == i })
		answer := string(record.Reason)
		if record.Mode == taqa.Approximate {
			answer = methods(record.Plan)
		}
		fmt.Printf("| %s | %s | %s | %s | %s | %s |\n", record.Query, milliseconds(one(exact)), milliseconds(one(nights["full"][0])),
			milliseconds(one(middle(nights["full"][1:], one))), milliseconds(one(middle(nights["none"][1:], one))), answer)
	}
	return nil
}

// checkKept fails unless each answer from kept totals is the exact one, but for the rounding of floats.
func checkKept(exact, night reportRun) error {
	const rounding = 1e-12
	for i, record := range night.records {
		if record.Reason != taqa.Incremental {
			continue
		}
		c, err := verify.Results(exact.results[i], night.results[i])
		if err != nil || c.MaxError > rounding || c.MissedGroups+c.ExtraGroups > 0 {
			return errors.Join(fmt.Errorf("%s differs from the exact answer: %+v", record.Query, c), err)
		}
	}
	return nil
}

func folderBytes(folder string) (size int64, err error) {
	err = filepath.WalkDir(folder, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			size += info.Size()
		}
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	return size, err
}
