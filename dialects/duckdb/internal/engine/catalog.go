package engine

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// catalog holds what has been read of a database, which cannot change while it is open.
type catalog struct {
	sync.Mutex
	database  string
	relations map[[2]string]*Relation // by folded schema and name
	functions map[string]contract.Function
	// macros has the bodies of the user's macros, by folded name.
	macros map[string]string
	// definitions is nil until totals are kept.
	definitions *definitions
}

// Relation is a stored table or view. Other packages may read its Name and IsView, which need no lock.
type Relation struct {
	contract.Table
	// definition is the CREATE statement.
	definition string
	IsView     bool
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

func (s *Session) loadCatalog(ctx context.Context) error {
	c := s.catalog
	if c.relations != nil {
		return nil
	}
	functions, err := s.Collect(ctx, functionsSQL)
	if err != nil {
		return err
	}
	relations, err := s.Collect(ctx, relationsSQL)
	if err != nil {
		return err
	}
	c.functions, c.relations = map[string]contract.Function{}, map[[2]string]*Relation{}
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
		c.database = Fold(row[0].Text)
		c.relations[[2]string{Fold(row[1].Text), Fold(row[2].Text)}] = &Relation{
			Table:      contract.Table{Name: sqltree.Name{row[0].Text, row[1].Text, row[2].Text}, MostRows: float64(row[4].Int)},
			definition: row[3].Text, IsView: row[4].Null, estimate: float64(row[4].Int),
			measures: map[string]*measure{}, fanOuts: map[string]contract.FanOut{},
		}
	}
	return nil
}

// find resolves table, schema.table, database.table or database.schema.table.
func (c *catalog) find(name sqltree.Name) *Relation {
	last := Fold(name.Last())
	switch {
	case len(name) == 1:
		return c.relations[[2]string{"main", last}]
	case len(name) == 2:
		if r := c.relations[[2]string{Fold(name[0]), last}]; r != nil || Fold(name[0]) != c.database {
			return r
		}
		return c.relations[[2]string{"main", last}]
	case len(name) == 3 && Fold(name[0]) == c.database:
		return c.relations[[2]string{Fold(name[1]), last}]
	}
	return nil
}

// Stored returns the table or view of the database that has a name, or nil.
func (s *Session) Stored(ctx context.Context, name sqltree.Name) (*Relation, error) {
	s.catalog.Lock()
	defer s.catalog.Unlock()
	if err := s.loadCatalog(ctx); err != nil {
		return nil, err
	}
	return s.catalog.find(name), nil
}

// Lookup answers from the catalog, which is read once.
func (s *Session) Lookup(ctx context.Context, tables, functions []sqltree.Name) ([]contract.Table, []contract.Function, error) {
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
		if len(name) == 1 || len(name) == 2 && Fold(name[0]) == "main" {
			foundFunctions[i] = s.catalog.functions[Fold(name.Last())]
		}
	}
	return foundTables, foundFunctions, nil
}

// detail reads a relation's columns and, for a view, its query.
func (s *Session) detail(ctx context.Context, r *Relation) error {
	if r.Columns != nil {
		return nil
	}
	rows, err := s.Collect(ctx, "SELECT name, type FROM pragma_table_info("+Literal(r.Name.SQL(sqltree.DoubleQuote))+")")
	if err != nil {
		return err
	}
	if r.IsView {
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
		if Fold(column.Name) == "rowid" && !r.IsView {
			r.Obstacle = "has a column named rowid, which hides the position of its rows"
		}
		r.Columns = append(r.Columns, column)
	}
	return nil
}

// readView takes the query from "CREATE VIEW name (columns) AS query". A view looks for tables in
// its own schema first, so those that it finds there are written in full.
func (s *Session) readView(ctx context.Context, r *Relation) error {
	quoted := false
	for i, c := range r.definition {
		quoted = quoted != (c == '"')
		if query, found := strings.CutPrefix(r.definition[i:], " AS "); found && !quoted {
			r.View = strings.TrimSuffix(strings.TrimSpace(query), ";")
			break
		}
	}
	schema := r.Name[1]
	if Fold(schema) == "main" {
		return nil
	}
	root, err := s.Serialize(ctx, r.View)
	if err != nil {
		return err
	}
	var tables []tree.Node
	var ctes []string
	root.Walk(func(n tree.Node) bool {
		if n.Text("type") == "BASE_TABLE" && len(n.Path()) == 1 && s.catalog.find(sqltree.Name{schema, n.Path()[0]}) != nil {
			tables = append(tables, n)
		}
		for _, cte := range n.Child("cte_map").Children("map") {
			ctes = append(ctes, Fold(cte.Text("key")))
		}
		return true
	})
	for _, table := range tables {
		name := table.Path()[0]
		if slices.Contains(ctes, Fold(name)) {
			r.Obstacle = "is a view in which " + name + " names both a table and a CTE"
			return nil
		}
		table["qualified_name"] = map[string]any{"path": []any{schema, name}}
		table["schema_name"] = schema
	}
	texts, err := s.Deserialize(ctx, []string{root.Statement()})
	if err == nil {
		r.View = texts[0]
	}
	return err
}

// ViewDefinition returns a stored view's query, and its " (columns)" if it lists them. ok is false if the query
// cannot be taken out of the view.
func (s *Session) ViewDefinition(ctx context.Context, view *Relation) (query, columns string, ok bool) {
	s.catalog.Lock()
	defer s.catalog.Unlock()
	own := Relation{Table: contract.Table{Name: view.Name}, definition: view.definition}
	if err := s.readView(ctx, &own); err != nil || own.Obstacle != "" {
		return "", "", false
	}
	return own.View, columnList(view.definition), true
}

// columnList takes " (columns)" from "CREATE VIEW name (columns) AS query". It is empty if there is none.
func columnList(definition string) string {
	quoted, start := false, -1
	for i, c := range definition {
		switch quoted = quoted != (c == '"'); {
		case quoted:
		case c == '(' && start < 0:
			start = i
		case c == ')':
			return " " + definition[start:i+1]
		case start < 0 && strings.HasPrefix(definition[i:], " AS "):
			return ""
		}
	}
	return ""
}
