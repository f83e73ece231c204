// Package sqltree is the neutral tree that every dialect lowers its parser's output to.
//
// The tree keeps only the structure that analysis needs. Everything else stays as the dialect's own
// SQL text, so nothing here has to know how an engine spells a cast or an interval. A construct
// that the tree cannot hold is named in an Obstacle, and no sample is taken through it.
package sqltree

import "strings"

// Prefix starts every name that a rewrite makes up. SQL that contains it is never rewritten.
const Prefix = "pdb__"

// Name is a possibly qualified name, unquoted, outermost part first.
type Name []string

func (n Name) String() string { return strings.Join(n, ".") }

// Last is the name without its qualifiers.
func (n Name) Last() string { return n[len(n)-1] }

// Query is one SELECT, or a set operation on several.
type Query struct {
	// Text is the whole of a nested query as SQL, with no parentheses around it. A rewrite prints it
	// for every query that it leaves alone. The outermost query needs none.
	Text string
	// Obstacle names a construct that the other fields do not capture, as in "DISTINCT" or
	// "EXCEPT". The fields are still filled as far as they go, since they decide the output columns.
	Obstacle string
	// Extra holds the expressions inside such constructs.
	Extra []*Expr
	// Approximations name what the engine approximates all of its rows by, such as a sample that the user wrote.
	Approximations []string
	// Distinct is set for a plain SELECT DISTINCT, UnionDistinct if Branches are those of a UNION without
	// ALL, and Qualify, which is also in Extra, for a QUALIFY. Each sets Obstacle too: see [Query.OtherObstacle].
	Distinct, UnionDistinct bool
	Qualify                 *Expr
	// captured is the Obstacle if one of those three set it, and other is the first that none did.
	captured, other string

	With []*CTE
	// Branches are the operands of a set operation, which is UNION ALL unless Obstacle is set.
	Branches []*Query
	// ByName is set if the branches' columns are matched by name. Obstacle is then set too.
	ByName bool

	Items []Item
	From  []*Source
	Where *Expr
	// GroupBy lists the grouping expressions as written: ordinals and aliases are not resolved.
	GroupBy []*Expr
	// Sets are the grouping sets, as indexes into GroupBy. They are nil for a plain GROUP BY.
	Sets [][]int
	// GroupAll is set by GROUP BY ALL.
	GroupAll bool
	Having   *Expr
	OrderBy  []Order
	// Limit and Offset are nil when absent. They stand for TOP and FETCH too.
	Limit, Offset *Expr
}

// CTE is one query of a WITH clause.
type CTE struct {
	Name    string
	Columns []string
	Query   *Query
	Storage Storage
	// Recursive is set when the query may read itself.
	Recursive bool
}

// Storage is what a CTE's hint asks of the engine.
type Storage uint8

// The hints.
const (
	Unhinted Storage = iota
	Stored           // compute it once
	Inlined          // compute it where it is read
)

// Item is one entry of a select list.
type Item struct {
	Expr *Expr
	// Name is the alias, or the name that the engine is known to give. It may be empty.
	Name string
}

// Order is one sort key. Its Expr is a [Star] for ORDER BY ALL.
type Order struct {
	Expr *Expr
	Desc bool
	// Nulls is "NULLS FIRST", "NULLS LAST", or empty for the engine's default.
	Nulls string
}

// Source is one entry of a FROM clause. Exactly one of Table, Query, Join and Other is set.
type Source struct {
	Table Name // a table, a view or a CTE
	Query *Query
	Join  *Join
	// Other is any other source, such as a table function. Its text includes its alias.
	Other *Expr
	// RowWidth is set if Other is a VALUES list. Its Args are then the values, in rows of so many.
	RowWidth int

	Alias   string
	Columns []string // column aliases
	// Suffix is SQL that follows a table and its alias, such as a table hint.
	Suffix  string
	Lateral bool
	// Obstacle names a construct that keeps the query that has this source from being rewritten,
	// as in "TABLESAMPLE" or "NATURAL JOIN".
	Obstacle string
	// Approximations are as for a [Query].
	Approximations []string
}

// JoinKind is a join's keyword.
type JoinKind string

// The joins.
const (
	Inner JoinKind = "JOIN"
	Cross JoinKind = "CROSS JOIN"
	Left  JoinKind = "LEFT JOIN"
	Right JoinKind = "RIGHT JOIN"
	Full  JoinKind = "FULL JOIN"
	Semi  JoinKind = "SEMI JOIN"
	Anti  JoinKind = "ANTI JOIN"
)

// Join joins two sources.
type Join struct {
	Kind        JoinKind
	Left, Right *Source
	On          *Expr
	Using       []string
}

// Walk calls visit for s and for every source that it joins, left to right.
func (s *Source) Walk(visit func(*Source)) {
	visit(s)
	if s.Join != nil {
		s.Join.Left.Walk(visit)
		s.Join.Right.Walk(visit)
	}
}

// Walk calls visit for q and for every query written inside it.
func (q *Query) Walk(visit func(*Query)) {
	visit(q)
	for _, cte := range q.With {
		cte.Query.Walk(visit)
	}
	for _, branch := range q.Branches {
		branch.Walk(visit)
	}
	q.EachSource(func(s *Source) {
		if s.Query != nil {
			s.Query.Walk(visit)
		}
	})
	for _, root := range q.Exprs() {
		root.Walk(func(e *Expr) {
			if e.Op == Subquery {
				e.Query.Walk(visit)
			}
		})
	}
}

// EachSource calls visit for every source in q's own FROM clause.
func (q *Query) EachSource(visit func(*Source)) {
	for _, s := range q.From {
		s.Walk(visit)
	}
}

// Exprs lists the expressions in q's own clauses.
func (q *Query) Exprs() []*Expr {
	var all []*Expr
	add := func(exprs ...*Expr) {
		for _, e := range exprs {
			if e != nil {
				all = append(all, e)
			}
		}
	}
	for _, item := range q.Items {
		add(item.Expr)
	}
	q.EachSource(func(s *Source) {
		add(s.Other)
		if s.Join != nil {
			add(s.Join.On)
		}
	})
	add(q.Where, q.Having, q.Limit, q.Offset)
	add(q.GroupBy...)
	add(q.Extra...)
	for _, order := range q.OrderBy {
		add(order.Expr)
	}
	return all
}

// Obstruct records an obstacle, unless q has one already.
func (q *Query) Obstruct(construct string) {
	if q.Obstacle == "" {
		q.Obstacle = construct
	}
	if q.other == "" {
		q.other = construct
	}
}

// OtherObstacle names a construct that not even Distinct, UnionDistinct and Qualify capture, or is empty.
func (q *Query) OtherObstacle() string {
	if q.Obstacle != q.captured {
		return q.Obstacle
	}
	return q.other
}

func (q *Query) capture(construct string) {
	if q.Obstacle == "" {
		q.Obstacle, q.captured = construct, construct
	}
}

// SetDistinct records a plain SELECT DISTINCT.
func (q *Query) SetDistinct() {
	q.Distinct = true
	q.capture("DISTINCT")
}

// SetUnionDistinct records that the branches are those of a UNION without ALL.
func (q *Query) SetUnionDistinct() {
	q.UnionDistinct = true
	q.capture("UNION")
}

// SetQualify records a QUALIFY clause.
func (q *Query) SetQualify(condition *Expr) {
	q.Qualify = condition
	q.Extra = append(q.Extra, condition)
	q.capture("QUALIFY")
}
