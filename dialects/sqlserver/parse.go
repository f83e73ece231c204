package sqlserver

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sqlc-dev/teesql/ast"
	"github.com/sqlc-dev/teesql/parser"

	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Parse gives a query that teesql cannot read an obstacle, not an error. Teesql knows less T-SQL
// than the server, which reports any real mistake when it describes the query.
func (s *session) Parse(ctx context.Context, sql string) (*sqltree.Query, error) {
	if !utf8.ValidString(sql) || strings.ContainsRune(sql, 0) {
		return nil, errors.New("the SQL must be UTF-8 text with no NUL character")
	}
	sql, tokens := statementTokens(sql)
	if err := errors.Join(checkReadOnly(tokens), checkNesting(tokens)); err != nil {
		return nil, err
	}
	l := &lowering{sql: sql, tokens: tokens, fold: s.Syntax().Fold, used: map[string]int{}}
	// Teesql can loop for ever on a mistake in a query hint.
	if option := slices.IndexFunc(tokens, func(t token) bool { return t.word == "OPTION" }); option >= 0 {
		l.tokens, l.obstacle = tokens[:option], "an OPTION clause"
	}
	l.respelled = respell(l.tokens)
	statement, err := parseSelect(ctx, l.respelled.text)
	if err != nil {
		return withApproximations(&sqltree.Query{Obstacle: fmt.Sprintf("T-SQL that PilotDB's parser cannot read (%v)", err)}, tokens), nil
	}
	q := l.statement(statement)
	if l.tooDeep {
		return nil, sqltree.ErrTooDeep
	}
	l.checkCoverage()
	if l.obstacle != "" {
		q.Obstruct(l.obstacle)
	}
	return withApproximations(q, tokens), nil
}

// statementTokens blanks comments, which teesql neither nests nor ends at a carriage return, and drops
// the semicolons around a statement.
func statementTokens(sql string) (string, []token) {
	sql = sqltext.BlankComments(sqltext.SQLServer, strings.TrimLeft(sql, "\ufeff"))
	tokens := split(sql)
	for at(tokens, 0).word == ";" {
		tokens = tokens[1:]
	}
	for at(tokens, len(tokens)-1).word == ";" {
		tokens = tokens[:len(tokens)-1]
	}
	return sql, tokens
}

func parseSelect(ctx context.Context, sql string) (_ *ast.SelectStatement, err error) {
	defer func() {
		if recover() != nil { // teesql panics where it wants a column and finds a parenthesis
			err = errors.New("a name is missing")
		}
	}()
	script, err := parser.Parse(ctx, strings.NewReader(sql))
	if err != nil {
		return nil, err
	}
	if len(script.Batches) == 1 && len(script.Batches[0].Statements) == 1 {
		if statement, ok := script.Batches[0].Statements[0].(*ast.SelectStatement); ok {
			return statement, nil
		}
	}
	return nil, errors.New("it stops before the end")
}

// lowering turns teesql's tree for one statement into the neutral one.
type lowering struct {
	sql       string
	tokens    []token
	respelled respelled
	fold      func(string) string
	depth     int
	// tooDeep is set once depth has reached deepestTree.
	tooDeep bool
	// obstacle is the first construct that the tree does not hold in full. It stops all sampling, since
	// what such a construct reads is unknown.
	obstacle string
	// used counts the names and constants that have gone into the tree.
	used map[string]int
	// tables are the names met in FROM clauses so far.
	tables []sqltree.Name
}

// deepestTree bounds the lowering's recursion. It is DuckDB's max_expression_depth, so that both engines
// refuse about the same SQL.
const deepestTree = 1000

// enter goes one level down the tree, and reports whether that is allowed. If so, leave must follow.
// A tree that is too deep to sample is still lowered, since it decides the output columns.
func (l *lowering) enter() bool {
	if l.tooDeep = l.tooDeep || l.depth >= deepestTree; l.tooDeep {
		return false
	}
	if l.depth++; l.depth > sqltree.MaxDepth {
		l.obstruct(sqltree.TooIntricate)
	}
	return true
}

func (l *lowering) leave() { l.depth-- }

func (l *lowering) obstruct(construct string) {
	if l.obstacle == "" {
		l.obstacle = construct
	}
}

// cover notes that the tree holds a piece of the SQL, and returns it.
func (l *lowering) cover(sql string) string {
	for _, t := range split(sql) {
		l.used[t.content()]++
	}
	return sql
}

// content is the same for all spellings of a name or a constant, and empty for other tokens.
func (t token) content() string {
	switch t.kind {
	case parser.TokenIdent, parser.TokenString, parser.TokenNationalString,
		parser.TokenNumber, parser.TokenMoney, parser.TokenBinary:
		return strings.ToUpper(withoutQuotes.Replace(t.text))
	default:
		return ""
	}
}

var (
	withoutQuotes = strings.NewReplacer("[", "", "]", "", `"`, "")
	// grammar are the words of clauses that teesql's lexer takes for names.
	grammar = setOf("APPLY OFFSET FETCH FIRST NEXT ROW ROWS ONLY GROUPING SETS")
)

// checkCoverage finds what teesql dropped without an error, as it does a FROM clause that it cannot
// read, the OFFSET of a UNION, and some COLLATE clauses.
func (l *lowering) checkCoverage() {
	for _, t := range l.tokens {
		if content := t.content(); content != "" && !grammar[t.word] {
			if l.used[content]--; l.used[content] < 0 {
				l.obstruct(fmt.Sprintf("T-SQL that PilotDB's parser passes over (near %.40s)", t.text))
			}
		}
	}
}

// extent returns the first and the last token of a node.
func (l *lowering) extent(node any) (first, last int) {
	if placed, ok := node.(interface{ Frag() *ast.Fragment }); ok && placed.Frag().HasSpan() {
		return l.respelled.tokenAt(placed.Frag().StartOffset), l.respelled.tokenAt(placed.Frag().EndOffset() - 1)
	}
	l.obstruct("T-SQL that PilotDB's parser cannot place")
	return 0, -1
}

// between returns the user's text from one token to another.
func (l *lowering) between(first, last int) string {
	if first > last {
		return ""
	}
	return l.sql[l.tokens[first].start:l.tokens[last].end]
}

// verbatim returns the user's text for a node that has no expressions inside it.
func (l *lowering) verbatim(node any) string { return l.between(l.extent(node)) }

func (l *lowering) identifier(id *ast.Identifier) string {
	if id == nil {
		return ""
	}
	l.cover(quote(id.Value))
	return id.Value
}

func (l *lowering) identifiers(ids []*ast.Identifier) []string {
	names := slices.Grow([]string(nil), len(ids))
	for _, id := range ids {
		names = append(names, l.identifier(id))
	}
	return names
}

// construct names a node of teesql's tree for a reader, by its first word.
func (l *lowering) construct(node any, kind string) string {
	if first, last := l.extent(node); first <= last {
		return fmt.Sprintf("the %s that starts with %.40s", kind, l.tokens[first].text)
	}
	return "this kind of " + kind
}
