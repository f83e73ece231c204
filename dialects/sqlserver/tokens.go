package sqlserver

import (
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/sqlc-dev/teesql/parser"
)

// token is a token of teesql's lexer.
type token struct {
	kind parser.TokenType
	text string
	// word is the text in upper case, unless it is a string or a quoted name.
	word string
	// start and end are byte offsets in the SQL.
	start, end int
}

type wordSet map[string]bool

func setOf(words string) wordSet {
	set := wordSet{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// unreserved are ordinary names in T-SQL that teesql takes for keywords.
var unreserved = setOf(`ASYMMETRIC CALLER CATCH CERTIFICATE CONVERSATION COOKIE CREDENTIAL DECRYPTION DELAY DIALOG
	ENCRYPTION FILESTREAM GET JOB LANGUAGE LOGIN MESSAGE MOVE NOTIFICATION OVERRIDE PASSWORD QUERY RECEIVE RETURNS
	SCOPED SEND STATS SUBSCRIPTION SYMMETRIC TRY TYPE WORK`)

// split cuts SQL that has no comments into tokens.
func split(sql string) []token {
	var tokens []token
	lexer := parser.NewLexer(sql)
	for next := lexer.NextToken(); next.Type != parser.TokenEOF; next = lexer.NextToken() {
		t := token{kind: next.Type, text: next.Literal, start: next.Pos, end: min(next.Pos+len(next.Literal), len(sql))}
		if !strings.ContainsAny(t.text, `'"[`) {
			t.word = strings.ToUpper(t.text)
		}
		if unreserved[t.word] {
			t.kind, t.text = parser.TokenIdent, quote(t.text)
		}
		// The lexer cuts .5 in two, and 5. too if an operator follows.
		if last := at(tokens, len(tokens)-1); last.end == t.start &&
			(last.word == "." && t.kind == parser.TokenNumber || last.kind == parser.TokenNumber && t.word == ".") {
			t = token{kind: parser.TokenNumber, text: last.text + t.text, start: last.start, end: t.end}
			if last.word == "." {
				t.text = "0" + t.text
			}
			t.word, tokens = t.text, tokens[:len(tokens)-1]
		}
		tokens = append(tokens, t)
	}
	return tokens
}

// at returns an empty token beyond either end.
func at(tokens []token, i int) token {
	if i < 0 || i >= len(tokens) {
		return token{}
	}
	return tokens[i]
}

// respelled is a statement as teesql is given it.
type respelled struct {
	text string
	// starts has each token's offset in text, in UTF-16 units as teesql counts.
	starts []int
}

var (
	beforeOperand  = setOf("WHERE ON HAVING WHEN AND OR NOT BY ( ,")
	afterOperand   = setOf("+ - * / % & | ^ = <> < <= > >= ! IS IN LIKE BETWEEN NOT")
	quantifiers    = setOf("ALL ANY SOME")
	comparisonEnds = setOf("= <> < <= > >=")
)

// respell gets around teesql's belief that a parenthesis at the start of a condition or a grouping key
// holds all of it, as it does not in (a - b) / b > 0.1. A plus sign before it, which means nothing,
// makes teesql read an operand.
func respell(tokens []token) respelled {
	signed := make([]bool, len(tokens))
	var open []int
	for i, t := range tokens {
		if t.word == "(" {
			open = append(open, i)
		} else if t.word == ")" && len(open) > 0 {
			first := open[len(open)-1]
			open = open[:len(open)-1]
			signed[first] = beforeOperand[at(tokens, first-1).word] && afterOperand[at(tokens, i+1).word]
		}
	}
	var text strings.Builder
	starts, offset := make([]int, len(tokens)), 0
	for i, t := range tokens {
		starts[i] = offset
		spelling := t.text + " "
		if signed[i] {
			spelling = "+" + spelling
		} else if isQuantifier(tokens, i) {
			spelling = ""
		}
		text.WriteString(spelling)
		for _, r := range spelling {
			offset += utf16.RuneLen(r)
		}
	}
	return respelled{text.String(), starts}
}

// isQuantifier reports whether a token is the ALL of x > ALL (SELECT …), or such an ANY or SOME. Teesql
// cannot read one, so it is left out of its text and put back in lowering.
func isQuantifier(tokens []token, i int) bool {
	return quantifiers[at(tokens, i).word] && comparisonEnds[at(tokens, i-1).word] && at(tokens, i+1).word == "(" && at(tokens, i+2).word == "SELECT"
}

// tokenAt returns the index of the token at an offset in the text.
func (r respelled) tokenAt(offset int) int {
	after, _ := slices.BinarySearch(r.starts, offset+1)
	return after - 1
}

// quote leaves out the empty schema of a name such as sales..orders.
func quote(name string) string {
	if name == "" {
		return ""
	}
	return "[" + strings.ReplaceAll(name, "]", "]]") + "]"
}

func literal(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }
