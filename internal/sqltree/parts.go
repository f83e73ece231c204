package sqltree

import (
	"slices"
	"strconv"
	"strings"
)

// Numbered makes up the name of the i-th thing of some kind.
func Numbered(kind string, i int) string { return Prefix + kind + strconv.Itoa(i) }

// Conjuncts lists the conditions that must all hold for e to.
func Conjuncts(e *Expr) (all []*Expr) {
	switch {
	case e == nil:
		return nil
	case e.Op != And:
		return []*Expr{e}
	}
	for _, arg := range e.Args {
		all = append(all, Conjuncts(arg)...)
	}
	return all
}

// IsConstant reports whether e reads no column and no subquery.
func IsConstant(e *Expr) bool {
	return e.Find(func(e *Expr) bool { return e.Op == Column || e.Op == Subquery }) == nil
}

// IsWindow reports whether e is a window function.
func IsWindow(e *Expr) bool { return e.Op == Window }

// IsSubquery reports whether e is a subquery.
func IsSubquery(e *Expr) bool { return e.Op == Subquery }

// HasStar reports whether q selects a star.
func HasStar(q *Query) bool {
	return slices.ContainsFunc(q.Items, func(item Item) bool { return item.Expr.Op == Star })
}

// KeepsRightRows reports whether a column that USING merges can have values that its first source lacks.
func KeepsRightRows(q *Query) (keeps bool) {
	q.EachSource(func(s *Source) {
		keeps = keeps || s.Join != nil && (s.Join.Kind == Right || s.Join.Kind == Full)
	})
	return keeps
}

// AllOf returns the condition that all of some hold, or nil if there is none. It passes over those that are nil.
func AllOf(conditions ...*Expr) *Expr {
	all := &Expr{Op: And}
	var holes []string
	for _, e := range conditions {
		if e != nil {
			holes = append(holes, Hole(len(all.Args)))
			all.Args = append(all.Args, e)
		}
	}
	switch len(all.Args) {
	case 0:
		return nil
	case 1:
		return all.Args[0]
	}
	return all.SetText(strings.Join(holes, " AND "))
}
