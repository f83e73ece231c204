// Package planner decides what to do next for one query: draw a pilot, draw a final sample, or run
// exactly. It runs nothing. Each decision is a function of a [Problem], of the evidence so far, and of
// the prices that the caller quotes. All follow one rule on expected cost, which is in rule.go.
package planner

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/ranking"
)

// Limits are a query's error spec and the limits on sampling, as taqa.Options describes them.
type Limits struct {
	Error, Confidence            float64
	MaxRate, MinShare, PilotRate float64
	SmallGroups                  float64
	MinRows                      int64
	AllGroups, RowSampling       bool
	// Columns has the tolerances that take the place of Error, and Names the name by which a report could give each column one.
	Columns tolerance.Columns
	Names   []string
	// Cut judges the outermost LIMIT.
	Cut ranking.Rule
}

// costDecides is the largest rate when MaxRate is 0. A larger sample could not even halve the time.
const costDecides = 0.5

// LargestRate is the most of a table that a sample may read.
func (l Limits) LargestRate() float64 { return cmp.Or(l.MaxRate, costDecides) }

// Query is what planning needs to know of a query's shape.
type Query struct {
	// Series is set if its groups are surely the periods of a time series.
	Series bool
	// CanLeaveOut is set if a statement can return only the contenders, and Selected is about how many
	// groups their totals select, or 0 if they select none.
	CanLeaveOut bool
	Selected    int
	// Regroups is set if its author could choose coarser groups, and MayExempt if small_groups could be set to effect.
	Regroups, MayExempt bool
	// Grouped is set if the result can have more than one row.
	Grouped bool
	// Variances is set if it has a variance or a standard deviation.
	Variances bool
	// Counts is the tolerance that a first sample by key is sized for, unless that is Error.
	Counts tolerance.Tolerance
}

// Table is a table that the exact query reads.
type Table struct {
	contract.Scan
	// Number is its place among the query's tables, and Label its name as the query writes it.
	Number int
	Label  string
	// Refusal says why the query's shape keeps it from being sampled, if it does.
	Refusal string
	// HasSieves is set if single rows can be drawn from it in a scan that queries share.
	HasSieves bool
	// JoinedTo has the numbers of the tables whose rows can be joined to its own. The others are in other
	// branches of a UNION ALL.
	JoinedTo []int
}

func (t *Table) joins(u *Table) bool { return slices.Contains(t.JoinedTo, u.Number) }

// Problem is what is known of a query before any sample is drawn.
type Problem struct {
	Limits
	Query
	// capped is set if MaxRate was given, rather than left to cost.
	capped bool
	// byRow is set while samples of single rows are planned.
	byRow bool
	// ExactCost is in the units of the prices, as is PublishingCost: that of any statement which must follow a sample.
	ExactCost, PublishingCost float64
	// tables are those worth sampling, largest first, and read counts all that the query reads. Unless
	// byBlocks is set, there is only the table of the first of keys.
	tables []*Table
	read   int
	// large counts those that it reads and that have MinRows.
	large    int
	byBlocks bool
	keys     []*Key
}

// New finds the tables that are worth sampling, or says why there is none.
func New(limits Limits, query Query, tables []*Table, keys []*Key, exactCost float64) (*Problem, *contract.Fallback) {
	p := &Problem{Limits: limits, Query: query, capped: limits.MaxRate > 0, byRow: limits.RowSampling, ExactCost: exactCost, read: len(tables)}
	p.MaxRate = limits.LargestRate()
	var first *contract.Fallback
	for _, t := range slices.SortedStableFunc(slices.Values(tables), func(a, b *Table) int { return cmp.Compare(b.Rows, a.Rows) }) {
		if t.Rows >= float64(limits.MinRows) {
			p.large++
		}
		if obstacle := p.obstacle(t); obstacle != nil {
			first = cmp.Or(first, obstacle)
		} else {
			p.tables = append(p.tables, t)
		}
	}
	var why *contract.Fallback
	p.keys, why = p.usable(keys)
	p.byBlocks = len(p.tables) > 0
	switch {
	case p.byBlocks:
	case p.keys != nil:
		p.tables = p.keys[0].Tables[:1]
	case first.Reason == contract.Unsupported:
		return nil, cmp.Or(why, first)
	default:
		return nil, first
	}
	return p, nil
}

// sizeObstacle says why a table is not worth sampling in any way, or returns nil.
func (p *Problem) sizeObstacle(t *Table) *contract.Fallback {
	switch {
	case t.Obstacle != "":
		return contract.Because(contract.Unsupported, t.Label+" "+t.Obstacle)
	case t.Rows < float64(p.MinRows) && (t.Rows > 0 || !t.Seek):
		return TooFewRows(t.Label, t.Rows, p.MinRows)
	case t.Refusal != "":
		return contract.Because(contract.Unsupported, t.Refusal)
	case t.Planning > p.ExactCost/2 && p.PilotRate == 0:
		return contract.Because(contract.ExactCheaper, t.Label+" has so many partitions that planning is most of the exact query, and a sample needs more of it")
	case t.Seek && t.Selected < float64(p.MinRows):
		return contract.Because(contract.ExactCheaper, "the exact query does not scan "+t.Label+": an index, pruning or the catalog spares it that")
	}
	return nil
}

// obstacle says why a table's blocks are not worth sampling, or returns nil.
func (p *Problem) obstacle(t *Table) *contract.Fallback {
	switch obstacle := p.sizeObstacle(t); {
	case obstacle != nil:
		return obstacle
	case p.floorRate(t, t.Blocks) > p.MaxRate:
		return p.tooFewBlocks(t)
	case p.leastRate(t) > p.MaxRate:
		return contract.Because(contract.ExactCheaper, skips(t, t.Window))
	}
	return nil
}

// drawing returns the problem for samples of one kind.
func (p *Problem) drawing(method contract.Method) *Problem {
	kind := *p
	kind.byRow = method == contract.SingleRows
	return &kind
}

// population counts what is drawn from a table: blocks, or rows.
func (p *Problem) population(t *Table) float64 {
	if p.byRow {
		return t.Rows
	}
	return t.Blocks
}

// floor is the fewest blocks that any answer rests on.
func (p *Problem) floor() float64 { return math.Ceil(bsap.Floor(p.MinShare)) }

// shortfall is the standard deviations by which a draw by chance is planned above the floor. It then
// falls short about once in 30,000 draws.
const shortfall = 4

// floorRate is the rate that draws the floor from so many of a table's blocks. Row sampling needs the same
// rate as blocks do: a stretch of blocks may differ from the rest by only one row in each.
func (p *Problem) floorRate(t *Table, blocks float64) float64 {
	wanted := p.floor()
	if !t.FixedCount || p.byRow {
		wanted += shortfall * math.Sqrt(wanted)
	}
	return min(1, wanted/blocks)
}

// leastRate is the smallest rate at which a table can be sampled, by what is known without a sample.
func (p *Problem) leastRate(t *Table) float64 {
	if p.read > 1 { // the other tables may hold most of the query's rows
		return p.floorRate(t, t.Blocks)
	}
	return p.floorRate(t, t.Blocks*cmp.Or(t.Window, 1))
}

// atLeastFloor gives each table a rate, or its least one if that is more.
func (p *Problem) atLeastFloor(tables []*Table, rate float64) []contract.Strata {
	strata := make([]contract.Strata, len(tables))
	for i, t := range tables {
		strata[i] = contract.Uniform(max(rate, p.leastRate(t)))
	}
	return strata
}

func uniform(rates []float64) (strata []contract.Strata) {
	for _, rate := range rates {
		strata = append(strata, contract.Uniform(rate))
	}
	return strata
}

// added returns the largest table, and those that a UNION ALL adds to it.
func (p *Problem) added() (tables []*Table) {
	for _, t := range p.tables {
		if !slices.ContainsFunc(tables, t.joins) {
			tables = append(tables, t)
		}
	}
	return tables
}

// maxJoined bounds the tables sampled in one join. Plans double with each, and their matches dwindle.
const maxJoined = 3

// joined returns the largest table, and the next largest that are joined to it and to each other.
func (p *Problem) joined() (tables []*Table) {
	for _, t := range p.tables {
		if len(tables) < maxJoined && !p.RowSampling && !slices.ContainsFunc(tables, func(u *Table) bool { return !t.joins(u) }) {
			tables = append(tables, t)
		}
	}
	return tables
}
