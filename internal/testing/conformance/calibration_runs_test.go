package conformance

import (
	"cmp"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
	"github.com/pilotdb/pilotdb/internal/verify"
	"github.com/pilotdb/pilotdb/taqa"
)

const (
	// usualRuns can show a case to miss: one that does so two times in three fails with probability 98%.
	usualRuns = 25
	// cleanRuns end a case early if none of them is amiss. That adds no false alarm, and lets through
	// fewer than 1 in 250 of the cases that miss half of the time.
	cleanRuns = 8
)

// tally counts runs. A fallback is exact, and so never a miss.
type tally struct{ runs, sampled, specMissed, boundsMissed int }

// mostMisses is the count that runs which each miss with probability 5% pass with probability 1e-8.
func mostMisses(runs int) (misses int) {
	for runs > 0 && (distuv.Binomial{N: float64(runs), P: 0.05}).Survival(float64(misses)) > 1e-8 {
		misses++
	}
	return misses
}

// isCalibrated judges the sampled runs by themselves, which is stricter than judging all.
func (c tally) isCalibrated() bool { return max(c.specMissed, c.boundsMissed) <= mostMisses(c.sampled) }

// calibrateAll judges some cases, alone and through shared scans.
func calibrateAll(t *testing.T, e engine, w dialects.Warehouse, cases []calibrationCase) {
	calibrateEach(t, e, w, slices.Concat(cases, throughSharedScans(e, cases)))
}

// calibrateEach judges each case that applies to an engine, and then all of their runs together, which
// shows a smaller excess of misses. PILOTDB_TEST_RUNS gives every case so many runs.
func calibrateEach(t *testing.T, e engine, w dialects.Warehouse, cases []calibrationCase) {
	runs, mayEndEarly := calibrationRuns(t), os.Getenv("PILOTDB_TEST_RUNS") == ""
	var sum tally
	for _, c := range cases {
		if c.only != "" && c.only != e.name {
			continue
		}
		t.Run(c.name, func(t *testing.T) {
			c.options.MinShare = cmp.Or(c.options.MinShare, e.minShare)
			easy := c.easy || c.easyOn == e.name
			got := c.runUntil(t, w, func(so tally) bool {
				clean := so.specMissed+so.boundsMissed == 0 && (!easy || so.sampled == so.runs)
				return so.runs == runs || mayEndEarly && so.runs == cleanRuns && clean
			})
			// A plan may fail about one time in twenty, too.
			if !got.isCalibrated() || easy && got.runs-got.sampled > mostMisses(got.runs) {
				t.Errorf("%+v", got)
			}
			sum = tally{sum.runs + got.runs, sum.sampled + got.sampled, sum.specMissed + got.specMissed, sum.boundsMissed + got.boundsMissed}
		})
	}
	if !sum.isCalibrated() {
		t.Errorf("all cases together: %+v", sum)
	}
}

func (c calibrationCase) runUntil(t *testing.T, w dialects.Warehouse, done func(tally) bool) (count tally) {
	t.Helper()
	c.options.Error = cmp.Or(c.options.Error, 0.05)
	known := map[string]answer{}
	exactly := func(sql string) answer {
		if _, isKnown := known[sql]; !isKnown {
			known[sql] = run(t, w, sql, taqa.Options{})
		}
		return known[sql]
	}
	// A fallback would give the exact answer again, which is slow and says nothing.
	replay := tamper.Warehouse{Warehouse: w, SkipExact: true}
	if c.cheap {
		replay.Cost = slices.Min[[]float64]
	}
	reasons, detail := map[taqa.Reason]int{}, ""
	for ; !done(count); count.runs++ {
		got := c.run(t, replay)
		if got.Mode == taqa.Exact {
			if reasons[got.Reason]++; got.Reason == taqa.RewriteFailed || got.Reason == taqa.Unsupported || got.Reason == taqa.SmallTable {
				t.Fatal(got)
			}
			detail = got.Detail
			continue
		}
		count.sampled++
		spec, bounds := c.misses(t, got, exactly)
		if spec {
			count.specMissed++
		}
		if bounds {
			count.boundsMissed++
		}
	}
	t.Logf("%+v %v %s", count, reasons, detail)
	return count
}

func (c calibrationCase) run(t *testing.T, w tamper.Warehouse) answer {
	if !c.shared {
		return run(t, w, c.sql, c.options)
	}
	// The second query misses when the first does, and so is not counted.
	w.ByRows = true
	return runTogether(t, w, c.options, c.sql, c.sql)[0]
}

// misses reports whether a sampled answer breaks the spec, and whether any of its bounds is wrong. Under
// small_groups, the columns must be a whole number and COUNT(*).
func (c calibrationCase) misses(t *testing.T, got answer, exactly func(sql string) answer) (spec, bounds bool) {
	exact := exactly(c.sql)
	allGroups := !slices.Contains(got.Unchecked, c.unchecked)
	if c.options.SmallGroups == 0 {
		promise := verify.Promise{Error: c.options.Error, Columns: got.ColumnErrors, Cut: got.Cut}
		comparison, err := promise.Compare(exact.Result, got.Result, func(sql string) (rowset.Rows, error) {
			wider := exactly(sql)
			return rowset.Of(wider.Columns, wider.Rows), nil
		})
		check(t, err)
		return !comparison.Passes(c.options.Error, allGroups), comparison.BoundsMissed > 0
	}
	const key, count, lower = 0, 1, 2
	rows, all := map[int64]float64{}, 0.0
	for _, row := range exact.Rows {
		rows[row[key].Int], all = float64(row[count].Int), all+float64(row[count].Int)
	}
	without := func(a answer, drop func([]rowset.Value) bool) answer {
		a.Rows = slices.DeleteFunc(slices.Clone(a.Rows), drop)
		return a
	}
	isSmall := func(row []rowset.Value) bool { return rows[row[key].Int] < c.options.SmallGroups*all }
	bounded := without(got, func(row []rowset.Value) bool { return row[lower].Null })
	return !without(got, isSmall).against(t, without(exact, isSmall)).Passes(c.options.Error, allGroups), bounded.against(t, exact).BoundsMissed > 0
}

// calibrationRuns is the number of runs for a case that does not end early.
func calibrationRuns(t *testing.T) int {
	usual := usualRuns
	if strings.Contains(t.Name(), parquet) || strings.Contains(t.Name(), "Files") {
		usual /= 2 // each run decodes or opens many files
	}
	runs, err := strconv.Atoi(cmp.Or(os.Getenv("PILOTDB_TEST_RUNS"), strconv.Itoa(usual)))
	check(t, err)
	return runs
}

// calibrate runs a query so many times.
func calibrate(t *testing.T, w dialects.Warehouse, sql string, options taqa.Options, runs int) tally {
	t.Helper()
	return calibrationCase{sql: sql, options: options}.runUntil(t, w, func(c tally) bool { return c.runs == runs })
}
