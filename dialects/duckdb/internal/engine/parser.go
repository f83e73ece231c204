package engine

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Serialize returns the parse tree of a single query.
func (s *Session) Serialize(ctx context.Context, sql string) (tree.Node, error) {
	if strings.ContainsRune(sql, 0) {
		return nil, errors.New("the SQL contains a NUL character")
	}
	documents, err := s.Texts(ctx, "SELECT CAST(json_serialize_sql(CAST(? AS VARCHAR), skip_null := true) AS VARCHAR)", sql)
	if err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(strings.NewReader(documents[0]))
	decoder.UseNumber()
	var document tree.Node
	if err := decoder.Decode(&document); err != nil {
		return nil, sqltree.ErrTooDeep // the only way for DuckDB's own output to fail
	}
	statements := document.Children("statements")
	switch message := document.Text("error_message"); {
	case strings.Contains(message, "Only SELECT statements"):
		return nil, fmt.Errorf("%w; a PIVOT must list its values with IN", contract.ErrNotAQuery)
	case strings.Contains(message, "expression depth"), strings.Contains(message, "memory exhausted"):
		return nil, sqltree.ErrTooDeep
	case document.Flag("error"):
		return nil, errors.New("Parser Error: " + message)
	case len(statements) != 1:
		return nil, contract.ErrNotAQuery
	}
	return statements[0].Child("node"), nil
}

// Deserialize prints statements as SQL.
func (s *Session) Deserialize(ctx context.Context, statements []string) ([]string, error) {
	// JSON has no raw line breaks.
	return s.Texts(ctx, "SELECT json_deserialize_sql(unnest(string_split(CAST(? AS VARCHAR), chr(10))))", strings.Join(statements, "\n"))
}
