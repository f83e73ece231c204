package sound

import (
	"cmp"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// maxLevels bounds the search for tables, since views of views can multiply their sources.
const maxLevels = 1000

// Table is one occurrence of a stored table under the aggregation.
type Table struct {
	*contract.Table
	// Refusal says why it cannot be sampled there. It is empty if it can.
	Refusal string

	Level  *scope.Level
	Source *sqltree.Source
}

// Label is the table's name as the query writes it.
func (t *Table) Label() string { return t.Source.Table.String() }

// Path lists the levels from the table's own up to the root.
func (t *Table) Path() (path []*scope.Level) {
	for lv := t.Level; lv != nil; lv = lv.Parent {
		path = append(path, lv)
	}
	return path
}

// Joins reports whether rows of t and u can be joined, rather than be in different branches of a UNION ALL.
func (t *Table) Joins(u *Table) bool {
	path := u.Path()
	own := t.Path()
	common := own[slices.IndexFunc(own, func(lv *scope.Level) bool { return slices.Contains(path, lv) })]
	return common.Query.Branches == nil
}

type search struct {
	*Aggregation
	tables []*Table
	levels int
	// blocked has the queries already searched behind an obstacle.
	blocked map[*sqltree.Query]bool
	// refusal is the first obstacle that hides no known table.
	refusal string
}

// findTables lists the stored tables under an aggregation, and the keys by which it can be sampled. It fails
// if there is no such key, and the blocks of no table can be sampled.
func findTables(a *Aggregation) ([]*Table, []Key, error) {
	if refusal := a.hoistObstacle(&Table{Level: a.Top}, false); refusal != "" {
		return nil, nil, contract.Refusal(refusal)
	}
	walk := &search{Aggregation: a, blocked: map[*sqltree.Query]bool{}}
	walk.query(a.Top, "")
	if walk.levels > maxLevels {
		return nil, nil, scope.Refuse("the query reads more than 1,000 subqueries and views")
	}
	tables := walk.tables
	for _, t := range tables {
		twice := slices.ContainsFunc(tables, func(u *Table) bool { return u != t && slices.Equal(u.Name, t.Name) && t.Joins(u) })
		if t.Refusal == "" && twice {
			t.Refusal = t.Label() + " is joined to itself, and one sample cannot stand for both sides"
		}
		if t.Refusal == "" {
			t.Refusal = cmp.Or(a.distinctObstacle(), a.splitObstacle(t), a.hoistObstacle(t, false))
		}
	}
	switch keys := findKeys(a, tables); {
	case keys != nil || slices.ContainsFunc(tables, func(t *Table) bool { return t.Refusal == "" }):
		return tables, keys, nil
	case len(tables) > 0:
		return nil, nil, contract.Refusal(tables[0].Refusal)
	}
	return nil, nil, contract.Refusal(cmp.Or(walk.refusal, "the aggregates read no stored table"))
}

// distinctObstacle says why blocks cannot stand for the table, if a total counts distinct values.
func (s *Aggregation) distinctObstacle() string {
	for _, t := range s.Totals {
		if t.Distinct {
			return "COUNT with DISTINCT " + s.Brief(t.Arg) + " needs a sample of the values of one stored column, which the engine must be able to hash " +
				"as it compares them, and which every DISTINCT count and every grouping below them must share"
		}
	}
	return ""
}

// fewLevels is how many levels are searched before a query that is read again behind an obstacle is skipped.
const fewLevels = 100

// query searches a level. obstacle, if set, completes a sentence that starts with a table's name.
func (s *search) query(lv *scope.Level, obstacle string) {
	q := lv.Query
	s.levels++
	if s.levels > maxLevels || obstacle != "" && s.blocked[q] && s.levels > fewLevels {
		return
	}
	if lv != s.Top && obstacle == "" {
		if construct := s.Construct(q); construct != "" {
			obstacle = "is read through " + construct + ", which needs every row"
		}
	}
	s.blocked[q] = s.blocked[q] || obstacle != ""
	for _, branch := range q.Branches {
		s.query(&scope.Level{Query: branch, Parent: lv}, obstacle)
	}
	for _, source := range q.From {
		s.source(lv, source, obstacle)
	}
}

func (s *search) source(lv *scope.Level, source *sqltree.Source, obstacle string) {
	if join := source.Join; join != nil {
		left, right := obstacle, obstacle
		nullable := "is on the nullable side of a " + string(join.Kind) + ", where a missing row would look like no match"
		if join.Kind == sqltree.Right || join.Kind == sqltree.Full {
			left = cmp.Or(left, nullable)
		}
		switch join.Kind {
		case sqltree.Left, sqltree.Full:
			right = cmp.Or(right, nullable)
		case sqltree.Semi, sqltree.Anti:
			right = cmp.Or(right, "is on the inner side of a "+string(join.Kind))
		}
		s.source(lv, join.Left, left)
		s.source(lv, join.Right, right)
		return
	}
	switch target := s.Binding.Target(source); {
	case target == nil:
		s.refusal = cmp.Or(s.refusal, s.Brief(source.Other)+" is not a stored table")
	case target.Query != nil:
		if entry := s.EntryObstacle(source); entry != "" {
			obstacle, s.refusal = cmp.Or(obstacle, "cannot be sampled: "+entry), cmp.Or(s.refusal, entry)
		}
		s.query(&scope.Level{Query: target.Query, Parent: lv, Source: source}, obstacle)
	case target.Table.Name == nil:
		s.refusal = cmp.Or(s.refusal, source.Table.String()+" is not a table in the catalog; load it into one")
	case target.Table.View == "":
		if source.Columns != nil {
			obstacle = cmp.Or(obstacle, "has its columns renamed by its alias")
		}
		t := &Table{Table: target.Table, Level: lv, Source: source}
		obstacle = cmp.Or(obstacle, t.Obstacle)
		if obstacle != "" {
			t.Refusal = t.Label() + " " + obstacle
		}
		s.tables = append(s.tables, t)
	}
}

// Hoisted lists the CTEs that a statement must define to read the tables. Those on the way to a
// table are written out where they are read, and the others move to one WITH at the top. With all set, those
// move too, for any other reader.
func (s *Aggregation) Hoisted(tables []*Table, all bool) (ctes []*sqltree.CTE) {
	var levels []*scope.Level
	for _, t := range append([]*Table{{Level: s.Top}}, tables...) {
		for _, lv := range slices.Backward(t.Path()) {
			levels = append(levels, lv)
		}
	}
	for _, lv := range levels {
		for _, cte := range lv.Query.With {
			if !slices.Contains(ctes, cte) && (all || !slices.ContainsFunc(levels, func(other *scope.Level) bool { return other.Query == cte.Query })) {
				ctes = append(ctes, cte)
			}
		}
	}
	return ctes
}

// hoistObstacle says which CTE would capture another's name if it moved to the top.
func (s *Aggregation) hoistObstacle(t *Table, all bool) string {
	for _, cte := range s.Hoisted([]*Table{t}, all) {
		if cte.Recursive {
			return "the query has a recursive CTE, " + cte.Name
		}
		own := map[*sqltree.Query]bool{}
		cte.Query.Walk(func(q *sqltree.Query) { own[q] = true })
		for _, q := range s.Binding.Queries {
			clash := slices.ContainsFunc(q.With, func(other *sqltree.CTE) bool { return other != cte && s.Binding.Same(other.Name, cte.Name) })
			for _, source := range bind.Sources(q) {
				clash = clash || !own[q] && len(source.Table) == 1 && s.Binding.Same(source.Table[0], cte.Name) && s.Binding.Target(source).CTE != cte
			}
			if clash {
				return cte.Name + " names a CTE and also something else that the query reads; rename the CTE"
			}
		}
	}
	return ""
}
