package scope

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// Screen refuses what rules out sampling wherever in the query it stands.
func Screen(binding *bind.Binding) (s Scope, err error) {
	s = Scope{binding, map[string]bool{}, map[*string]int{}}
	for _, q := range s.Binding.Queries {
		q.EachSource(func(source *sqltree.Source) {
			if source.Obstacle != "" {
				err = cmp.Or(err, Refuse("the query uses ", source.Obstacle, ", which cannot be combined with a sample"))
			}
			if source.Join != nil {
				s.mention(source.Join.Using)
			}
		})
		for _, root := range q.Exprs() {
			root.Walk(func(e *sqltree.Expr) { err = cmp.Or(err, s.screenExpr(q, e)) })
		}
	}
	for _, q := range s.Binding.Queries {
		s.Binding.EachColumn(q, func(e *sqltree.Expr, ref bind.Ref) { err = cmp.Or(err, s.screenColumn(q, e, ref)) })
		for _, item := range q.Items {
			for _, edit := range item.Expr.Edits {
				s.mention([]string{edit.Column})
			}
			if star := item.Expr; star.Op == sqltree.Star && len(star.Name) > 0 && !slices.ContainsFunc(bind.Sources(q), func(source *sqltree.Source) bool {
				return s.Binding.Same(bind.Alias(source), star.Name.Last())
			}) {
				err = cmp.Or(err, Refuse(star.Name.String(), ".* is not the columns of a table in its own FROM clause; list the columns"))
			}
		}
	}
	return s, err
}

func (s Scope) mention(names []string) {
	for _, name := range names {
		s.mentioned[s.Binding.Syntax.Fold(name)] = true
	}
}

func (s Scope) screenExpr(q *sqltree.Query, e *sqltree.Expr) error {
	if e.Obstacle != "" {
		return Refuse("the query uses ", e.Obstacle, ", which is not known to be safe to sample")
	}
	if slices.ContainsFunc(e.Args, func(arg *sqltree.Expr) bool { return arg.Op == sqltree.Star }) {
		return Refuse("the query uses * as a value; list the columns")
	}
	if e.Op != sqltree.Call {
		return nil
	}
	switch s.Binding.Function(e).Class {
	case contract.Volatile:
		return Refuse(e.Name.String(), "() is volatile, so it may give a sample other values than it gives the exact query")
	case contract.Aggregate:
		isOwn := func(e *sqltree.Expr) bool { return e.Op == sqltree.Column && s.Binding.Resolve(q, e.Name).Query == q }
		if e.Find(func(e *sqltree.Expr) bool { return e.Op == sqltree.Column && !e.MayBeConstant }) != nil && e.Find(isOwn) == nil {
			return Refuse(s.Brief(e), " stands in a subquery but aggregates the rows of the query around it")
		}
	case contract.Unknown:
		// A calendar: its rows come from no table, so they are the same beside any sample.
		if name := s.Binding.Syntax.Fold(e.Name.String()); q.From == nil && (name == "generate_series" || name == "unnest") {
			return nil
		}
		return Refuse(e.Name.String(), "() is not known to give one value for each row")
	}
	return nil
}

// screenColumn also notes a name that starts with a schema, which a rewrite must leave off.
func (s Scope) screenColumn(q *sqltree.Query, e *sqltree.Expr, ref bind.Ref) error {
	s.mention(e.Name)
	switch {
	case ref.Meaning == bind.Nothing && !e.MayBeConstant:
		return Refuse(e.Name.String(), " is a system column, a whole row or another name that is not a plain column")
	case ref.Meaning == bind.OfSelect && ref.Query != q:
		return Refuse("a subquery uses the alias ", e.Name.String(), "; write out its expression")
	case ref.Meaning == bind.Unlisted && slices.ContainsFunc(bind.Sources(ref.Query), func(source *sqltree.Source) bool {
		target := s.Binding.Target(source)
		return target != nil && target.Query != nil && s.Binding.Source(source).Unnamed
	}):
		return Refuse(e.Name.String(), " is a name that the engine makes up for a subquery's column; give that column an alias")
	case ref.Schema == 0:
		return nil
	}
	namesakes := 0
	for _, source := range bind.Sources(ref.Query) {
		if s.Binding.Same(bind.Alias(source), bind.Alias(ref.Source)) {
			namesakes++
		}
	}
	if ref.Query != q || namesakes > 1 {
		return Refuse(e.Name.String(), " needs its schema to be told apart; give the table an alias")
	}
	s.schemaParts[&e.Name[0]] = ref.Schema
	return nil
}

// Refuse returns the decision that a query's shape rules out a sample.
func Refuse(words ...string) error { return contract.Refusal(strings.Join(words, "")) }
