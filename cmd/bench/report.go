package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/testing/workload"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/taqa"
)

// reportTable times whole pilotdb processes on a workload's report.
func reportTable(ctx context.Context, s site) error {
	w, engine := s.Workload, s.engine
	folder := filepath.Join(*dir, scaled(w.Name)+"-"+engine+"-runs")
	s.program, s.folder = filepath.Join(folder, "pilotdb"), folder
	if err := os.RemoveAll(folder); err != nil {
		return err
	}
	if output, err := exec.CommandContext(ctx, "go", "build", "-o", s.program, "github.com/pilotdb/pilotdb/cmd/pilotdb").CombinedOutput(); err != nil {
		return fmt.Errorf("building pilotdb, which needs the working directory to be in its module: %w\n%s", err, output)
	}
	if err := s.runFirst(ctx); err != nil {
		return err
	}
	first, second, exact, err := s.takeTurns(ctx)
	if err != nil {
		return err
	}
	caches := ""
	if *cold {
		caches = ", each with its data in no cache"
	}
	fmt.Printf("\n%s at scale %g on %s, as whole processes%s. Their files are in %s.\n\n", w.Name, *scale, engine, caches, folder)
	printWholeReport("first", exact, first)
	printWholeReport("second", exact, second)
	if err := printQueries("First night", exact, first); err != nil {
		return err
	}
	return printQueries("Second night", exact, second)
}

// takeTurns runs a first night, a second one with the first's plan memory, and the exact report, round after round, so
// that a change in the machine's speed falls on all alike. The exact run comes last, so that a cold cache never counts against it.
func (s site) takeTurns(ctx context.Context) (first, second, exact []reportRun, err error) {
	add := func(all *[]reportRun, name string, flags ...string) error {
		run, err := s.run(ctx, name, flags...)
		*all = append(*all, run)
		return err
	}
	for round := 1; round <= max(*runs, *exactRuns) && err == nil; round++ {
		firstNight, secondNight := fmt.Sprint("default-", round), fmt.Sprint("remembered-", round)
		if round <= *runs {
			err = add(&first, firstNight)
			if err == nil {
				err = s.inherit(secondNight, firstNight, "memory")
			}
			if err == nil {
				err = add(&second, secondNight)
			}
		}
		if round <= *exactRuns && err == nil {
			err = add(&exact, fmt.Sprint("exact-", round), "--exact")
		}
	}
	return first, second, exact, err
}

func printQueries(night string, exact, sampled []reportRun) error {
	fmt.Printf("\n| Query | Exact | %s | Speed-up | Answer | Read | True error | Bounds missed | Rows absent or extra |\n", night)
	fmt.Println(strings.Repeat("| --- ", 9) + "|")
	for i := range exact[0].records {
		cells, err := queryCells(i, exact, sampled)
		if err != nil {
			return fmt.Errorf("%s: %w", exact[0].records[i].Query, err)
		}
		fmt.Printf("| %s |\n", strings.Join(cells, " | "))
	}
	return nil
}

// middle returns the run whose measure is the median.
func middle(all []reportRun, measure func(reportRun) time.Duration) reportRun {
	sorted := slices.SortedFunc(slices.Values(all), func(a, b reportRun) int { return cmp.Compare(measure(a), measure(b)) })
	return sorted[len(sorted)/2]
}

func printWholeReport(night string, exact, sampled []reportRun) {
	whole := func(run reportRun) time.Duration { return run.time }
	peak := func(all []reportRun) int64 {
		return slices.MaxFunc(all, func(a, b reportRun) int { return cmp.Compare(a.peakBytes, b.peakBytes) }).peakBytes / 1e6
	}
	before, after := middle(exact, whole), middle(sampled, whole)
	count, remembered := 0, 0
	for _, record := range after.records {
		if record.Remembered {
			remembered++
		}
		if record.Mode == taqa.Approximate {
			count++
		}
	}
	fmt.Printf("On the %s night the report is **%.2f×** as fast: %s s against %s s exact, with %d of %d queries sampled and %d planned from memory. "+
		"Peak memory is %d MB against %d MB.\n",
		night, before.time.Seconds()/after.time.Seconds(), digits(after.time.Seconds()), digits(before.time.Seconds()), count, len(after.records),
		remembered, peak(sampled), peak(exact))
}

// queryCells gives the times and the plan of the query's median run, and the faults of all its runs.
func queryCells(i int, exact, sampled []reportRun) ([]string, error) {
	took := func(run reportRun) time.Duration {
		return time.Duration(run.records[i].DurationMS * float64(time.Millisecond))
	}
	var faults verify.Comparison
	count := 0
	for _, run := range sampled {
		if run.records[i].Mode != taqa.Approximate {
			continue
		}
		c, err := verify.Results(exact[0].results[i], run.results[i].Exempting(run.records[i].ExemptGroups, run.records[i].Error))
		if err != nil {
			return nil, err
		}
		count++
		faults.MaxError = max(faults.MaxError, c.MaxError)
		faults.BoundsMissed += c.BoundsMissed
		faults.MissedGroups += c.MissedGroups + c.ExtraGroups
	}
	before, after := middle(exact, took), middle(sampled, took)
	record := after.records[i]
	answer, read := string(record.Reason), ""
	if record.Mode == taqa.Approximate {
		answer, read = methods(record.Plan), digits(100*shareRead(record.Decision))+"%"
	}
	if count > 0 && count < len(sampled) {
		answer += fmt.Sprintf(" (%d of %d sampled)", count, len(sampled))
	}
	cells := []string{record.Query, milliseconds(took(before)), milliseconds(took(after)), ratio(took(before), took(after)), answer, read}
	if count == 0 {
		return append(cells, "", "", ""), nil
	}
	return append(cells, digits(100*faults.MaxError)+"%", fmt.Sprint(faults.BoundsMissed), fmt.Sprint(faults.MissedGroups)), nil
}

func methods(plan *taqa.Plan) string {
	var names []string
	for _, table := range plan.Tables {
		if name := strings.TrimSpace(cmp.Or(table.Method, "sampled") + " " + table.Key); !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return strings.Join(names, ", ")
}

// makeDataApart makes the data in another process. Linux starts a child's peak memory at its
// parent's, so the process that times reports must stay small.
func makeDataApart(ctx context.Context, w workload.Workload) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, self, slices.Concat(os.Args[1:], []string{"-runs=0", "-workloads=" + w.Name})...)
	cmd.Stderr = os.Stderr
	return cmd.Run()
}
