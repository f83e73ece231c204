package sqltext

import (
	"strings"
	"unicode"
)

// Clause is a closing "ERROR WITHIN 5% PROBABILITY 95%", with its numbers as they were written.
type Clause struct {
	// Error is empty if the SQL has no clause, and Probability if the clause stops before it.
	Error, Probability string
	Line               int
}

// CutClause returns sql without its ERROR WITHIN clause, and the clause. SQL that has none comes
// back unchanged. It is an error if nothing but comments remains, or if the SQL is still a dbt template.
func CutClause(engine, sql string) (string, Clause, error) {
	var previous token
	var clause clauseReader
	start, statementTokens := -1, 0
	for t := range tokens(engine, sql) {
		if err := refuseTemplate(sql, t); err != nil {
			return "", Clause{}, err
		}
		switch {
		case t.kind == unclosed:
			return "", Clause{}, unclosedError(sql, t)
		case start >= 0:
			if !clause.read(t) {
				return "", Clause{}, malformedClause(sql, start)
			}
		case t.kind == space || t.kind == comment || t.text == ";":
		case previous.is("error") && t.is("within"):
			start = previous.start
			statementTokens--
		default:
			previous = t
			statementTokens++
		}
	}
	if statementTokens == 0 {
		return "", Clause{}, errorAt(sql, 0, "there is no query")
	}
	if start < 0 {
		return sql, Clause{}, nil
	}
	found := Clause{Error: clause.number(0), Probability: clause.number(1), Line: 1 + strings.Count(sql[:start], "\n")}
	if found.Error == "" || clause.part == 1 && found.Probability == "" {
		return "", Clause{}, malformedClause(sql, start)
	}
	return strings.TrimRightFunc(sql[:start], unicode.IsSpace), found, nil
}

// clauseReader gathers what follows ERROR WITHIN.
type clauseReader struct {
	numbers [2]strings.Builder
	part    int
	ended   bool
}

func (c *clauseReader) read(t token) (ok bool) {
	switch {
	case t.kind == space || t.kind == comment:
		c.numbers[c.part].WriteByte(' ')
	case t.text == ";":
		c.ended = true
	case c.ended:
		return false
	case t.is("probability") && c.part == 0:
		c.part = 1
	case strings.Trim(t.text, "0123456789.,%％") == "":
		c.numbers[c.part].WriteString(t.text)
	default:
		return false
	}
	return true
}

func (c *clauseReader) number(part int) string { return strings.TrimSpace(c.numbers[part].String()) }

func malformedClause(sql string, start int) error {
	return errorAt(sql, start, "the clause must end the SQL and have the form ERROR WITHIN 5%% PROBABILITY 95%%")
}

func unclosedError(sql string, t token) error {
	what := "string or quoted name"
	switch t.text[0] {
	case '/':
		what = "comment"
	case '{':
		what = "placeholder"
	}
	return errorAt(sql, t.start, "a %s starts here and is never closed", what)
}
