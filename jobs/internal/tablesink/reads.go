package tablesink

import (
	"context"
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// marksSQL lists the schema, the name and the mark of each table that has one.
var marksSQL = map[string]string{
	sqltext.Postgres: `SELECT n.nspname::text, c.relname::text, d.description FROM pg_catalog.pg_description d
JOIN pg_catalog.pg_attribute a ON a.attrelid = d.objoid AND a.attnum = d.objsubid
JOIN pg_catalog.pg_class c ON c.oid = d.objoid JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
WHERE d.classoid = 'pg_catalog.pg_class'::pg_catalog.regclass AND d.objsubid > 0 AND a.attname = '` + runColumn + `'`,
	sqltext.DuckDB: `SELECT schema_name, table_name, comment FROM duckdb_columns() WHERE column_name = '` + runColumn + `' AND comment IS NOT NULL`,
}

// ReadBy is the refusal of a table that one of the report's queries reads.
func ReadBy(query string) error {
	return fmt.Errorf("query %q reads this table, and a report cannot write to what it reads; choose another table, or move that query to a report of its own", query)
}

// Reads finds which of a report's own tables its queries read. It looks for their marks in the warehouse, so it does not
// matter by which name, pooler or replica either side reaches the database.
type Reads struct {
	Engine, Report string
	// Queries has the SQL of each query, by its name.
	Queries map[string]string
	// known has the tables of each query whose names have all been found.
	known map[string][]tableName
}

type tableName struct{ schema, name string }

// Find returns the IDs of the tables that each query reads.
func (r *Reads) Find(ctx context.Context, session contract.Session) (map[string][]string, error) {
	ids, err := r.marked(ctx, session)
	if err != nil || len(ids) == 0 {
		return nil, err
	}
	if r.known == nil {
		r.known = map[string][]tableName{}
	}
	read := map[string][]string{}
	for query, sql := range r.Queries {
		tables, isKnown := r.known[query]
		if !isKnown {
			root, err := session.Parse(ctx, sql)
			if err != nil {
				continue // it cannot run either
			}
			if tables, isKnown, err = tablesUnder(ctx, session, root); err != nil {
				return nil, err
			}
		}
		if isKnown {
			r.known[query] = tables
		}
		for _, table := range tables {
			if id := ids[table]; id != "" {
				read[query] = append(read[query], id)
			}
		}
	}
	return read, ctx.Err()
}

// marked returns the ID of each table in the warehouse that was made for the report.
func (r *Reads) marked(ctx context.Context, session contract.Session) (map[tableName]string, error) {
	result, err := session.Query(ctx, marksSQL[r.Engine])
	if err != nil {
		return nil, err
	}
	rows, err := rowset.Collect(result)
	ids := map[tableName]string{}
	for _, row := range rows {
		table := tableName{row[0].Text, row[1].Text}
		if m, ok := readMark(row[2].Text); ok && m.Report == r.Report && sameName(r.Engine, m.Table, table.name) {
			ids[table] = m.ID
		}
	}
	return ids, err
}

// tablesUnder lists what a query names, and what the views among that name. It also says whether all of those exist.
func tablesUnder(ctx context.Context, session contract.Session, root *sqltree.Query) (tables []tableName, allExist bool, err error) {
	allExist = true
	fold := session.Syntax().Fold
	for names := namesIn(root, nil, fold); len(names) > 0; {
		found, _, err := session.Lookup(ctx, names, nil)
		if err != nil {
			return nil, false, err
		}
		names = nil
		for _, table := range found {
			if len(table.Name) < 2 {
				allExist = allExist && table.Name != nil
				continue
			}
			name := tableName{table.Name[len(table.Name)-2], table.Name.Last()}
			if slices.Contains(tables, name) {
				continue
			}
			tables = append(tables, name)
			if table.View == "" {
				continue
			}
			view, err := session.Parse(ctx, table.View)
			if err != nil {
				return nil, false, fmt.Errorf("the view %s cannot be read: %w", table.Name, err)
			}
			names = append(names, namesIn(view, nil, fold)...)
		}
	}
	return tables, allExist, nil
}

// namesIn lists the names in a query's FROM clauses, but for those of CTEs. outer has the CTEs around it, folded.
func namesIn(q *sqltree.Query, outer []string, fold func(string) string) (names []sqltree.Name) {
	visible := slices.Clone(outer)
	for _, cte := range q.With {
		visible = append(visible, fold(cte.Name))
	}
	for i, cte := range q.With {
		seen := visible[:len(outer)+i]
		if cte.Recursive {
			seen = visible
		}
		names = append(names, namesIn(cte.Query, seen, fold)...)
	}
	nested := slices.Clone(q.Branches)
	q.EachSource(func(s *sqltree.Source) {
		if s.Query != nil {
			nested = append(nested, s.Query)
		}
		if len(s.Table) > 1 || len(s.Table) == 1 && !slices.Contains(visible, fold(s.Table[0])) {
			names = append(names, s.Table)
		}
	})
	for _, root := range q.Exprs() {
		root.Walk(func(e *sqltree.Expr) {
			if e.Op == sqltree.Subquery {
				nested = append(nested, e.Query)
			}
		})
	}
	for _, inner := range nested {
		names = append(names, namesIn(inner, visible, fold)...)
	}
	return names
}
