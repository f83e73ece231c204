package compose

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// key sorts by a formula or, if that is nil, by one of a step's ranks.
type key struct {
	sqltree.Order
	formula *formula.Node
	rank    int
}

func direction(order sqltree.Order) string {
	if order.Desc {
		return strings.TrimRight(" DESC "+order.Nulls, " ")
	}
	return strings.TrimRight(" "+order.Nulls, " ")
}

func (s *step) key(order sqltree.Order) key {
	if s.IsEstimated(order.Expr) {
		return key{Order: order, formula: s.translator.Number(order.Expr)}
	}
	return key{rank: intern(&s.ranks, name("f", s.Attribute(order.Expr, "%s"))+direction(order))}
}

// nullsFirst asks the engine where it sorts NULLs, which a setting may decide.
func (r *run) nullsFirst(order sqltree.Order) (bool, error) {
	rows, _, err := r.query("SELECT x FROM (VALUES (1), (NULL)) AS v (x) ORDER BY x" + direction(order))
	return err == nil && rows[0][0].Null, err
}

// sortKey restates a value so that smaller ones sort first.
func sortKey(v formula.Result, desc, nullsFirst bool) formula.Result {
	switch {
	case v.Null == formula.MaybeNull:
		v.Bounds = unbounded().Bounds
	case v.Null == formula.Null && nullsFirst:
		return formula.Result{Value: math.Inf(-1), Bounds: bsap.Interval{Low: math.Inf(-1), High: math.Inf(-1)}}
	case v.Null == formula.Null:
		return formula.Result{Value: math.Inf(1), Bounds: bsap.Interval{Low: math.Inf(1), High: math.Inf(1)}}
	}
	if desc {
		v.Value, v.Bounds = -v.Value, bsap.Interval{Low: -v.Bounds.High, High: -v.Bounds.Low}
	}
	return v
}

// sorted is a row with its sort keys.
type sorted struct {
	*row
	keys []formula.Result
}

// sortRows orders rows by their estimates.
func sortRows(r *run, rows []*row, keys []key) ([]sorted, error) {
	all := make([]sorted, len(rows))
	for _, k := range keys {
		nullsFirst := false
		if k.formula != nil && slices.ContainsFunc(rows, func(row *row) bool { return row.result(k.formula).Null == formula.Null }) {
			var err error
			if nullsFirst, err = r.nullsFirst(k.Order); err != nil {
				return nil, err
			}
		}
		for i, row := range rows {
			if k.formula == nil {
				all[i].keys = append(all[i].keys, point(float64(row.ranks[k.rank].Int)))
			} else {
				all[i].keys = append(all[i].keys, sortKey(row.result(k.formula), k.Desc, nullsFirst))
			}
		}
	}
	for i, row := range rows {
		all[i].row = row
	}
	slices.SortStableFunc(all, func(a, b sorted) int {
		return slices.CompareFunc(a.keys, b.keys, func(x, y formula.Result) int { return cmp.Compare(x.Value, y.Value) })
	})
	return all, nil
}

// precedence is how one row sorts against another, for every truth within their bounds.
type precedence uint8

const (
	tied precedence = iota
	before
	after
	undecided
)

func compareKeys(a, b []formula.Result) precedence {
	for i := range a {
		switch x, y := a[i].Bounds, b[i].Bounds; {
		case x.High < y.Low:
			return before
		case x.Low > y.High:
			return after
		case x.Low != y.High || x.High != y.Low:
			return undecided
		}
	}
	return tied
}

// cut sorts the rows, and keeps the step's range if the bounds agree on it and no missing group could be in it.
func (s *step) cut(r *run, rows []*row, gaps []*Leaf) (kept []*row, err error) {
	all, err := sortRows(r, rows, s.keys)
	if err != nil {
		return nil, err
	}
	start, end := min(s.offset, len(all)), len(all)
	if s.limit >= 0 {
		end = min(start+s.limit, end)
	}
	for _, at := range []int{start, end} {
		for _, a := range all[:at] {
			if slices.ContainsFunc(all[at:], func(b sorted) bool { return compareKeys(a.keys, b.keys) == undecided }) {
				return nil, because(contract.UncertainRows, "the bounds cannot decide the LIMIT's cut; apply it to the published bounds instead")
			}
		}
	}
	for _, row := range all[start:end] {
		kept = append(kept, row.row)
	}
	if s.limit >= 0 || s.offset > 0 {
		if byEstimate := slices.ContainsFunc(s.keys, func(k key) bool { return k.formula != nil }); byEstimate || s.offset > 0 || end == s.limit {
			return kept, r.needAll(gaps, "the LIMIT")
		}
	}
	return kept, nil
}
