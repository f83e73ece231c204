package duckdb

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// catalog holds what has been read of a database, which cannot change while it is open.
type catalog struct {
	sync.Mutex
	database  string
	relations map[[2]string]*relation // by folded schema and name
	functions map[string]contract.Function
	// macros has the bodies of the user's macros, by folded name.
	macros map[string]string
}

type relation struct {
	contract.Table
	// definition is the CREATE statement.
	definition string
	isView     bool
	// estimate counts deleted rows too, and rows does not. The latter is 0 until it is needed.
	estimate, rows float64
	// dense is set if its row ids have no gaps. Otherwise before has, once it is needed, the rows before each vector.
	dense  bool
	before []float64
	// measures and fanOuts have what has been read of its columns and keys, by their SQL.
	measures map[string]*measure
	fanOuts  map[string]contract.FanOut
}

const relationsSQL = `SELECT database_name, schema_name, table_name, sql, estimated_size FROM duckdb_tables()
WHERE database_name = current_database()
UNION ALL SELECT database_name, schema_name, view_name, sql, NULL FROM duckdb_views()
WHERE database_name = current_database() AND NOT internal`

const functionsSQL = `SELECT lower(function_name), bool_and(internal OR function_type = 'table_macro'), bool_or(function_type = 'aggregate'),
bool_or(function_type = 'macro'), bool_or(function_type = 'scalar'), bool_or(stability = 'VOLATILE'),
string_agg(macro_definition, chr(10)) FILTER (NOT internal)
FROM duckdb_functions() WHERE function_type IN ('scalar', 'aggregate', 'macro') OR function_type = 'table_macro' AND NOT internal GROUP BY 1`

// macroClasses has the built-in macros whose bodies are known. Any other may hide a subquery or an UNNEST.
var macroClasses = map[string]contract.Class{
	"nullif": contract.Scalar, "if": contract.Scalar, "date_add": contract.Scalar, "split_part": contract.Scalar,
	"fmod": contract.Scalar, "fdiv": contract.Scalar, "days_in_month": contract.Scalar, "ago": contract.Scalar,
	"round_even": contract.Scalar, "roundbankers": contract.Scalar,
	"geomean": contract.Aggregate, "geometric_mean": contract.Aggregate,
	"wavg": contract.Aggregate, "weighted_avg": contract.Aggregate,
}

func (s *session) loadCatalog(ctx context.Context) error {
	c := s.catalog
	if c.relations != nil {
		return nil
	}
	functions, err := s.collect(ctx, functionsSQL)
	if err != nil {
		return err
	}
	relations, err := s.collect(ctx, relationsSQL)
	if err != nil {
		return err
	}
	c.functions, c.relations = map[string]contract.Function{}, map[[2]string]*relation{}
	c.macros = map[string]string{}
	for _, row := range functions {
		if !row[6].Null {
			c.macros[row[0].Text] = row[6].Text
		}
		f := contract.Function{Builtin: row[1].Int != 0}
		switch aggregate, macro, scalar, volatile := row[2].Int != 0, row[3].Int != 0, row[4].Int != 0, row[5].Int != 0; {
		case macro && !f.Builtin:
		case macro:
			f.Class = macroClasses[row[0].Text]
		case aggregate:
			f.Class = contract.Aggregate
		case volatile:
			f.Class = contract.Volatile
		case scalar:
			f.Class = contract.Scalar
		}
		c.functions[row[0].Text] = f
	}
	for _, row := range relations {
		c.database = fold(row[0].Text)
		c.relations[[2]string{fold(row[1].Text), fold(row[2].Text)}] = &relation{
			Table:      contract.Table{Name: sqltree.Name{row[0].Text, row[1].Text, row[2].Text}},
			definition: row[3].Text, isView: row[4].Null, estimate: float64(row[4].Int),
			measures: map[string]*measure{}, fanOuts: map[string]contract.FanOut{},
		}
	}
	return nil
}

// find resolves table, schema.table, database.table or database.schema.table.
func (c *catalog) find(name sqltree.Name) *relation {
	last := fold(name.Last())
	switch {
	case len(name) == 1:
		return c.relations[[2]string{"main", last}]
	case len(name) == 2:
		if r := c.relations[[2]string{fold(name[0]), last}]; r != nil || fold(name[0]) != c.database {
			return r
		}
		return c.relations[[2]string{"main", last}]
	case len(name) == 3 && fold(name[0]) == c.database:
		return c.relations[[2]string{fold(name[1]), last}]
	}
	return nil
}

func (s *session) Lookup(ctx context.Context, tables, functions []sqltree.Name) ([]contract.Table, []contract.Function, error) {
	s.catalog.Lock()
	defer s.catalog.Unlock()
	if err := s.loadCatalog(ctx); err != nil {
		return nil, nil, err
	}
	foundTables, foundFunctions := make([]contract.Table, len(tables)), make([]contract.Function, len(functions))
	for i, name := range tables {
		if r := s.catalog.find(name); r != nil {
			if err := s.detail(ctx, r); err != nil {
				return nil, nil, err
			}
			foundTables[i] = r.Table
		}
	}
	for i, name := range functions {
		// Any other qualifier may be a column, as in name.upper().
		if len(name) == 1 || len(name) == 2 && fold(name[0]) == "main" {
			foundFunctions[i] = s.catalog.functions[fold(name.Last())]
		}
	}
	return foundTables, foundFunctions, nil
}

// detail reads a relation's columns and, for a view, its query.
func (s *session) detail(ctx context.Context, r *relation) error {
	if r.Columns != nil {
		return nil
	}
	rows, err := s.collect(ctx, "SELECT name, type FROM pragma_table_info("+literal(r.Name.SQL(sqltree.DoubleQuote))+")")
	if err != nil {
		return err
	}
	if r.isView {
		if err := s.readView(ctx, r); err != nil {
			return err
		}
	}
	for _, row := range rows {
		column := contract.Column{Name: row[0].Text, Type: row[1].Text, Temporal: temporalTypes[row[1].Text].Literal != nil}
		// The catalog shows collations only in the CREATE statement.
		if strings.Contains(column.Type, "VARCHAR") && strings.Contains(r.definition, "COLLATE") {
			column.Type += " of " + r.Name.String() + "." + column.Name
		}
		if fold(column.Name) == "rowid" && !r.isView {
			r.Obstacle = "has a column named rowid, which hides the position of its rows"
		}
		r.Columns = append(r.Columns, column)
	}
	return nil
}

// readView takes the query from "CREATE VIEW name (columns) AS query". A view looks for tables in
// its own schema first, so those that it finds there are written in full.
func (s *session) readView(ctx context.Context, r *relation) error {
	quoted := false
	for i, c := range r.definition {
		quoted = quoted != (c == '"')
		if query, found := strings.CutPrefix(r.definition[i:], " AS "); found && !quoted {
			r.View = strings.TrimSuffix(strings.TrimSpace(query), ";")
			break
		}
	}
	schema := r.Name[1]
	if fold(schema) == "main" {
		return nil
	}
	root, err := s.serialize(ctx, r.View)
	if err != nil {
		return err
	}
	var tables []node
	var ctes []string
	root.walk(func(n node) bool {
		if n.text("type") == "BASE_TABLE" && len(n.path()) == 1 && s.catalog.find(sqltree.Name{schema, n.path()[0]}) != nil {
			tables = append(tables, n)
		}
		for _, cte := range n.child("cte_map").children("map") {
			ctes = append(ctes, fold(cte.text("key")))
		}
		return true
	})
	for _, table := range tables {
		name := table.path()[0]
		if slices.Contains(ctes, fold(name)) {
			r.Obstacle = "is a view in which " + name + " names both a table and a CTE"
			return nil
		}
		table["qualified_name"] = map[string]any{"path": []any{schema, name}}
		table["schema_name"] = schema
	}
	texts, err := s.deserialize(ctx, []string{root.statement()})
	if err == nil {
		r.View = texts[0]
	}
	return err
}
