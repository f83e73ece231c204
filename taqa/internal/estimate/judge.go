package estimate

import (
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/ranking"
)

// Spec is what a sample must meet.
type Spec struct {
	// Error is the largest relative error, and Risk the probability that any bound misses.
	Error, Risk float64
	// Own has the tolerances that columns have in place of Error.
	Own tolerance.Columns
	// Cut judges the LIMIT of the last stage.
	Cut ranking.Rule
	// AllGroups is set if the caller will check that no group is absent.
	AllGroups bool
	// SmallGroups is the share of the matching rows below which a group is exempt from Error.
	SmallGroups float64
	// WithoutOutliers leaves out of the margins the large rows that a sample could miss. It serves only to tell why
	// a spec is not met.
	WithoutOutliers bool
}

// Verdict says whether a sample meets a spec, and if not, what the worst obstacle is.
type Verdict struct {
	Flaw formula.Flaw
	// Error is the largest relative error that the bounds allow, in the groups that are not exempt. Columns that have
	// only an absolute tolerance count only if their bounds are infinite.
	Error float64
	// Columns has the largest errors of each column in those groups, and MixedSigns marks those with estimates of both signs.
	Columns    []tolerance.Distance
	MixedSigns []bool
	// Load is the largest part of its tolerance that any cell takes, and Allowed is that tolerance.
	Load    float64
	Allowed tolerance.Tolerance
	// Close is set if only near ties decide the LIMIT. Advice may be set if nothing does.
	Close  bool
	Advice string
	// Where names the column or clause, and the group, that has the flaw.
	Where string
	// Unseen is set if the flaw is that a group absent from the sample might belong in the result.
	Unseen bool
	// MayLack is set if a rare group can be absent from a result that has no flaw.
	MayLack bool
	// Exempt counts the rows that are exempt as small groups.
	Exempt int
	// Thinnest is the fewest drawn blocks that hold a row of the result, among those that must meet the spec.
	Thinnest float64

	rows []*row
}

// row is a group as a row of the result.
type row struct {
	*formula.Evaluator
	view   view
	exempt bool
	cells  []formula.Result
}

// judge judges one sample, at hand or foreseen, against a spec.
type judge struct {
	*Sample
	Spec
	// strata are the judged sample's, rates has its rate in each slice of each draw, and leastRate is the
	// least chance that it gives a row.
	strata    []contract.Strata
	rates     [][]float64
	leastRate float64
	foreseen  bool
	caution   float64
	// census is set if every row is read, and whole has the groups whose rows all are.
	census bool
	whole  map[*group]bool
	// large is the level of most bounds, and small that of groups that may be exempt.
	large, small level
	// anyUnseen is the number of blocks of some kind that the sample can miss, at the whole of its risk.
	anyUnseen float64
	// smallRows is a lower bound on the rows that a group needs so as not to be exempt.
	smallRows float64

	verdict Verdict
	// worst is the load of the cell that the verdict names.
	worst float64
	// absolute has the statistics that only absolute tolerances rest on.
	absolute map[*formula.Node]bool
}

func (s *Sample) newJudge(spec Spec, strata []contract.Strata, caution float64, foreseen bool) *judge {
	j := &judge{Sample: s, Spec: spec, strata: strata, leastRate: 1, foreseen: foreseen, caution: caution, census: s.IsCensus()}
	for i, d := range s.draws {
		rates := make([]float64, len(d.slices))
		for at, slice := range d.slices {
			rates[at] = strata[i].At((slice.from + slice.to) / 2)
		}
		if j.rates = append(j.rates, rates); s.Joined {
			j.leastRate *= strata[i].Least()
		} else {
			j.leastRate = min(j.leastRate, strata[i].Least())
		}
	}
	if j.whole = s.wholeUnder(s.Cuts); foreseen {
		j.whole = s.wholeUnder(s.nextCuts)
	}
	j.absolute = s.absoluteNodes(spec.Own)
	j.anyUnseen = bsap.NewLevel(spec.Risk).Unseen()
	// Boole's inequality shares the risk among all the bounds.
	j.large = newLevel(spec.Risk / float64(max(2, s.statistics+s.unseenStatistics())))
	if j.small = j.large; spec.SmallGroups > 0 && s.Shape.Grouped && !j.census {
		j.large, j.small, j.smallRows = j.smallLevels()
	}
	return j
}

// Certify judges the sample itself.
func (s *Sample) Certify(spec Spec) Verdict { return s.newJudge(spec, s.Strata(), 0, false).judge() }

// Foresee judges a fresh sample at other rates. Its estimates are taken to be worse than this one's by
// caution standard errors.
func (s *Sample) Foresee(spec Spec, strata []contract.Strata, caution float64) Verdict {
	return s.newJudge(spec, strata, caution, true).judge()
}

func (j *judge) judge() Verdict {
	if len(j.groups) == 0 {
		return Verdict{Flaw: formula.Thin, Error: math.Inf(1), Where: "the query"}
	}
	rows := make([]*row, len(j.groups))
	for i, g := range j.groups {
		rows[i] = j.row(g)
	}
	rows, j.verdict.MayLack = j.selected(rows)
	if len(rows) == 0 {
		j.note(formula.Unsure, 0, "whether the result is empty", nil)
	}
	j.verdict.rows, j.verdict.Thinnest = rows, math.Inf(1)
	j.verdict.MixedSigns = mixedSigns(j.Shape.Columns, rows)
	for _, r := range rows {
		if j.write(r); r.exempt {
			j.verdict.Exempt++
		} else if g := r.view.group; !j.whole[g] {
			j.verdict.Thinnest = min(j.verdict.Thinnest, j.project(g, j.total(g, formula.Term{Total: j.Shape.RowCount})).blocks)
		}
	}
	return j.verdict
}

func (j *judge) row(g *group) *row {
	r := &row{view: view{j, g, j.large}}
	if j.smallRows > 0 {
		r.view, r.exempt = j.classify(g)
	}
	r.Evaluator = formula.New(r.view)
	return r
}

// note records a flaw, unless a worse one is known.
func (j *judge) note(flaw formula.Flaw, load float64, what string, r *row) {
	if flaw < j.verdict.Flaw || flaw == j.verdict.Flaw && load <= j.worst {
		return
	}
	var keys []string
	for i, node := range j.Shape.Columns {
		if r != nil && isAttribute(node) {
			attribute := r.view.group.attributes[node.Index]
			if text := j.Columns[i].Type.Format(attribute); attribute.Null {
				keys = append(keys, j.Columns[i].Name+" NULL")
			} else {
				keys = append(keys, j.Columns[i].Name+" "+text)
			}
		}
	}
	if len(keys) > 0 {
		what += " (" + strings.Join(keys, ", ") + ")"
	}
	j.verdict.Flaw, j.verdict.Where, j.verdict.Unseen, j.worst = flaw, what, false, load
	j.verdict.Advice = ""
}

func isAttribute(node *formula.Node) bool { return node.Op == sqltree.Column }

// write computes a row's cells as they would be written, and judges those.
func (j *judge) write(r *row) {
	r.cells = make([]formula.Result, len(j.Shape.Columns))
	if j.verdict.Columns == nil {
		j.verdict.Columns = make([]tolerance.Distance, len(j.Shape.Columns))
	}
	for i, node := range j.Shape.Columns {
		if isAttribute(node) {
			continue
		}
		cell, fits := written(r.Result(node), j.Columns[i].Type)
		if r.cells[i] = cell; r.exempt {
			if math.IsInf(cell.Bounds.Magnitude(), 0) || cell.Null == formula.MaybeNull || !fits {
				r.cells[i].Flaw = formula.Thin
			}
			continue
		}
		allowed, d := j.Own.Of(i, j.Error), distance(cell, fits)
		load := allowed.Load(d)
		if !(load <= 1) {
			cell.Flaw = max(cell.Flaw, formula.Wide)
		}
		if cell.Flaw != formula.Sound {
			j.note(cell.Flaw, load, "column "+j.Columns[i].Name, r)
		}
		r.cells[i] = cell
		j.verdict.add(i, allowed, d)
	}
}

// add takes in the error of one cell.
func (v *Verdict) add(column int, allowed tolerance.Tolerance, d tolerance.Distance) {
	v.Columns[column] = v.Columns[column].Max(d)
	if allowed.Error > 0 || math.IsInf(d.Absolute, 0) {
		v.Error = max(v.Error, d.Relative)
	}
	if load := allowed.Load(d); load > v.Load {
		v.Load, v.Allowed = load, allowed
	}
}

func mixedSigns(columns []*formula.Node, rows []*row) []bool {
	mixed := make([]bool, len(columns))
	for i, node := range columns {
		has := func(sign float64) bool {
			return slices.ContainsFunc(rows, func(r *row) bool { return !r.exempt && sign*r.Result(node).Value > 0 })
		}
		mixed[i] = !isAttribute(node) && has(-1) && has(1)
	}
	return mixed
}
