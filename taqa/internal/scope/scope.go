// Package scope screens a query for what rules out any sample, and answers the questions about its names that
// analysis, guards and statements share.
package scope

import (
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// Scope is a query whose names are resolved and have passed [Screen]. It prints and classifies the
// query's expressions, and never changes.
type Scope struct {
	Binding *bind.Binding
	// mentioned has every folded name that may refer to a column.
	mentioned map[string]bool
	// schemaParts has the number of parts to leave off a column's name, since a sample takes only its
	// table's alias. The key is the name's first part, which copies of an expression share.
	schemaParts map[*string]int
}

// SQL prints an expression as a rewrite needs it.
func (s Scope) SQL(e *sqltree.Expr) string {
	if len(s.schemaParts) > 0 {
		e = e.Replace(func(e *sqltree.Expr) *sqltree.Expr {
			if e.Op != sqltree.Column {
				return nil
			}
			return &sqltree.Expr{Op: sqltree.Column, Name: e.Name[s.schemaParts[&e.Name[0]]:]}
		})
	}
	return e.SQL(s.Binding.Syntax.Quote)
}

// briefRunes is about a line of a terminal.
const briefRunes = 80

// Brief shows an expression in a sentence.
func (s Scope) Brief(e *sqltree.Expr) string {
	text := []rune(e.SQL(func(name string) string { return name }))
	if len(text) > briefRunes {
		return string(text[:briefRunes]) + "…"
	}
	return string(text)
}

// Builtin is the lower-case name of one of the engine's own functions, called plainly, or else "".
func (s Scope) Builtin(e *sqltree.Expr) string {
	if e.Op != sqltree.Call && !sqltree.IsWindow(e) || e.Modifier != "" || !s.Binding.Function(e).Builtin {
		return ""
	}
	return strings.ToLower(e.Name.Last())
}

// GroupKeys lists a query's grouping expressions, with ordinals and aliases written out.
func (s Scope) GroupKeys(q *sqltree.Query) (keys []*sqltree.Expr) {
	columns := s.Binding.Outputs(q).Columns
	for _, key := range q.GroupBy {
		if n := int(key.Value); key.Op == sqltree.Number && 1 <= n && n <= len(columns) {
			key = s.Binding.StarColumn(columns[n-1])
		} else if key.Op == sqltree.Column {
			if ref := s.Binding.Resolve(q, key.Name); ref.Meaning == bind.OfSelect && ref.Expr != nil {
				key = ref.Expr
			}
		}
		keys = append(keys, key)
	}
	for _, column := range columns {
		if e := s.Binding.StarColumn(column); q.GroupAll && e.Find(s.Binding.IsAggregate) == nil {
			keys = append(keys, e)
		}
	}
	return keys
}

// IsSameValue reports whether two expressions of q are the same column, or are written alike.
func (s Scope) IsSameValue(q *sqltree.Query, a, b *sqltree.Expr) bool {
	if column := s.ColumnOf(q, a); column.Source != nil {
		return column == s.ColumnOf(q, b)
	}
	return s.SQL(a) == s.SQL(b)
}

// ColumnOf returns the whole column of one of q's sources that e is, or else the zero one.
func (s Scope) ColumnOf(q *sqltree.Query, e *sqltree.Expr) SourceColumn {
	if e.Op == sqltree.Column {
		if ref := s.Binding.Resolve(q, e.Name); ref.Meaning == bind.OfSource && ref.Query == q && len(ref.Fields) == 0 {
			return SourceColumn{Source: ref.Source, Index: ref.Index}
		}
	}
	return SourceColumn{}
}

// Mentions reports whether any name in the query may refer to a column.
func (s Scope) Mentions(column string) bool { return s.mentioned[s.Binding.Syntax.Fold(column)] }

// Printer returns one for the query's clauses. standIn may be nil.
func (s Scope) Printer(standIn func(*sqltree.Source) string) sqltree.Printer {
	return sqltree.Printer{Quote: s.Binding.Syntax.Quote, Expr: s.SQL, StandIn: standIn}
}

// Level is one occurrence of a query on the way from the root to a table.
type Level struct {
	Query  *sqltree.Query
	Parent *Level
	// Source is how the parent reads it. It is nil for the root and for a branch of a UNION ALL.
	Source *sqltree.Source
	// Sought is what the parent looks for among its rows, if it is the subquery of an IN.
	Sought *sqltree.Expr
}

// SourceColumn is a column of a source in a FROM clause.
type SourceColumn struct {
	Source *sqltree.Source
	Index  int
}
