package taqa

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
	"github.com/pilotdb/pilotdb/taqa/internal/ranking"
	"github.com/pilotdb/pilotdb/taqa/internal/rewrite"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// ColumnSpec is the error of the output column with a Name, in place of [Options.Error]. It has either a relative Error
// or an absolute one, Within so many of the column's units.
type ColumnSpec = tolerance.Column

// ColumnError is a [ColumnSpec] with the largest error that the column's bounds allow. That is Achieved, which is relative
// under Error and in the column's units under Within.
type ColumnError = tolerance.Achieved

// Cut describes a LIMIT under [Options.NearTies]: the Column that ranks the rows, and whether the cut was too Close for
// the bounds to decide. Wider is the query with a far larger LIMIT, whose exact answer can check it.
type Cut = tolerance.Cut

// innerError stands in for the error of a query in which only columns have one. No output column is held to it. It sizes
// what is estimated on the way to them.
const innerError = 0.05

// spec is what the options come to for a query's columns.
type spec struct {
	columns tolerance.Columns
	// unbounded names an estimate that has no error, so that only the exact query will do.
	unbounded string
	// rule judges the outermost LIMIT. cut is nil unless that allows near ties, in the column ranked.
	rule   ranking.Rule
	cut    *Cut
	ranked int
}

func (o Options) isExact() bool { return o.Error == 0 && len(o.Columns) == 0 }

func checkColumnSpec(c ColumnSpec) error {
	isRelative := 0 < c.Error && c.Error < 1 && c.Within == 0
	isAbsolute := 0 < c.Within && c.Within < math.MaxFloat64 && c.Error == 0
	if !isRelative && !isAbsolute {
		return fmt.Errorf("option Columns: %q needs either an Error between 0 and 1, or a Within above 0", c.Name)
	}
	return nil
}

// settleSpec matches the options with the columns of a query that has been described. Its errors are the query's own.
func (t *task) settleSpec(ctx context.Context, session contract.Session) (err error) {
	if t.isExact() {
		return nil
	}
	q := t.query
	if t.spec.columns, err = q.tolerances(t.Columns); err != nil {
		return err
	}
	for i, column := range q.columns {
		if q.estimates[i] && t.spec.columns.Of(i, t.Error) == (tolerance.Tolerance{}) {
			t.spec.unbounded = column.Name
			t.spec.columns = nil
			return nil
		}
	}
	t.Error = cmp.Or(t.Error, innerError)
	t.settleCut(ctx, session)
	return nil
}

// tolerances finds each named column, by its very spelling or else in any case.
func (q query) tolerances(specs []ColumnSpec) (tolerance.Columns, error) {
	if len(specs) == 0 {
		return nil, nil
	}
	var names []string
	for _, column := range q.columns {
		names = append(names, column.Name)
	}
	own := make(tolerance.Columns, len(names))
	for _, c := range specs {
		isSpelt, isFound := slices.Contains(names, c.Name), false
		for i, name := range names {
			switch {
			case name != c.Name && (isSpelt || !strings.EqualFold(name, c.Name)):
				continue
			case !q.estimates[i]:
				return nil, fmt.Errorf("columns: %q is a group key, or otherwise no number computed from an aggregate, so it is exact and takes no error", name)
			case own[i] != (tolerance.Tolerance{}):
				return nil, fmt.Errorf("columns: %q is given two errors; remove one of them", name)
			}
			own[i], isFound = tolerance.Tolerance{Error: c.Error, Within: c.Within}, true
		}
		if !isFound {
			return nil, fmt.Errorf("columns: the result has no column %q; %s", c.Name, yamlfile.Suggest(c.Name, names))
		}
	}
	return own, nil
}

// settleCut allows near ties where they are asked for and have one plain meaning. Elsewhere the cut stays strict.
func (t *task) settleCut(ctx context.Context, session contract.Session) {
	q := t.query
	ranked, obstacle := sound.RankedColumns(q.binding, q.estimates)
	if !t.NearTies {
		if obstacle == "" {
			t.spec.rule.Advice = "near_ties: true would let it keep either of two rows that are within the error of each other"
		}
		return
	}
	t.spec.rule.InnerAdvice = "near_ties applies only to the outermost LIMIT"
	of := func(column int) tolerance.Tolerance { return t.spec.columns.Of(column, t.Error) }
	if slices.ContainsFunc(ranked, func(column int) bool { return of(column) != of(ranked[0]) }) {
		obstacle = "the first ORDER BY key is several columns with different errors"
	}
	wider := ""
	if obstacle == "" {
		if wider = widened(ctx, session, t.SQL, q.binding.Root.Limit.Value); wider == "" {
			obstacle = "the LIMIT is not a plain number below " + strconv.Itoa(widerLimit)
		}
	}
	if obstacle != "" {
		t.spec.rule.Advice = "near_ties does not apply, since " + obstacle
		return
	}
	t.spec.ranked = ranked[0]
	t.spec.rule.Near = of(ranked[0])
	t.spec.rule.Advice = "a larger error for column " + q.columns[ranked[0]].Name + ", or an absolute one if it is near zero, would widen what near_ties allows"
	t.spec.cut = &Cut{Column: q.columns[ranked[0]].Name, Wider: wider}
	for _, isEstimate := range q.estimates[:ranked[0]] {
		if isEstimate {
			t.spec.cut.Estimate++
		}
	}
}

// widerLimit is far beyond the groups that a sample may have, and few enough rows to hold in memory.
const widerLimit = 100_000

var limitForm = regexp.MustCompile(`(?i)\b(?:limit|first|next|top)[\s(]*(\d+)\b`)

// widened returns the user's text with widerLimit as its outermost LIMIT, or "". The engine's parser says which number that is.
func widened(ctx context.Context, session contract.Session, sql string, limit float64) string {
	for _, at := range slices.Backward(limitForm.FindAllStringSubmatchIndex(sql, -1)) {
		if number, _ := strconv.ParseFloat(sql[at[2]:at[3]], 64); number != limit || limit >= widerLimit {
			continue
		}
		wider := sql[:at[2]] + strconv.Itoa(widerLimit) + sql[at[3]:]
		root, err := session.Parse(ctx, wider)
		if err == nil && root.Limit != nil && root.Limit.Op == sqltree.Number && root.Limit.Value == widerLimit {
			return wider
		}
	}
	return ""
}

// demands are those of a query that is one aggregation.
func (t *task) demands() rewrite.Demands {
	return rewrite.Demands{Error: t.Error, Columns: t.spec.columns, SmallGroups: t.SmallGroups > 0}
}

// limits are those of a query that is one aggregation.
func (t *task) limits() planner.Limits {
	limits := t.Options.limits()
	limits.Columns, limits.Cut = t.spec.columns, t.spec.rule
	for _, column := range t.query.columns {
		limits.Names = append(limits.Names, column.Name)
	}
	return limits
}

// withAchieved adds what an answer's bounds allow in the columns that have their own error, and at the cut.
func (t *task) withAchieved(d Decision, distances []tolerance.Distance, isClose bool) Decision {
	for i, own := range t.spec.columns {
		if own == (tolerance.Tolerance{}) {
			continue
		}
		achieved := distances[i].Relative
		if own.Within > 0 {
			achieved = distances[i].Absolute
		}
		d.ColumnErrors = append(d.ColumnErrors, ColumnError{Name: t.query.columns[i].Name, Error: own.Error, Within: own.Within, Achieved: achieved})
	}
	if t.spec.cut != nil {
		d.Cut = new(*t.spec.cut)
		d.Cut.Close = isClose
	}
	return d
}
