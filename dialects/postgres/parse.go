package postgres

import (
	"context"
	"errors"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// shallowBytes is a length of SQL that cannot nest deeply enough to overflow the parser's stack.
const shallowBytes = 4096

const unparsed = "SQL that the server accepts but PilotDB's parser does not"

func (s *session) Parse(ctx context.Context, sql string) (*sqltree.Query, error) {
	q, err := s.parse(ctx, sql)
	if err == nil {
		s.settings.markApproximations(q, sql)
	}
	return q, err
}

func (s *session) parse(ctx context.Context, sql string) (*sqltree.Query, error) {
	if strings.ContainsRune(sql, 0) {
		return nil, errors.New("the SQL contains a NUL character")
	}
	if len(sql) > shallowBytes {
		// The server checks its stack as it parses, and the library does not.
		if err := s.checkReturnsRows(ctx, sql); err != nil {
			return nil, err
		}
	}
	tree, err := pg.Parse(quoteNewKeywords(sql, s.version))
	if err != nil {
		return s.parseOnServer(ctx, sql)
	}
	return lower(sql, tree, s.settings)
}

// checkReturnsRows has the server parse sql, which it does only for a single statement.
func (s *session) checkReturnsRows(ctx context.Context, sql string) error {
	columns, err := s.Describe(ctx, sql)
	switch {
	case hasCode(err, statementTooComplex), hasCode(err, syntaxError) && strings.Contains(err.Error(), "memory exhausted"):
		return sqltree.ErrTooDeep
	case err == nil && len(columns) == 0:
		return contract.ErrNotAQuery
	}
	return err
}

// parseOnServer accepts, to be run exactly, a query that only the server can parse. Its columns get no bounds.
func (s *session) parseOnServer(ctx context.Context, sql string) (*sqltree.Query, error) {
	if err := s.checkReturnsRows(ctx, sql); err != nil {
		return nil, err
	}
	// Such a cursor can be only for a query that neither writes nor locks rows. It is never opened.
	_, err := s.Describe(ctx, "DECLARE pilotdb CURSOR WITH HOLD FOR "+sql)
	switch {
	case hasCode(err, syntaxError), hasCode(err, featureNotSupported):
		return nil, contract.ErrNotAQuery
	case err != nil:
		return nil, err
	case nesting(sql) > sqltree.MaxDepth:
		return nil, sqltree.ErrTooDeep
	}
	return obstructed(&sqltree.Query{}, unparsed), nil
}

// obstructed rules out a sample of q, and of any query that reads it as a view.
func obstructed(q *sqltree.Query, obstacle string) *sqltree.Query {
	q.Obstacle, q.Extra = obstacle, append(q.Extra, &sqltree.Expr{Obstacle: obstacle})
	return q
}

// parserVersion is the server whose parser the library has.
const parserVersion = 170000

// newKeywords are the words that the parser does not take as any name, with
// the first server version that does not either. They are from PostgreSQL's kwlist.h.
var newKeywords = map[string]int64{
	"normalize": 130000, "json": 160000,
	"system_user": 160000, "json_array": 160000, "json_arrayagg": 160000, "json_object": 160000, "json_objectagg": 160000,
	"json_exists": 170000, "json_query": 170000, "json_scalar": 170000, "json_serialize": 170000,
	"json_table": 170000, "json_value": 170000, "merge_action": 170000,
}

// tokens cuts sql into tokens. There are none if it cannot be cut.
func tokens(sql string) []*pg.ScanToken {
	scan, _ := pg.Scan(sql)
	return scan.GetTokens()
}

// quoteNewKeywords quotes the words that are names to a server of the given version, but keywords to the parser.
func quoteNewKeywords(sql string, version int64) string {
	if version >= parserVersion {
		return sql
	}
	var quoted strings.Builder
	var copied int32
	for _, token := range tokens(sql) {
		if token.KeywordKind == pg.KeywordKind_NO_KEYWORD {
			continue
		}
		if word := strings.ToLower(sql[token.Start:token.End]); version < newKeywords[word] {
			quoted.WriteString(sql[copied:token.Start] + sqltree.DoubleQuote(word))
			copied = token.End
		}
	}
	return quoted.String() + sql[copied:]
}

// nesting is the depth to which parentheses nest in sql.
func nesting(sql string) (deepest int) {
	depth := 0
	for _, token := range tokens(sql) {
		switch token.Token {
		case pg.Token_ASCII_40:
			depth++
			deepest = max(deepest, depth)
		case pg.Token_ASCII_41:
			depth--
		}
	}
	return deepest
}
