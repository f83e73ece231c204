package compose

import (
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// asItStands tries a nested query as a leaf. refused is set if taking it apart might still help.
func (p *planning) asItStands(q *sqltree.Query) (rel *relation, refused bool, err error) {
	t := p.text()
	sql, err := t.statement(t.whole(q))
	if err != nil {
		return nil, false, err
	}
	template := sql
	if s, err := sound.SelectOf(p.names, q, nil); err == nil && p.binding.Groups(q) && q.Obstacle == "" {
		if _, empty, err := p.aggregationSQL(q.From, s, s.Items, nil); err == nil {
			template = empty
		}
	}
	return p.sampledLeaf(sql, template, nil)
}

// sampledLeaf returns the relation of SQL that can be sampled. Otherwise it notes why not, and refused is
// set if the reason is its shape.
func (p *planning) sampledLeaf(sql, template string, names []string) (rel *relation, refused bool, err error) {
	if rel := p.leaves[sql]; rel != nil {
		return rel, false, nil
	}
	if len(p.leaves) >= maxLeaves {
		return nil, false, refuse(fmt.Sprintf("the query has more than %d aggregations", maxLeaves))
	}
	estimates, fallback, err := p.probe(sql)
	if err != nil {
		return nil, false, rejected(p.ctx, err)
	}
	if fallback != nil {
		p.leaves[sql] = nil
		p.reasons = append(p.reasons, fallback)
		return nil, fallback.Reason == contract.Unsupported, nil
	}
	rel, err = p.leaf(&Leaf{SQL: sql, Names: names, Gain: 1, estimates: estimates}, template)
	p.leaves[sql] = rel
	return rel, false, err
}

// exactLeaf returns the relation of SQL that is never sampled.
func (p *planning) exactLeaf(sql, template string) (*relation, error) {
	columns, err := p.describe(template)
	if err != nil {
		return nil, err
	}
	return p.leaf(&Leaf{SQL: sql, Exact: true, estimates: make([]bool, len(columns))}, template)
}

func (p *planning) leaf(leaf *Leaf, template string) (*relation, error) {
	columns := make([]column, len(leaf.estimates))
	for i, estimated := range leaf.estimates {
		if estimated {
			columns[i] = column{estimated: true, from: []origin{{leaf: leaf, column: i}}, gain: 1}
		}
	}
	rel, err := p.relation(template, columns)
	if err != nil {
		return nil, err
	}
	rel.leaves = []*Leaf{leaf}
	rel.compute = func(r *run) (*table, error) {
		t, answer := &table{}, r.answers[leaf]
		sampled := answer.HasAllGroups != nil
		if sampled {
			t.gaps = rel.leaves
		}
		for _, values := range answer.Rows {
			t.rows = append(t.rows, entries(columns, values, sampled))
		}
		return t, nil
	}
	return rel, nil
}

// entries reads one row of an answer, in which each estimate is followed by its bounds if hasBounds is set.
func entries(columns []column, values []rowset.Value, hasBounds bool) (row []entry) {
	for _, c := range columns {
		switch {
		case !c.estimated:
			row = append(row, entry{value: values[0]})
			values = values[1:]
		case !hasBounds:
			row = append(row, entry{Result: known(c.Type, values[0])})
			values = values[1:]
		case values[1] == values[2]:
			row = append(row, entry{Result: known(c.Type, values[0])})
			values = values[3:]
		default:
			bounds := bsap.Interval{Low: c.Number(values[1]), High: c.Number(values[2])}
			row = append(row, entry{Result: formula.Result{Value: c.Number(values[0]), Bounds: bounds}})
			values = values[3:]
		}
	}
	return row
}

// namesOf gives each expression of a SELECT the name of the column that it is, or else of one that is computed from it.
func (p *planning) namesOf(s sound.Select, exprs []*sqltree.Expr) (names []string) {
	for _, e := range exprs {
		isSame := func(other *sqltree.Expr) bool { return s.Canonical(other) == s.Canonical(e) }
		at := slices.IndexFunc(s.Items, isSame)
		if at < 0 {
			at = slices.IndexFunc(s.Items, func(item *sqltree.Expr) bool { return item.Find(isSame) != nil })
		}
		if at >= 0 && s.Names[at] != "" {
			names = append(names, s.Names[at])
		} else {
			names = append(names, p.names.Brief(e))
		}
	}
	return names
}

// aggregationSQL prints a SELECT's grouping over some sources with another select list, and a template of it.
func (p *planning) aggregationSQL(from []*sqltree.Source, s sound.Select, exprs []*sqltree.Expr, having *sqltree.Expr) (sql, template string, err error) {
	t := p.text()
	var items []string
	for i, e := range exprs {
		items = append(items, t.expr(e)+" AS "+sqltree.Numbered("c", i))
	}
	clauses := sqltree.Select{Items: items, From: from, Where: new(sqltree.Expr).SetText("false"), Keys: t.exprs(s.Keys), Sets: s.Sets}
	if template, err = t.statement(t.selection(clauses, nil)); err != nil {
		return "", "", err
	}
	clauses.Where, clauses.Having = s.Where, having
	sql, err = t.statement(t.selection(clauses, nil))
	return sql, template, err
}
