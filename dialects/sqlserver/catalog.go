package sqlserver

import (
	"context"
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Each catalog query is about the object that @p1 names.
const (
	// Index types 5 and 6 are columnstores; indexes 0 and 1 are the heap and the clustered index; and
	// allocation units of type 1 hold the rows.
	tableQuery = `SELECT DB_NAME(), SCHEMA_NAME(o.schema_id), o.name, RTRIM(o.type), m.definition,
t.is_memory_optimized, t.is_external,
(SELECT COUNT(*) FROM sys.indexes AS i WHERE i.object_id = o.object_id AND i.type IN (5, 6)),
HAS_PERMS_BY_NAME(QUOTENAME(SCHEMA_NAME(o.schema_id)) + N'.' + QUOTENAME(o.name), 'OBJECT', 'SELECT'),
HAS_PERMS_BY_NAME(QUOTENAME(DB_NAME()), 'DATABASE', 'UNMASK'),
(SELECT SUM(p.rows) FROM sys.partitions AS p WHERE p.object_id = o.object_id AND p.index_id IN (0, 1)),
(SELECT SUM(a.data_pages) FROM sys.partitions AS p JOIN sys.allocation_units AS a ON a.container_id = p.hobt_id
 WHERE p.object_id = o.object_id AND p.index_id IN (0, 1) AND a.type = 1)
FROM sys.objects AS o
LEFT JOIN sys.tables AS t ON t.object_id = o.object_id
LEFT JOIN sys.sql_modules AS m ON m.object_id = o.object_id
WHERE o.object_id = OBJECT_ID(@p1)`

	columnsQuery = `SELECT name, CONCAT(user_type_id, N' ', max_length, N' ', [precision], N' ', scale, N' ', collation_name),
is_masked, is_hidden FROM sys.columns WHERE object_id = OBJECT_ID(@p1) ORDER BY column_id`

	// A histogram describes the first key column. For an index, only key_ordinal is documented to give
	// the order of the keys. The count is of the steps that describe all rows; NULLs have a step of their own.
	// Keys of other types are left out before the cast, which fails for a type that can never be a float.
	extremesQuery = `SELECT c.name, MIN(TRY_CAST(e.range_high_key AS float)), MAX(TRY_CAST(e.range_high_key AS float)),
COUNT(CASE WHEN e.has_filter = 0 THEN 1 END)
FROM sys.columns AS c
LEFT JOIN (SELECT s.column_id, t.has_filter, h.range_high_key FROM sys.stats_columns AS s
 JOIN sys.stats AS t ON t.object_id = s.object_id AND t.stats_id = s.stats_id
 LEFT JOIN sys.index_columns AS k ON k.object_id = s.object_id AND k.index_id = s.stats_id AND k.column_id = s.column_id
 CROSS APPLY sys.dm_db_stats_histogram(s.object_id, s.stats_id) AS h
 JOIN sys.columns AS n ON n.object_id = s.object_id AND n.column_id = s.column_id AND n.system_type_id IN ` + numberTypes + `
 WHERE s.object_id = OBJECT_ID(@p1) AND COALESCE(k.key_ordinal, s.stats_column_id) = 1) AS e ON e.column_id = c.column_id
WHERE c.object_id = OBJECT_ID(@p1) AND c.system_type_id IN ` + numberTypes + `
GROUP BY c.name`
	// numberTypes are the ids of the integers, floats, decimals and money.
	numberTypes = "(48, 52, 56, 59, 60, 62, 106, 108, 122, 127)"

	functionQuery = `SELECT RTRIM(type), OBJECTPROPERTY(object_id, 'IsDeterministic') FROM sys.objects WHERE object_id = OBJECT_ID(@p1)`
)

// The columns of tableQuery.
const (
	tableDatabase = iota
	tableSchema
	tableName
	tableType
	tableDefinition
	tableInMemory
	tableExternal
	tableColumnstores
	tableMaySelect
	tableMayUnmask
	tableRows
	tablePages
)

// size is a table's size as the catalog estimates it.
type size struct{ rows, pages float64 }

const mostNameParts = 3 // a fourth names a linked server

// ask runs a catalog query in the database of the object that it is about.
func (s *session) ask(ctx context.Context, query string, object sqltree.Name) ([][]rowset.Value, error) {
	if len(object) == mostNameParts && object[0] != "" && object[0] != s.database {
		query = "EXEC " + quote(object[0]) + ".sys.sp_executesql N" + literal(query) + ", N'@p1 nvarchar(4000)', @p1"
	}
	return s.collect(ctx, query, object.SQL(quote))
}

func (s *session) Lookup(ctx context.Context, tableNames, functionNames []sqltree.Name) ([]contract.Table, []contract.Function, error) {
	tables, functions := make([]contract.Table, len(tableNames)), make([]contract.Function, len(functionNames))
	var err error
	for i, name := range tableNames {
		tables[i], err = s.table(ctx, name)
		if s.absorb(err) != nil {
			return nil, nil, err
		}
	}
	for i, name := range functionNames {
		functions[i], err = s.function(ctx, name)
		if s.absorb(err) != nil {
			return nil, nil, err
		}
	}
	return tables, functions, nil
}

func (s *session) table(ctx context.Context, name sqltree.Name) (contract.Table, error) {
	if len(name) > mostNameParts {
		return contract.Table{Name: name, Obstacle: "is on a linked server"}, nil
	}
	found, err := s.ask(ctx, tableQuery, name)
	if err != nil || len(found) == 0 {
		return contract.Table{}, err
	}
	facts := found[0]
	table := contract.Table{
		Name:     sqltree.Name{facts[tableDatabase].Text, facts[tableSchema].Text, facts[tableName].Text},
		Obstacle: tableObstacle(facts),
	}
	if facts[tableType].Text == "V" {
		table.View = viewQuery(facts[tableDefinition].Text)
	}
	s.sizes[table.Name.SQL(quote)] = size{float64(facts[tableRows].Int), float64(facts[tablePages].Int)}

	columns, err := s.ask(ctx, columnsQuery, table.Name)
	for _, column := range columns {
		name, typ, masked, hidden := column[0].Text, column[1].Text, column[2].Int != 0, column[3].Int != 0
		if masked && facts[tableMayUnmask].Int == 0 {
			s.masked = table.Name.String()
		}
		if !hidden { // * leaves these out
			table.Columns = append(table.Columns, contract.Column{Name: name, Type: typ})
		}
	}
	return table, err
}

func tableObstacle(facts []rowset.Value) string {
	switch typ := facts[tableType].Text; {
	case typ == "V":
		return "is a view, which SQL Server cannot sample; read its tables instead"
	case typ == "SN":
		return "is a synonym; name its table instead"
	case typ != "U" || facts[tableExternal].Int != 0:
		return "is not a table stored in the database"
	case facts[tableInMemory].Int != 0:
		return "is memory-optimised, and so has no pages to sample"
	case facts[tableColumnstores].Int != 0:
		return "has a columnstore index, for which SQL Server does not document how it samples"
	case facts[tableMaySelect].Int == 0:
		return "can be read only in part by this user; grant SELECT on the whole table"
	default:
		return ""
	}
}

// viewQuery cuts the query from a CREATE VIEW statement. Teesql cannot, if it starts with WITH.
// The definition is empty for a user without VIEW DEFINITION.
func viewQuery(definition string) string {
	sql, tokens := statementTokens(definition)
	as := slices.IndexFunc(tokens, func(t token) bool { return t.word == "AS" })
	if end := len(tokens); at(tokens, end-2).word == "CHECK" && at(tokens, end-1).word == "OPTION" {
		tokens = tokens[:max(end-3, 0)] // WITH CHECK OPTION
	}
	if as < 0 || as+1 >= len(tokens) {
		return ""
	}
	return sql[tokens[as+1].start:tokens[len(tokens)-1].end]
}

// extents reads the ends of the optimiser's histograms, for each of some columns.
func (s *session) extents(ctx context.Context, table sqltree.Name, columns []sqltree.Name) ([]contract.Extent, error) {
	found, err := s.ask(ctx, extremesQuery, table)
	if err != nil {
		return nil, err
	}
	fold, extents := s.Syntax().Fold, make([]contract.Extent, len(columns))
	for i, column := range columns {
		at := slices.IndexFunc(found, func(row []rowset.Value) bool { return fold(row[0].Text) == fold(column.String()) })
		if at < 0 {
			continue
		}
		name, least, greatest, steps := found[at][0].Text, found[at][1], found[at][2], found[at][3].Int
		if !least.Null {
			extents[i].Range = &contract.Range{Min: least.Float, Max: greatest.Float}
		}
		if steps == 0 {
			extents[i].Blind = fmt.Sprintf("has no histogram of all its rows that this user can see; run CREATE STATISTICS %s ON %s (%s)",
				quote(name+"_values"), table.SQL(quote), quote(name))
		}
	}
	return extents, nil
}
