package sqltree

import (
	"slices"
	"strings"
)

// Printer writes queries out from their parts. A nested query keeps its own Text.
type Printer struct {
	// Quote quotes one identifier, and Expr prints an expression.
	Quote func(string) string
	Expr  func(*Expr) string
	// StandIn, if set, is asked about each source that is not a join. It returns the SQL to read in its
	// place, with its alias, or "" to keep the source.
	StandIn func(*Source) string
}

// Select is the clauses of a SELECT that is to be printed.
type Select struct {
	Distinct bool
	Items    []string
	From     []*Source
	// MoreFrom is the SQL of sources that follow From.
	MoreFrom []string
	Where    *Expr
	// Keys are grouped by, in Sets unless those are nil. Sets are as for a [Query].
	Keys            []string
	Sets            [][]int
	Having, Qualify *Expr
}

// Select prints s.
func (p Printer) Select(s Select) string {
	sql := "SELECT "
	if s.Distinct {
		sql += "DISTINCT "
	}
	var sources []string
	for _, source := range s.From {
		sources = append(sources, p.source(source))
	}
	return sql + strings.Join(s.Items, ", ") + listAfter("FROM", slices.Concat(sources, s.MoreFrom)) +
		p.clause("WHERE", s.Where) + groupBy(s.Keys, s.Sets) + p.clause("HAVING", s.Having) + p.clause("QUALIFY", s.Qualify)
}

func listAfter(keyword string, parts []string) string {
	if len(parts) == 0 {
		return ""
	}
	return " " + keyword + " " + strings.Join(parts, ", ")
}

func (p Printer) clause(keyword string, condition *Expr) string {
	if condition == nil {
		return ""
	}
	return " " + keyword + " " + p.Expr(condition)
}

func groupBy(keys []string, sets [][]int) string {
	if sets == nil {
		return listAfter("GROUP BY", keys)
	}
	var written []string
	for _, set := range sets {
		var members []string
		for _, i := range set {
			members = append(members, keys[i])
		}
		written = append(written, "("+strings.Join(members, ", ")+")")
	}
	return " GROUP BY GROUPING SETS (" + strings.Join(written, ", ") + ")"
}

func (p Printer) source(s *Source) string {
	if s.Join != nil {
		return p.join(s.Join)
	}
	if p.StandIn != nil {
		if sql := p.StandIn(s); sql != "" {
			return sql
		}
	}
	return p.Aliased(s, s.Alias)
}

// Aliased prints a source that is not a join under an alias, which may be empty.
func (p Printer) Aliased(s *Source, alias string) string {
	if alias != "" {
		alias = p.As(alias, s.Columns)
	}
	switch {
	case s.Other != nil:
		return p.Expr(s.Other)
	case s.Query != nil && s.Lateral:
		return "LATERAL (" + s.Query.Text + ")" + alias
	case s.Query != nil:
		return "(" + s.Query.Text + ")" + alias
	}
	return strings.TrimSpace(s.Table.SQL(p.Quote) + alias + " " + s.Suffix)
}

func (p Printer) join(j *Join) string {
	left, right := p.source(j.Left), p.source(j.Right)
	if j.Right.Join != nil {
		right = "(" + right + ")"
	}
	sql := left + " " + string(j.Kind) + " " + right + p.clause("ON", j.On)
	if j.Using != nil {
		sql += " USING" + p.Names(j.Using)
	}
	return sql
}

// As prints the alias of a source and the names of its columns, to follow it.
func (p Printer) As(alias string, columns []string) string {
	return " AS " + p.Quote(alias) + p.Names(columns)
}

// Names prints a space and a list of names in parentheses, or nothing if there are none.
func (p Printer) Names(names []string) string {
	if len(names) == 0 {
		return ""
	}
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = p.Quote(name)
	}
	return " (" + strings.Join(quoted, ", ") + ")"
}

// With prints the definitions of some CTEs, to stand before a query.
func With(ctes []string, recursive bool) string {
	switch {
	case len(ctes) == 0:
		return ""
	case recursive:
		return "WITH RECURSIVE " + strings.Join(ctes, ", ") + " "
	}
	return "WITH " + strings.Join(ctes, ", ") + " "
}
