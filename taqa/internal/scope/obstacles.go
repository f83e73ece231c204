package scope

import (
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// Construct names what keeps a query under the aggregation from being printed with a sample in it.
func (s Scope) Construct(q *sqltree.Query) string {
	switch {
	case q.Obstacle != "":
		return q.Obstacle
	case q.Limit != nil || q.Offset != nil:
		return "a LIMIT"
	case q.Having != nil:
		return "a HAVING below the aggregate"
	case q.Sets != nil:
		return "grouping sets below the aggregate"
	case slices.ContainsFunc(q.Exprs(), func(e *sqltree.Expr) bool { return e.Find(sqltree.IsWindow) != nil }):
		return "a window function"
	}
	return s.Unprintable(q)
}

// Unprintable names what keeps a query's select list from being written out over a sample.
func (s Scope) Unprintable(q *sqltree.Query) string {
	if s.Binding.Groups(q) && !q.GroupAll && s.selectsUngrouped(q) {
		return "a column that is not in its GROUP BY"
	}
	outputs, names := s.Binding.Outputs(q), map[[2]string]bool{}
	for _, column := range outputs.Columns {
		if column.Expr == nil {
			name := [2]string{bind.Alias(column.Source), s.Binding.Syntax.Fold(column.Name)}
			outputs.Partial = outputs.Partial || column.Name == "" || names[name]
			names[name] = true
		}
	}
	if outputs.Partial {
		return "a * whose columns cannot be listed"
	}
	return ""
}

// selectsUngrouped reports whether q leans on a primary key, which a sample of its table does not have.
func (s Scope) selectsUngrouped(q *sqltree.Query) bool {
	type column struct {
		source *sqltree.Source
		index  int
	}
	columnsOf := func(e *sqltree.Expr) (columns []column) {
		e.Replace(func(e *sqltree.Expr) *sqltree.Expr {
			if s.Binding.IsAggregate(e) {
				return e
			}
			if e.Op != sqltree.Column {
				return nil
			}
			if ref := s.Binding.Resolve(q, e.Name); ref.Meaning == bind.OfSource && !ref.Merged {
				columns = append(columns, column{ref.Source, ref.Index})
			}
			return nil
		})
		return columns
	}
	var grouped, selected []column
	for _, key := range q.GroupBy {
		grouped = append(grouped, columnsOf(key)...)
	}
	for i, output := range s.Binding.Outputs(q).Columns {
		isKey := slices.ContainsFunc(q.GroupBy, func(key *sqltree.Expr) bool {
			return key.Op == sqltree.Number && key.Value == float64(i+1) || key.Op == sqltree.Column && s.Binding.Same(key.Name.String(), output.Name)
		})
		own := []column{{output.Source, output.Index}}
		if output.Expr != nil {
			own = columnsOf(output.Expr)
		}
		selected = append(selected, own...)
		if isKey {
			grouped = append(grouped, own...)
		}
	}
	return slices.ContainsFunc(selected, func(c column) bool { return !slices.Contains(grouped, c) })
}

// EntryObstacle says why the query that a source reads cannot be written out in its place.
func (s Scope) EntryObstacle(source *sqltree.Source) string {
	if target := s.Binding.Target(source); target.CTE != nil && target.Readers > 1 {
		return "the CTE " + target.CTE.Name + " is read twice, and one sample cannot stand for both"
	}
	return s.ViewObstacle(source)
}

// ViewObstacle is that, for a sample which is the same however often it is read.
func (s Scope) ViewObstacle(source *sqltree.Source) string {
	switch target := s.Binding.Target(source); {
	case target.Table != nil && target.Table.Obstacle != "":
		return source.Table.String() + " " + target.Table.Obstacle
	case source.Lateral || len(s.Binding.Correlations(target.Query)) > 0:
		return "the subquery " + source.Alias + " is lateral"
	}
	return ""
}
