package compose

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// merge puts side by side the groups of several relations, whose first so many columns are the same keys.
// If empty is set, the first relation has every group, and empty has the second's figures for a group
// that it does not have. Otherwise all have the same true groups.
func (p *planning) merge(parts []*relation, keys int, empty []entry) (*relation, error) {
	var columns []column
	var items, sources []string
	for i, part := range parts {
		for j, c := range part.columns {
			if j < keys && c.estimated {
				return nil, refuse("the query groups by an aggregate")
			}
			if i == 0 || j >= keys {
				columns = append(columns, c)
				items = append(items, sqltree.Numbered("s", i)+"."+sqltree.Numbered("c", j))
			}
		}
		sources = append(sources, part.typed(sqltree.Numbered("s", i)))
	}
	rel, err := p.relation("SELECT "+list(items)+" FROM "+list(sources), columns, parts...)
	if err != nil {
		return nil, err
	}
	rel.compute = func(r *run) (*table, error) { return mergeTables(r, parts, keys, empty) }
	return rel, nil
}

func mergeTables(r *run, parts []*relation, keys int, empty []entry) (*table, error) {
	tables, err := r.tablesOf(parts)
	if err != nil {
		return nil, err
	}
	classes, err := r.classes(parts, tables, parts[0].exactColumns()[:keys])
	if err != nil {
		return nil, err
	}
	const what = "the figures beside it"
	out := &table{rows: slices.Clone(tables[0].rows), gaps: tables[0].gaps}
	for i := 1; i < len(tables); i++ {
		t, figures := tables[i], map[int64][]entry{}
		for j, row := range t.rows {
			figures[classes[i][j]] = row[keys:]
		}
		matched := 0
		for j, class := range classes[0] {
			own, found := figures[class]
			switch {
			case found:
				matched++
			case empty == nil:
				return nil, lacksGroup(what)
			default:
				own, err = empty, r.needAll(t.gaps, "a row of the outer join that found no match")
				if err != nil {
					return nil, err
				}
			}
			out.rows[j] = slices.Concat(out.rows[j], own)
		}
		if matched != len(t.rows) {
			return nil, lacksGroup(what)
		}
		if t.gaps == nil {
			out.gaps = nil
		}
	}
	return out, nil
}
