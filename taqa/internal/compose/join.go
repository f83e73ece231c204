package compose

import (
	"cmp"
	"slices"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// join is the FROM clause of a SELECT, with the conditions of its WHERE that read no estimate.
type join struct {
	*planning
	query *sqltree.Query
	// sources are those with a sample under them, and inputs their relations. The engine reads the rest.
	sources []*sqltree.Source
	inputs  []*relation
	where   []*sqltree.Expr
	// outputs are the columns that are needed above it.
	outputs []*sqltree.Expr
}

// joined returns the rows of a SELECT that pass its WHERE, with all that the expressions above need, or nil
// if there is no sample under them.
func (p *planning) joined(q *sqltree.Query, s sound.Select, above []*sqltree.Expr) (*view, error) {
	j := &join{planning: p, query: q}
	for _, source := range bind.Sources(q) {
		rel, err := p.source(source)
		if err != nil {
			return nil, err
		}
		if rel != nil {
			j.sources = append(j.sources, source)
			j.inputs = append(j.inputs, rel)
		}
	}
	var scalars, later []*sqltree.Expr
	var err error
	if !p.binding.Groups(q) {
		scalars, err = p.estimatedScalars(above...)
	}
	if err != nil || len(j.inputs)+len(scalars) == 0 {
		return nil, err
	}
	for _, condition := range sqltree.Conjuncts(s.Where) {
		var own []*sqltree.Expr
		if len(j.inputs) > 0 {
			if own, err = p.estimatedScalars(condition); err != nil {
				return nil, err
			}
		}
		scalars = append(scalars, own...)
		if len(own) > 0 || j.readsEstimate(condition) {
			later = append(later, condition)
		} else {
			j.where = append(j.where, condition)
		}
	}
	j.outputs = collect(s, slices.Concat(above, later), func(e *sqltree.Expr) bool {
		return e.Op == sqltree.Column && p.binding.Resolve(q, e.Name).Meaning != bind.Nothing
	}, nil)
	v, err := j.view(s)
	if err == nil {
		v, err = p.withScalars(v, scalars)
	}
	if err != nil {
		return nil, err
	}
	return p.filtered(v, later...)
}

// origin returns the input and the column that a name stands for, if it is one of an input's.
func (j *join) origin(ref bind.Ref) (input, index int, found bool) {
	input = slices.Index(j.sources, ref.Source)
	return input, ref.Index, input >= 0 && ref.Meaning == bind.OfSource
}

func (j *join) isEstimate(ref bind.Ref) bool {
	input, index, found := j.origin(ref)
	return found && j.inputs[input].columns[index].estimated
}

// readsEstimate reports whether an expression, or a subquery in it, names an estimated column.
func (j *join) readsEstimate(root *sqltree.Expr) bool {
	return root.Find(func(e *sqltree.Expr) bool {
		return e.Op == sqltree.Column && j.isEstimate(j.binding.Resolve(j.query, e.Name)) || e.Op == sqltree.Subquery && j.seesEstimate(e.Query)
	}) != nil
}

func (j *join) seesEstimate(q *sqltree.Query) (sees bool) {
	q.Walk(func(inner *sqltree.Query) {
		j.binding.EachColumn(inner, func(_ *sqltree.Expr, ref bind.Ref) { sees = sees || j.isEstimate(ref) })
	})
	return sees
}

// check refuses a FROM clause in which an estimate, or the absence of a group, decides which rows match.
func (j *join) check() (err error) {
	j.query.EachSource(func(s *sqltree.Source) {
		onEstimate := j.readsEstimate(s.Other) || s.Query != nil && j.seesEstimate(s.Query)
		if s.Join != nil {
			onEstimate = j.readsEstimate(s.Join.On) || slices.ContainsFunc(s.Join.Using, j.namesEstimate)
			if s.Join.Kind == sqltree.Semi || s.Join.Kind == sqltree.Anti {
				s.Join.Right.Walk(func(inner *sqltree.Source) {
					if slices.Contains(j.sources, inner) {
						err = cmp.Or(err, refuse("an aggregation is on the inner side of a ", string(s.Join.Kind)))
					}
				})
			}
		}
		if onEstimate {
			err = cmp.Or(err, refuse("a join's condition or a lateral source reads an estimate; for an inner join, move the condition to WHERE"))
		}
	})
	for _, e := range j.outputs {
		if ref := j.binding.Resolve(j.query, e.Name); ref.Merged && j.namesEstimate(e.Name.Last()) || j.isEstimate(ref) && len(ref.Fields) > 0 {
			err = cmp.Or(err, refuse("several columns could be meant by ", cmp.Or(e.Name.Last(), "one that has no name"), "; give each an alias of its own"))
		}
	}
	return err
}

func (j *join) namesEstimate(name string) bool {
	for i, source := range j.sources {
		for index, c := range j.binding.Source(source).Columns {
			if j.inputs[i].columns[index].estimated && j.binding.Same(c.Name, name) {
				return true
			}
		}
	}
	return false
}

// columnNames lists the names that the query has for an input's columns.
func (j *join) columnNames(input int) (names []string) {
	for i, c := range j.binding.Source(j.sources[input]).Columns {
		names = append(names, cmp.Or(c.Name, sqltree.Numbered("c", i)))
	}
	return names
}

// item prints an output. A star may have taken one that has no name.
func (j *join) item(t *text, e *sqltree.Expr) string {
	if input, index, found := j.origin(j.binding.Resolve(j.query, e.Name)); found && e.Name.Last() == "" {
		return j.aliasOf(j.sources[input], input) + "." + sqltree.Numbered("c", index)
	}
	return t.expr(e)
}

// alone returns the view of a FROM clause that is only an input, unless it takes the engine to resolve a name.
func (j *join) alone(s sound.Select) *view {
	if len(j.inputs) != 1 || len(bind.Sources(j.query)) != 1 || len(j.where) > 0 {
		return nil
	}
	v := newView(j.inputs[0], s, nil)
	for _, e := range j.outputs {
		ref := j.binding.Resolve(j.query, e.Name)
		_, index, found := j.origin(ref)
		v.at[s.Canonical(e)] = index
		if !found || ref.Merged || len(ref.Fields) > 0 {
			return nil
		}
	}
	return v
}

func (j *join) view(s sound.Select) (*view, error) {
	if err := j.check(); err != nil {
		return nil, err
	}
	if v := j.alone(s); v != nil {
		return v, nil
	}
	t, standIns := j.text(), map[*sqltree.Source]string{}
	for i, source := range j.sources {
		standIns[source] = "(" + j.inputs[i].template + ") AS " + j.aliasOf(source, i) + t.printer().Names(j.columnNames(i))
	}
	var columns []column
	var items []string
	for _, e := range j.outputs {
		var c column
		if ref := j.binding.Resolve(j.query, e.Name); j.isEstimate(ref) {
			input, index, _ := j.origin(ref)
			c = j.inputs[input].columns[index]
		}
		columns = append(columns, c)
		items = append(items, j.item(t, e))
	}
	if len(columns) == 0 {
		columns, items = []column{{}}, []string{"1"}
	}
	template, err := t.exactStatement(t.selection(j.selecting(items), standIns))
	if err != nil {
		return nil, err
	}
	rel, err := j.relation(template, columns, j.inputs...)
	if err != nil {
		return nil, err
	}
	rel.compute = func(r *run) (*table, error) { return j.compute(r, rel, items) }
	return newView(rel, s, j.outputs), nil
}

func (j *join) selecting(items []string) sqltree.Select {
	return sqltree.Select{Items: items, From: j.query.From, Where: sqltree.AllOf(j.where...)}
}

// statement selects, for each joined row, its row in each input and then its exact columns.
func (j *join) statement(r *run, tables []*table, exactItems []string) (string, error) {
	t, standIns := j.text(), map[*sqltree.Source]string{}
	for i, source := range j.sources {
		values, err := r.values(j.inputs[i], tables[i])
		if err != nil {
			return "", err
		}
		// A table that is joined to itself is written once.
		first := slices.Index(tables, tables[i])
		if first == i {
			t.stored = append(t.stored, sqltree.Numbered("j", i)+" AS "+values)
		}
		names, all := []string{sqltree.Numbered("i", i)}, j.columnNames(i)
		for _, index := range j.inputs[i].exactColumns() {
			names = append(names, all[index])
		}
		standIns[source] = sqltree.Numbered("j", first) + " AS " + j.aliasOf(source, i) + t.printer().Names(names)
	}
	items := append(numbered("i", len(j.inputs)), exactItems...)
	return t.statement(j.binding.Syntax.Limit(t.selection(j.selecting(items), standIns), maxRows+1))
}

func (j *join) compute(r *run, rel *relation, items []string) (*table, error) {
	tables, err := r.tablesOf(j.inputs)
	if err != nil {
		return nil, err
	}
	var exactItems []string
	for _, i := range rel.exactColumns() {
		exactItems = append(exactItems, items[i])
	}
	sql, err := j.statement(r, tables, exactItems)
	if err != nil {
		return nil, err
	}
	rows, described, err := r.query(sql)
	if err != nil {
		return nil, err
	}
	n := len(tables)
	slices.SortStableFunc(rows, func(a, b []rowset.Value) int {
		return slices.CompareFunc(a[:n], b[:n], func(x, y rowset.Value) int { return cmp.Compare(x.Int, y.Int) })
	})
	out := &table{}
	for range rows {
		out.rows = append(out.rows, make([]entry, len(rel.columns)))
	}
	next := n
	for i, c := range rel.columns {
		if c.estimated {
			input, index, _ := j.origin(j.binding.Resolve(j.query, j.outputs[i].Name))
			for k, row := range rows {
				out.rows[k][i] = null
				if !row[input].Null {
					out.rows[k][i] = tables[input].rows[row[input].Int][index]
				}
			}
			continue
		}
		for k, row := range rows {
			out.rows[k][i].value = row[next]
		}
		err, next = cmp.Or(err, sameKind(described[next], c.Type)), next+1
	}
	for _, t := range tables {
		out.gaps = union(out.gaps, t.gaps)
	}
	if err != nil {
		return nil, err
	}
	return out, checkMatches(r, tables, rows)
}

// checkMatches makes sure that no missing group is why a row found no match. An input must lack no group
// if an outer join has filled it with NULLs, or if the join has lost a row of another input.
func checkMatches(r *run, tables []*table, rows [][]rowset.Value) error {
	var doubted []*Leaf
	for i, t := range tables {
		kept := map[int64]bool{}
		for _, row := range rows {
			if !row[i].Null {
				kept[row[i].Int] = true
			} else if len(t.gaps) > 0 {
				doubted = union(doubted, t.gaps)
			}
		}
		for other, u := range tables {
			if other != i && len(kept) < len(t.rows) {
				doubted = union(doubted, u.gaps)
			}
		}
	}
	return r.needAll(doubted, "a row of a join that found no match")
}
