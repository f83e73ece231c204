package rewrite

import (
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// scope is a query whose names are resolved and have passed [screen]. It prints and classifies the
// query's expressions, and never changes.
type scope struct {
	binding *bind.Binding
	// mentioned has every folded name that may refer to a column.
	mentioned map[string]bool
	// schemaParts has the number of parts to leave off a column's name, since a sample takes only its
	// table's alias. The key is the name's first part, which copies of an expression share.
	schemaParts map[*string]int
}

// sql prints an expression as a rewrite needs it.
func (s scope) sql(e *sqltree.Expr) string {
	if len(s.schemaParts) > 0 {
		e = e.Replace(func(e *sqltree.Expr) *sqltree.Expr {
			if e.Op != sqltree.Column {
				return nil
			}
			return &sqltree.Expr{Op: sqltree.Column, Name: e.Name[s.schemaParts[&e.Name[0]]:]}
		})
	}
	return e.SQL(s.binding.Syntax.Quote)
}

// briefRunes is about a line of a terminal.
const briefRunes = 80

// brief shows an expression in a sentence.
func (s scope) brief(e *sqltree.Expr) string {
	text := []rune(e.SQL(func(name string) string { return name }))
	if len(text) > briefRunes {
		return string(text[:briefRunes]) + "…"
	}
	return string(text)
}

// builtin is the lower-case name of one of the engine's own functions, called plainly, or else "".
func (s scope) builtin(e *sqltree.Expr) string {
	if e.Op != sqltree.Call && !isWindow(e) || e.Modifier != "" || !s.binding.Function(e).Builtin {
		return ""
	}
	return strings.ToLower(e.Name.Last())
}

// totalOf returns the total that a SUM or a COUNT is, or that an AVG divides by its count.
func (s scope) totalOf(e *sqltree.Expr) (t total, average, ok bool) {
	if e.Arity > 1 || len(e.Args) > e.Arity+1 {
		return t, false, false
	}
	if e.Arity == 1 {
		t.arg = e.Args[0]
	}
	if len(e.Args) > e.Arity {
		t.filter = e.Args[e.Arity]
	}
	switch s.builtin(e) {
	case "count", "count_big":
		return t, false, true
	case "sum", "count_if", "countif":
		return total{sum: true, arg: t.arg, filter: t.filter}, false, true
	case "avg", "mean":
		return total{sum: true, arg: t.arg, filter: t.filter}, true, true
	}
	return t, false, false
}

// groupKeys lists a query's grouping expressions, with ordinals and aliases written out.
func (s scope) groupKeys(q *sqltree.Query) (keys []*sqltree.Expr) {
	columns := s.binding.Outputs(q).Columns
	for _, key := range q.GroupBy {
		if n := int(key.Value); key.Op == sqltree.Number && 1 <= n && n <= len(columns) {
			key = s.binding.StarColumn(columns[n-1])
		} else if key.Op == sqltree.Column {
			if ref := s.binding.Resolve(q, key.Name); ref.Meaning == bind.OfSelect && ref.Expr != nil {
				key = ref.Expr
			}
		}
		keys = append(keys, key)
	}
	for _, column := range columns {
		if e := s.binding.StarColumn(column); q.GroupAll && e.Find(s.binding.IsAggregate) == nil {
			keys = append(keys, e)
		}
	}
	return keys
}

func (s scope) isSameValue(q *sqltree.Query, a, b *sqltree.Expr) bool {
	if x, y := s.sourceColumn(q, a), s.sourceColumn(q, b); x.source != nil {
		return x.source == y.source && x.index == y.index
	}
	return s.sql(a) == s.sql(b)
}
