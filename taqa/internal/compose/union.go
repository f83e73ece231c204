package compose

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/ranking"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// branch is an operand of a UNION.
type branch struct {
	*relation
	// items select its columns. A literal is written out, since it takes its type from the other branches.
	items []string
}

// union returns the relation of a UNION, or nil if there is no sample under it.
func (p *planning) union(q *sqltree.Query) (*relation, error) {
	inputs := make([]*relation, len(q.Branches))
	for i, operand := range q.Branches {
		var err error
		if inputs[i], err = p.nested(operand); err != nil {
			return nil, err
		}
	}
	if !slices.ContainsFunc(inputs, func(rel *relation) bool { return rel != nil }) {
		return nil, nil
	}
	var branches []branch
	var selects []string
	var columns []column
	for i, operand := range q.Branches {
		b, err := p.branch(operand, inputs[i])
		if err != nil {
			return nil, err
		}
		if i == 0 {
			columns = make([]column, len(b.columns))
		}
		for j := range min(len(columns), len(b.columns)) {
			columns[j] = columns[j].beside(b.columns[j])
		}
		inputs[i] = b.relation
		branches = append(branches, b)
		selects = append(selects, "SELECT "+list(b.items)+" FROM "+b.typed(sqltree.Numbered("s", 0)))
	}
	all, err := p.relation(strings.Join(selects, " UNION ALL "), columns, inputs...)
	if err != nil {
		return nil, err
	}
	all.compute = func(r *run) (*table, error) { return stack(r, all, branches) }
	rel := all
	if q.UnionDistinct {
		rel = distinctRows(all)
	}
	s, err := sound.SelectOf(p.names, q, rel.slots())
	if err != nil {
		return nil, err
	}
	return p.step(rel, clauses{items: rel.slots(), order: s.Order, offset: s.Offset, limit: s.Limit})
}

// branch reads an operand exactly if rel, its relation, is nil.
func (p *planning) branch(q *sqltree.Query, rel *relation) (branch, error) {
	if rel == nil {
		t := p.text()
		sql, err := t.exactStatement(t.whole(q))
		if err == nil {
			rel, err = p.exactLeaf(sql, sql)
		}
		if err != nil {
			return branch{}, err
		}
	}
	b := branch{rel, numbered("c", len(rel.columns))}
	if outputs := p.binding.Outputs(q); q.Branches == nil && !outputs.Partial && len(outputs.Columns) == len(b.items) {
		for i, c := range outputs.Columns {
			if c.Expr != nil && isLiteral(c.Expr) {
				b.items[i] = p.names.SQL(c.Expr)
			}
		}
	}
	return b, nil
}

// stack appends the branches' rows. The engine brings their exact columns to common types.
func stack(r *run, rel *relation, branches []branch) (*table, error) {
	out, exact := &table{}, rel.exactColumns()
	var selects []string
	for _, b := range branches {
		t, err := r.table(b.relation)
		if err != nil {
			return nil, err
		}
		if len(exact) > 0 {
			values, err := r.values(b.relation, t)
			if err != nil {
				return nil, err
			}
			items := []string{fmt.Sprint(rowID, " + ", len(out.rows))}
			for _, i := range exact {
				items = append(items, b.items[i])
			}
			selects = append(selects, "SELECT "+list(items)+" FROM "+values+" AS "+sqltree.Numbered("s", 0))
		}
		for _, row := range t.rows {
			row = slices.Clone(row)
			for i, c := range b.columns {
				if rel.columns[i].estimated && !c.estimated {
					row[i].Result = known(c.Type, row[i].value)
				}
			}
			out.rows = append(out.rows, row)
		}
		out.gaps = union(out.gaps, t.gaps)
	}
	if len(exact) == 0 {
		return out, nil
	}
	rows, described, err := r.query(strings.Join(selects, " UNION ALL "))
	for j := 0; j < len(exact) && err == nil; j++ {
		for _, row := range rows {
			out.rows[row[0].Int][exact[j]].value = row[j+1]
		}
		err = sameKind(described[j+1], rel.columns[exact[j]].Type)
	}
	return out, err
}

// distinctRows drops the rows that repeat another, if the bounds tell which those are.
func distinctRows(in *relation) *relation {
	rel := *in
	rel.compute = func(r *run) (*table, error) {
		t, err := r.table(in)
		if err != nil {
			return nil, err
		}
		classes, err := r.classes([]*relation{in}, []*table{t}, in.exactColumns())
		if err != nil {
			return nil, err
		}
		out, kept := &table{gaps: t.gaps}, map[int64][][]entry{}
		for i, row := range t.rows {
			class, repeats := classes[0][i], false
			for _, other := range kept[class] {
				same, sure := sameEstimates(in.columns, row, other)
				repeats = repeats || same
				if !sure {
					return nil, because(contract.UncertainRows, "the bounds cannot decide whether two rows are distinct; select their keys too, or use UNION ALL")
				}
			}
			if !repeats {
				out.rows = append(out.rows, row)
				kept[class] = append(kept[class], row)
			}
		}
		return out, nil
	}
	return &rel
}

func sameEstimates(columns []column, a, b []entry) (same, sure bool) {
	sure = true
	for i, c := range columns {
		if !c.estimated {
			continue
		}
		keys := [2]formula.Result{sortKey(a[i].Result, false, false), sortKey(b[i].Result, false, false)}
		switch ranking.Compare(keys[:1], keys[1:]) {
		case ranking.Before, ranking.After:
			return false, true
		case ranking.Undecided:
			sure = false
		}
	}
	return sure, sure
}
