package compose

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/ranking"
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
	return key{rank: intern(&s.ranks, sqltree.Numbered("f", s.Attribute(order.Expr, "%s"))+direction(order))}
}

// nullsFirst asks the engine where it sorts NULLs, which a setting may decide.
func (r *run) nullsFirst(order sqltree.Order) (bool, error) {
	rows, _, err := r.query("SELECT x FROM (VALUES (1), (NULL)) AS v (x) ORDER BY x" + direction(order))
	return err == nil && rows[0][0].Null, err
}

// sortKey is [ranking.Key], but a value that may be NULL may sort anywhere, so that the engine need not be asked where.
func sortKey(v formula.Result, desc, nullsFirst bool) formula.Result {
	if v.Null == formula.MaybeNull {
		v.Bounds = unbounded().Bounds
	}
	return ranking.Key(v, desc, nullsFirst)
}

// sorted is a row with its sort keys.
type sorted = ranking.Row[*row]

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
				all[i].Keys = append(all[i].Keys, point(float64(row.ranks[k.rank].Int)))
			} else {
				all[i].Keys = append(all[i].Keys, sortKey(row.result(k.formula), k.Desc, nullsFirst))
			}
		}
	}
	for i, row := range rows {
		all[i].Of = row
	}
	ranking.Sort(all)
	return all, nil
}

// cut sorts the rows, and keeps the step's range if the bounds agree on it and no missing group could be in it.
func (s *step) cut(r *run, rows []*row, gaps []*Leaf, isOutermost bool) (kept []*row, err error) {
	all, err := sortRows(r, rows, s.keys)
	if err != nil {
		return nil, err
	}
	rule := r.rule.Inner()
	if isOutermost {
		rule = r.rule
	}
	cut := ranking.Cut(all, s.offset, s.limit, rule)
	r.isClose = r.isClose || cut.Close
	if cut.Doubts != nil {
		detail := strings.TrimSuffix("the bounds cannot decide the LIMIT's cut; apply it to the published bounds instead; "+rule.Advice, "; ")
		r.undecided = contract.Because(contract.UncertainRows, detail)
		if rule.Near == (tolerance.Tolerance{}) {
			return nil, r.undecided
		}
	}
	for _, row := range all[cut.Start:cut.End] {
		kept = append(kept, row.Of)
	}
	if s.limit >= 0 || s.offset > 0 {
		if byEstimate := slices.ContainsFunc(s.keys, func(k key) bool { return k.formula != nil }); byEstimate || s.offset > 0 || cut.End == s.limit {
			return kept, r.needAll(gaps, "the LIMIT")
		}
	}
	return kept, nil
}
