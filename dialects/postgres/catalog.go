package postgres

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// tablesSQL gives a type's output function only if it is built in, or is citext's.
// It does not use to_regclass, which fails on a schema that only a view's owner may use.
// A view can be replaced by its query only if we would see the same rows as its owner does.
const tablesSQL = `SELECT w.i, c.oid::int8, n.nspname::text, c.relname::text, c.relkind::text,
has_table_privilege(c.oid, 'SELECT'),
(SELECT json_agg(json_build_object('Name', attname, 'Type', concat(atttypid, ' ', attcollation),
 'Output', (SELECT p.proname FROM pg_type t JOIN pg_proc p ON p.oid = t.typoutput WHERE t.oid = atttypid AND (p.oid < 16384 OR p.proname = 'citextout'))) ORDER BY attnum)
 FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
CASE WHEN c.relkind = 'v' THEN (SELECT min(u.relname::text) FROM pg_rewrite r
 JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass
 JOIN pg_class u ON u.oid = d.refobjid WHERE r.ev_class = c.oid AND (u.relrowsecurity
 OR NOT has_table_privilege(u.oid, 'SELECT') OR NOT has_schema_privilege(u.relnamespace, 'USAGE'))) END
FROM (VALUES %s) w(i, schema, name) JOIN pg_class c ON c.relname = w.name::name JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE CASE w.schema WHEN '' THEN pg_table_is_visible(c.oid) ELSE n.nspname = w.schema::name END`

// functionsSQL takes a name for built in unless a user's overload of it returns a number, since only
// numbers are estimated. Objects made after initdb have OIDs from 16384.
// Function 2037 is AT TIME ZONE for a timetz, which is marked volatile before version 15 and stable from then on.
const functionsSQL = `SELECT w.i, bool_and(p.oid < 16384 OR t.typcategory <> 'N') AND bool_or(p.oid < 16384),
bool_or(p.prokind = 'a'), bool_or(p.provolatile = 'v' AND p.oid <> 2037), bool_or(p.proretset)
FROM (VALUES %s) w(i, schema, name) JOIN pg_proc p ON p.proname = w.name::name JOIN pg_type t ON t.oid = p.prorettype
JOIN pg_namespace n ON n.oid = p.pronamespace
WHERE CASE w.schema WHEN '' THEN n.nspname = ANY (current_schemas(true)) ELSE n.nspname = w.schema::name END GROUP BY 1`

func literal(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

func nameList(names []sqltree.Name) string {
	rows := make([]string, len(names))
	for i, name := range names {
		schema := ""
		if len(name) > 1 {
			schema = name[len(name)-2]
		}
		rows[i] = fmt.Sprintf("(%d, %s, %s)", i, literal(schema), literal(name.Last()))
	}
	return strings.Join(rows, ", ")
}

func (s *session) Lookup(ctx context.Context, tables, functions []sqltree.Name) ([]contract.Table, []contract.Function, error) {
	foundTables, foundFunctions := make([]contract.Table, len(tables)), make([]contract.Function, len(functions))
	if err := s.absorb(s.lookupTables(ctx, tables, foundTables)); err != nil {
		return nil, nil, err
	}
	err := s.lookupFunctions(ctx, functions, foundFunctions)
	if refusalOf(err) != "" {
		classifyByName(functions, foundFunctions)
	}
	return foundTables, foundFunctions, s.absorb(err)
}

func (s *session) lookupTables(ctx context.Context, names []sqltree.Name, found []contract.Table) error {
	if len(names) == 0 {
		return nil
	}
	rows, err := s.ask(ctx, fmt.Sprintf(tablesSQL, nameList(names)))
	if err != nil {
		return err
	}
	var views []*contract.Table
	for _, row := range rows {
		table := &found[row[0].Int]
		if table.Name = (sqltree.Name{row[2].Text, row[3].Text}); row[4].Text == "v" {
			views = append(views, table)
		}
		s.oids[table.Name.SQL(sqltree.DoubleQuote)] = row[1].Int
		if !row[6].Null {
			if table.Columns, err = s.readColumns(row[1].Int, row[6].Text); err != nil {
				return err
			}
		}
		switch kind := row[4].Text; {
		case kind == "f":
			table.Obstacle = "is a foreign table"
		case kind != "r" && kind != "p" && kind != "m" && kind != "v":
			table.Obstacle = "is not a table"
		case row[5].Int == 0:
			table.Obstacle = "is granted only by column, which hides the position of its rows; grant SELECT on all of it"
		case !row[7].Null:
			table.Obstacle = "is a view of " + row[7].Text + ", which has row security or which this role may not read directly"
		}
	}
	return s.printViews(ctx, views)
}

// readColumns reads the columns that tablesSQL lists, and keeps the types of those that have a range.
// A column's Type starts with the name of its output function, for [hash].
func (s *session) readColumns(oid int64, list string) (columns []contract.Column, err error) {
	var listed []struct{ Name, Type, Output string }
	if err := json.Unmarshal([]byte(list), &listed); err != nil {
		return nil, err
	}
	for _, column := range listed {
		typ := rangedTypes[column.Output]
		s.types[columnID{oid, column.Name}] = typ
		columns = append(columns, contract.Column{Name: column.Name, Type: column.Output + " " + column.Type, Temporal: typ.Temporal()})
	}
	return columns, nil
}

func (s *session) lookupFunctions(ctx context.Context, names []sqltree.Name, found []contract.Function) error {
	if len(names) == 0 {
		return nil
	}
	rows, err := s.ask(ctx, fmt.Sprintf(functionsSQL, nameList(names)))
	for _, row := range rows {
		f := &found[row[0].Int]
		f.Builtin = row[1].Int != 0
		switch aggregate, volatile, returnsSet := row[2].Int != 0, row[3].Int != 0, row[4].Int != 0; {
		case aggregate:
			f.Class = contract.Aggregate
		case volatile:
			f.Class = contract.Volatile
		case !returnsSet:
			f.Class = contract.Scalar
		}
	}
	return err
}

func (s *session) oid(table *contract.Table) int64 {
	return s.oids[table.Name.SQL(sqltree.DoubleQuote)]
}
