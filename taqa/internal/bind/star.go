package bind

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// maxColumns stops stars over stars from multiplying without end.
const maxColumns = 1 << 13

func (b *Binding) index(columns []Column, name string) int {
	return slices.IndexFunc(columns, func(c Column) bool { return b.Same(c.Name, name) })
}

// expand appends the columns that a star in q stands for.
func (b *Binding) expand(r *Relation, q *sqltree.Query, star *sqltree.Expr) {
	sources := q.From
	if len(star.Name) > 0 {
		sources = slices.DeleteFunc(Sources(q), func(s *sqltree.Source) bool { return !b.Same(star.Name.Last(), Alias(s)) })
	}
	var columns []Column
	for _, s := range sources {
		columns = append(columns, b.starOf(r, s)...)
	}
	for _, edit := range star.Edits {
		at := b.index(columns, edit.Column)
		switch {
		case at < 0 || b.index(columns[at+1:], edit.Column) >= 0:
			r.Partial = true
		case edit.Name == "":
			columns = slices.Delete(columns, at, at+1)
		case edit.With != nil:
			columns[at] = Column{Name: edit.Name, Expr: edit.With, Aggregated: b.aggregated(q, edit.With)}
		default:
			columns[at].Name, columns[at].Expr = edit.Name, b.StarColumn(columns[at])
		}
	}
	r.Columns = append(r.Columns, columns[:min(len(columns), max(0, maxColumns-len(r.Columns)))]...)
	if len(sources) == 0 || star.Modifier != "" || r.Partial || len(r.Columns) >= maxColumns {
		r.Partial, r.Unnamed = true, true
	}
}

// starOf returns a source's columns as * has them, and notes in r what is not known of them.
func (b *Binding) starOf(r *Relation, s *sqltree.Source) (columns []Column) {
	j := s.Join
	if j == nil {
		from := b.Source(s)
		r.Partial, r.Unnamed = r.Partial || from.Partial, r.Unnamed || from.Unnamed
		for i, column := range from.Columns {
			columns = append(columns, Column{Name: column.Name, Aggregated: column.Aggregated, Source: s, Index: i})
		}
		return columns
	}
	left := b.starOf(r, j.Left)
	if j.Kind == sqltree.Semi || j.Kind == sqltree.Anti {
		return left
	}
	right := b.starOf(r, j.Right)
	r.Partial = r.Partial || s.Obstacle != "" || j.Using != nil && j.Kind == sqltree.Full
	for _, name := range j.Using {
		inLeft, inRight := b.index(left, name), b.index(right, name)
		if inLeft < 0 || inRight < 0 {
			r.Partial = true
			continue
		}
		if j.Kind == sqltree.Right {
			left[inLeft] = right[inRight]
		}
		right = slices.Delete(right, inRight, inRight+1)
		if b.Syntax.UsingFirst {
			columns = append(columns, left[inLeft])
			left = slices.Delete(left, inLeft, inLeft+1)
		}
	}
	return slices.Concat(columns, left, right)
}

// StarColumn names a column that a star stands for.
func (b *Binding) StarColumn(column Column) *sqltree.Expr {
	if column.Expr != nil {
		return column.Expr
	}
	name := sqltree.Name{b.Source(column.Source).Columns[column.Index].Name}
	if alias := Alias(column.Source); alias != "" {
		name = append(sqltree.Name{alias}, name...)
	}
	return &sqltree.Expr{Op: sqltree.Column, Name: name}
}
