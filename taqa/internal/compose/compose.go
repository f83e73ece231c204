// Package compose answers a query that is not one aggregation, as a tree whose leaves are.
//
// The caller answers each [Leaf], from a sample or exactly. Above the leaves, the engine does all that
// depends only on exact values (joins, keys, collations, calendars) over the rows sent back to it as
// VALUES, and bounds are carried here by interval rules. Those rules hold whenever the leaves' bounds
// do, however the leaves are correlated, so the risk of the whole is the sum of the leaves' risks.
//
// A sample may lack a rare group. Each table of rows therefore lists the leaves that may have left a gap
// in it, and a step that would turn a gap into a wrong value first has those leaves checked.
package compose

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/estimate"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/ranking"
)

const (
	// maxRows is the most rows that any step brings to the client: five times the groups that a sample may have.
	maxRows = 10_000
	// maxLiterals is the most keys of one table that are sent back to the engine: those of a sample with
	// the most groups and five keys. DuckDB takes some tens of microseconds to read each.
	maxLiterals = 10_000
)

// Leaf is a query that is answered by itself.
type Leaf struct {
	// Names, if set, are those of its columns in advice.
	Names []string
	SQL   string
	// Exact is set if it is not to be sampled. Required is set if composing pays only when it is sampled.
	Exact, Required bool
	// NeedsAll is set if a step above it will ask whether its sample lacks a group.
	NeedsAll bool
	// Gain is about how many times its relative error the result has, unless the plan Cancels.
	Gain float64
	// Uses are the ways in which its columns reach the result.
	Uses []Use
	// estimates marks the columns that a sample follows with their bounds.
	estimates []bool
}

// Use says that a leaf's column, the Source, is in a Column of the result: as it is, unless that is Computed from it.
type Use struct {
	Source, Column int
	Computed       bool
}

// Demand is what a result must meet.
type Demand struct {
	// Error is the relative error of each column that has none in Columns.
	Error   float64
	Columns tolerance.Columns
	// Cut judges the outermost LIMIT. If it allows near ties, those are in the column Ranked.
	Cut    ranking.Rule
	Ranked int
}

// Aim returns what a column's bounds should meet. That is less than half of its tolerance where near ties are judged, so
// that two rows' bounds together fit in it however close the rows are.
func (d Demand) Aim(column int) tolerance.Tolerance {
	t := d.Columns.Of(column, d.Error)
	if column == d.Ranked && d.Cut.Near != (tolerance.Tolerance{}) {
		return t.Times(1 / (2 + t.Error))
	}
	return t
}

// Answer is a leaf's rows.
type Answer struct {
	Rows [][]rowset.Value
	// HasAllGroups reports whether the sample lacks no group. It is nil if the rows are exact, and then
	// they have no bounds.
	HasAllGroups func(context.Context) (bool, error)
}

// Plan is a query taken apart.
type Plan struct {
	Leaves []*Leaf
	// Cancels is set if a figure may be a small difference of large estimates, and Decides if estimates
	// choose or rank rows.
	Cancels, Decides bool
	// AggregatesExactly is set if evaluating it runs an exact aggregation that is not a leaf.
	AggregatesExactly bool

	session   contract.Session
	root      *relation
	columns   []rowset.Column
	estimates []bool
}

// Result is what the answers to a plan's leaves come to.
type Result struct {
	// Rows has each estimate followed by its bounds, unless there is a Fallback.
	Rows     [][]rowset.Value
	Fallback *contract.Fallback
	// Error is the largest relative error that the bounds allow where one is demanded, and Columns has each column's errors.
	Error   float64
	Columns []tolerance.Distance
	// Excess, if the only fault is that bounds are too wide, is how many times too wide. It shrinks in step with the
	// leaves' errors.
	Excess float64
	// Absolute lists the columns that are too wide and have an absolute error, or need one, as a value near zero does.
	Absolute []int
	// Close is set if only near ties decide the LIMIT.
	Close bool
	// Gaps are the leaves whose rare groups may be absent from Rows.
	Gaps []*Leaf
}

func because(reason contract.Reason, words ...string) error {
	return contract.Because(reason, strings.Join(words, ""))
}

func refuse(words ...string) error { return because(contract.Unsupported, words...) }

// Exactly answers a leaf from all of its rows.
func (p *Plan) Exactly(ctx context.Context, leaf *Leaf) (Answer, *contract.Fallback, error) {
	rows, _, err := (&run{ctx: ctx, session: p.session}).query(leaf.SQL)
	fallback, err := contract.Decided(err)
	return Answer{Rows: rows}, fallback, err
}

// Evaluate composes the answers to all the leaves, and judges the result.
func (p *Plan) Evaluate(ctx context.Context, answers map[*Leaf]Answer, demand Demand) (Result, error) {
	r := &run{ctx: ctx, session: p.session, answers: answers, tables: map[*relation]*table{}, whole: map[*Leaf]bool{}, root: p.root, rule: demand.Cut}
	t, err := r.table(p.root)
	if err == nil && len(t.rows) == 0 {
		err = r.needAll(t.gaps, "an empty result")
	}
	if err != nil {
		fallback, err := contract.Decided(err)
		return Result{Fallback: fallback}, err
	}
	result := p.write(t, demand)
	result.Close = r.isClose
	if r.undecided != nil {
		result.Rows, result.Fallback = nil, r.undecided
		for _, row := range t.rows {
			result.Excess = max(result.Excess, excess(row[demand.Ranked].Result, demand.Aim(demand.Ranked)))
		}
	}
	result.Gaps = slices.DeleteFunc(slices.Clone(t.gaps), func(leaf *Leaf) bool { return r.whole[leaf] })
	return result, nil
}

func (p *Plan) write(t *table, demand Demand) (result Result) {
	result.Columns = make([]tolerance.Distance, len(p.columns))
	worst, worstLoad := 0, 0.0
	for _, row := range t.rows {
		var values []rowset.Value
		for i, c := range row {
			if !p.root.columns[i].estimated {
				values = append(values, c.value)
				if p.estimates[i] {
					values = append(values, c.value, c.value)
				}
				continue
			}
			if c.Flaw == formula.Unsure {
				return Result{Fallback: &contract.Fallback{Reason: contract.UncertainRows,
					Detail: "the bounds cannot decide the rank in column " + p.columns[i].Name + "; rank the published bounds instead"}}
			}
			three, d := estimate.Write(c.Result, p.columns[i].Type)
			values = append(values, three...)
			result.Columns[i] = result.Columns[i].Max(d)
			allowed := demand.Columns.Of(i, demand.Error)
			if allowed.Error > 0 {
				result.Error = max(result.Error, d.Relative)
			}
			load := allowed.Load(d)
			if load > worstLoad {
				worst, worstLoad = i, load
			}
			if load > 1 {
				result.Excess = max(result.Excess, excess(c.Result, allowed))
				if p.root.columns[i].cancels || allowed.Within > 0 || math.IsInf(d.Relative, 0) {
					result.Absolute = union(result.Absolute, []int{i})
				}
			}
		}
		result.Rows = append(result.Rows, values)
	}
	if worstLoad > 1 {
		result.Rows, result.Fallback = nil, p.tooWide(worst, demand.Columns.Of(worst, demand.Error))
	}
	return result
}

// excess is how many times nearer to an estimate its bounds must be to meet a tolerance.
func excess(r formula.Result, allowed tolerance.Tolerance) float64 {
	most := allowed.Within + allowed.Error/(1+allowed.Error)*math.Abs(r.Value)
	if r.Null != formula.NotNull || most == 0 {
		return math.Inf(1)
	}
	return reach(r) / most
}

// reach is the distance from an estimate to the farther of its bounds.
func reach(r formula.Result) float64 { return max(r.Value-r.Bounds.Low, r.Bounds.High-r.Value) }

func (p *Plan) tooWide(column int, allowed tolerance.Tolerance) *contract.Fallback {
	name := p.columns[column].Name
	detail := fmt.Sprintf("no samples that max_rate allows would bound column %s to within %s", name, allowed)
	if p.root.columns[column].cancels {
		detail += ": it is a small difference of large estimates; report the figures themselves or their ratio, or allow a larger error"
	} else {
		detail += ", since it adds up the errors of several estimates; allow a larger error"
	}
	return &contract.Fallback{Reason: contract.RateTooHigh, Detail: detail}
}
