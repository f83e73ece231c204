package estimate_test

import (
	"cmp"
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
)

var scale = flag.Int("scale", 1, "multiplies the runs of each simulation")

// simulation is the whole method on a hand-made table, where a sample costs its share of the table.
type simulation struct {
	name   string
	table  func(*rand.Rand) estimate.Table
	value  *formula.Node
	error  float64
	series bool
	// byChance draws as DuckDB does, rather than as PostgreSQL does.
	byChance bool
	runs     int
	// sampled is the least share of the runs that must end in a sample, and read the most of the table that
	// a run may read on average.
	sampled, read float64
}

type tally struct {
	runs, sampled, missed, finals, wasted int
	read                                  float64
}

func (s simulation) run(t *testing.T, table estimate.Table, truth map[int64]float64, random *rand.Rand, count *tally) {
	scan := contract.Scan{Rows: 1e7, Blocks: float64(len(table.Blocks)), FixedCount: !s.byChance}
	limits := planner.Limits{Error: cmp.Or(s.error, 0.05), Confidence: 0.95, MinShare: 0.01}
	problem, fallback := planner.New(limits, planner.Query{Grouped: true, Series: s.series}, []*planner.Table{{Scan: scan}}, nil, 1)
	if fallback != nil {
		t.Fatal(fallback)
	}
	var cuts *estimate.Cuts
	price := func(p planner.Proposal) (planner.Quote, error) {
		design := table.Design(!s.byChance, p.Strata[0], p.Units)
		return planner.Quote{Statement: contract.Statement{Draws: []contract.Draw{{Design: design}}}, Cost: design.Strata().Share(), Cuts: cuts}, nil
	}
	count.runs++
	step, err := problem.First(planner.Memory{}, planner.UsualHope, price)
	for err == nil && step.Draw != nil {
		a, q := step.Draw, estimate.NewQuery(s.value)
		if q.Cuts = a.Cuts; s.series {
			q.Shape.Period = &rewrite.Period{Monotone: true, Only: true}
		}
		sample := table.Sample(q, a.Statement.Draws[0].Design, random)
		verdict := problem.Certify(a, sample)
		if count.read += a.Cost; a.IsFinal() {
			count.finals++
		}
		if verdict.Flaw == formula.Sound {
			if count.sampled++; misses(sample, verdict, truth) {
				count.missed++
			}
			return
		}
		if s.series {
			cuts = sample.NextCuts()
			sample = sample.Expecting(cuts)
		}
		if step, err = problem.Next(a, sample, verdict, planner.UsualHope, price); a.IsFinal() && step.Exact != nil {
			count.wasted++
		}
	}
	if err != nil {
		t.Fatal(err)
	}
}

// misses reports whether a group is absent, or outside its bounds.
func misses(sample *estimate.Sample, verdict estimate.Verdict, truth map[int64]float64) bool {
	rows := sample.Rows(verdict, []bool{false, true})
	for _, row := range rows {
		if value := truth[row[0].Int]; value < row[2].Float || value > row[3].Float {
			return true
		}
	}
	return len(rows) != len(truth)
}

const pages, pageRows = 32_000, 36

// independent is one group whose rows have values that are independent of each other.
func independent(value func(*rand.Rand) float64) func(*rand.Rand) estimate.Table {
	return func(random *rand.Rand) estimate.Table {
		return estimate.Filled(pages, func(int) []estimate.Rows {
			rows := estimate.Rows{Count: pageRows}
			for range pageRows {
				rows.Sum += value(random)
			}
			return []estimate.Rows{rows}
		})
	}
}

func lognormal(sigma float64) func(*rand.Rand) estimate.Table {
	return independent(func(r *rand.Rand) float64 { return math.Exp(sigma * r.NormFloat64()) })
}

// periods is a table in time order, with a group for each of so many days, and a last one of two blocks.
// size gives the value of a row by its position.
func periods(blocks, days int, size func(position float64, random *rand.Rand) float64) func(*rand.Rand) estimate.Table {
	return func(random *rand.Rand) estimate.Table {
		return estimate.Filled(blocks, func(block int) []estimate.Rows {
			day := float64(block*days) / float64(blocks-2)
			at := math.Floor(day * 86400)
			return []estimate.Rows{{Group: int64(day), Sum: pageRows * size(day/float64(days), random), Count: pageRows, First: at, Last: at}}
		})
	}
}

func noisy(_ float64, r *rand.Rand) float64 { return 0.5 + r.Float64() }

func step(position float64, r *rand.Rand) float64 {
	return noisy(0, r) * (1 + 2*math.Floor(position+0.45))
}

// clumps gives a second group 2% of the stretches of ten blocks.
func clumps(random *rand.Rand) estimate.Table {
	var group int64
	return estimate.Filled(pages, func(block int) []estimate.Rows {
		if block%10 == 0 {
			group = int64(random.Float64() + 0.02)
		}
		return []estimate.Rows{{Group: group, Sum: 100 + random.Float64(), Count: pageRows}}
	})
}

var simulations = []simulation{
	{name: "even", table: independent((*rand.Rand).Float64), value: estimate.SumNode, runs: 100, sampled: 1, read: 0.03},
	{name: "lognormal 1", table: lognormal(1), value: estimate.AvgNode, runs: 100, sampled: 0.95, read: 0.04},
	{name: "lognormal 1.5", table: lognormal(1.5), value: estimate.SumNode, runs: 100},
	{name: "lognormal 2", table: lognormal(2), value: estimate.SumNode, error: 0.1, runs: 200},
	{name: "lognormal 2, loosely", table: lognormal(2), value: estimate.SumNode, error: 0.2, runs: 200},
	{name: "lognormal 2, by chance", table: lognormal(2), value: estimate.SumNode, error: 0.1, byChance: true, runs: 100},
	{name: "lognormal 2.5", table: lognormal(2.5), value: estimate.SumNode, error: 0.2, runs: 100},
	{name: "a rare group in clumps", table: clumps, value: estimate.SumNode, error: 0.5, runs: 40, sampled: 0.9},
	{name: "counts by period", table: periods(400_000, 50, noisy), value: estimate.CountNode, series: true, runs: 8, sampled: 1},
	{name: "sums by period, with a step", table: periods(100_000, 12, step), value: estimate.SumNode, series: true, runs: 12, sampled: 0.9},
	{name: "counts by period, by chance", table: periods(40_000, 12, noisy), value: estimate.CountNode, series: true, byChance: true, runs: 12, sampled: 0.9},
}

// TestSimulations holds the sampled runs by themselves to the confidence. Each case has several tables, since
// one table of a long tail may be kinder than the next.
func TestSimulations(t *testing.T) {
	const tables = 4
	for _, s := range simulations {
		t.Run(s.name, func(t *testing.T) {
			var count tally
			for seed := range uint64(tables) {
				random := rand.New(rand.NewPCG(seed, 1))
				table := s.table(random)
				truth := table.Truth(s.value)
				for range s.runs * *scale / tables {
					s.run(t, table, truth, random, &count)
				}
			}
			count.read /= float64(count.runs)
			t.Logf("%+v", count)
			// Two standard deviations allow for the luck of the seeds.
			allowed := 0.05 * float64(count.sampled)
			if float64(count.missed) > allowed+2*math.Sqrt(allowed) || float64(count.sampled) < s.sampled*float64(count.runs) || count.read > cmp.Or(s.read, 1) {
				t.Errorf("%+v", count)
			}
		})
	}
}
