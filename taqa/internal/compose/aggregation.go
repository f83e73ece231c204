package compose

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/sound"
)

// aggregation returns the groups of a SELECT that pass its HAVING, or nil if there is no sample under them.
func (p *planning) aggregation(q *sqltree.Query, s sound.Select) (*view, error) {
	scalars, err := p.estimatedScalars(outerExprs(s)...)
	if err != nil {
		return nil, err
	}
	var v *view
	having, refused := s.Having, true
	if len(scalars) > 0 || q.Obstacle != "" || hasScalarAggregate(p.binding, q, nil) || slices.ContainsFunc(outerExprs(s), hasWindow) {
		// The leaf's own HAVING needs no scan for the groups that it lacks.
		inner := s
		if having.Find(func(e *sqltree.Expr) bool { return e.Op == sqltree.Subquery }) == nil {
			inner.Having, having = nil, nil
		}
		if v, refused, err = p.underLayers(q, inner, s.Having, having == nil); v == nil {
			having = s.Having
		}
	}
	for _, try := range []func(*sqltree.Query, sound.Select) (*view, error){p.overAggregations, p.byMethod, p.onCalendar} {
		if v == nil && refused && err == nil {
			v, err = try(q, s)
		}
	}
	if v == nil || err != nil {
		return nil, err
	}
	if v, err = p.withScalars(v, scalars); err != nil {
		return nil, err
	}
	return p.filtered(v, having)
}

func hasWindow(e *sqltree.Expr) bool {
	return e.Find(func(e *sqltree.Expr) bool { return e.Op == sqltree.Window }) != nil
}

// underLayers tries the grouping of a SELECT as one leaf, without its windows, subqueries and DISTINCT.
func (p *planning) underLayers(q *sqltree.Query, s sound.Select, having *sqltree.Expr, withHaving bool) (v *view, refused bool, err error) {
	figures := p.figures(s, func(*sqltree.Expr) bool { return true })
	if len(figures) == 0 {
		return nil, true, nil
	}
	if !withHaving {
		having = nil
	}
	exprs := slices.Concat(groupKeys(s), figures)
	sql, template, err := p.aggregationSQL(q.From, s, exprs, having)
	if err != nil {
		return nil, false, err
	}
	rel, refused, err := p.sampledLeaf(sql, template, p.namesOf(s, exprs))
	if rel == nil {
		return nil, refused, err
	}
	return newView(rel, s, exprs), false, nil
}

// collect lists, once each, the outermost expressions in roots that match. It does not look in skipped ones.
func collect(s sound.Select, roots []*sqltree.Expr, match, skip func(*sqltree.Expr) bool) (found []*sqltree.Expr) {
	seen := map[string]bool{}
	var search func(exprs []*sqltree.Expr)
	search = func(exprs []*sqltree.Expr) {
		for _, e := range exprs {
			switch {
			case e == nil:
			case match(e):
				if text := s.Canonical(e); !seen[text] {
					seen[text] = true
					found = append(found, e)
				}
			case skip == nil || !skip(e):
				search(e.Args)
			}
		}
	}
	search(roots)
	return found
}

// groupKeys lists a SELECT's keys, and the GROUPING calls that tell its groups apart or that it uses.
func groupKeys(s sound.Select) []*sqltree.Expr {
	keys := slices.Clone(s.Keys)
	for _, key := range s.Keys {
		if s.Sets != nil {
			keys = append(keys, (&sqltree.Expr{Op: sqltree.Grouping, Args: []*sqltree.Expr{key}}).SetText("GROUPING("+sqltree.Hole(0)+")"))
		}
	}
	return append(keys, collect(s, outerExprs(s), func(e *sqltree.Expr) bool { return e.Op == sqltree.Grouping }, nil)...)
}

var arithmetic = []sqltree.Op{
	sqltree.Add, sqltree.Subtract, sqltree.Multiply, sqltree.Divide, sqltree.Negate, sqltree.Cast, sqltree.Call, sqltree.Coalesce, sqltree.NullIf,
}

// figures lists the largest numeric expressions of a SELECT whose aggregates are all wanted. A leaf bounds
// those more tightly than intervals could, since it knows how their totals are correlated.
func (p *planning) figures(s sound.Select, wanted func(aggregate *sqltree.Expr) bool) []*sqltree.Expr {
	return collect(s, outerExprs(s), func(e *sqltree.Expr) bool {
		if p.binding.IsAggregate(e) {
			return wanted(e)
		}
		return slices.Contains(arithmetic, e.Op) && e.Find(p.binding.IsAggregate) != nil && e.Find(func(e *sqltree.Expr) bool {
			return e.Op == sqltree.Window || e.Op == sqltree.Subquery || p.binding.IsAggregate(e) && !wanted(e)
		}) == nil
	}, p.binding.IsAggregate)
}

func (p *planning) aggregatesOf(s sound.Select) []*sqltree.Expr {
	return collect(s, outerExprs(s), p.binding.IsAggregate, nil)
}

// builtin is the lower-case name of one of the engine's own functions, or else "".
func (p *planning) builtin(e *sqltree.Expr) string {
	if !p.binding.Function(e).Builtin {
		return ""
	}
	return strings.ToLower(e.Name.Last())
}

// The ways to answer an aggregate, besides that of each DISTINCT key.
const (
	byBlocks = "blocks"
	byScan   = "scan"
)

func (p *planning) method(s sound.Select, aggregate *sqltree.Expr) string {
	switch name := p.builtin(aggregate); {
	case name == "min" || name == "max":
		return byScan
	case aggregate.Modifier == "DISTINCT" && aggregate.Arity == 1:
		return "key " + s.Canonical(aggregate.Args[0])
	}
	return byBlocks
}

// byMethod splits a SELECT whose aggregates need different methods into leaves on the same keys. That pays
// only beside a DISTINCT, whose sort or hash table costs the exact query several times its scan, and only
// if every leaf but that of MIN and MAX is then sampled.
func (p *planning) byMethod(q *sqltree.Query, s sound.Select) (*view, error) {
	var methods []string
	for _, aggregate := range p.aggregatesOf(s) {
		methods = append(methods, p.method(s, aggregate))
	}
	methods = slices.Compact(slices.Sorted(slices.Values(methods)))
	if len(methods) < 2 || !slices.ContainsFunc(methods, func(m string) bool { return m != byBlocks && m != byScan }) {
		return nil, nil
	}
	keys := groupKeys(s)
	exprs := slices.Clone(keys)
	var parts []*relation
	for _, method := range methods {
		figures := p.figures(s, func(aggregate *sqltree.Expr) bool { return p.method(s, aggregate) == method })
		sql, template, err := p.aggregationSQL(q.From, s, slices.Concat(keys, figures), nil)
		var part *relation
		switch {
		case err != nil:
		case method == byScan:
			part, err = p.exactLeaf(sql, template)
		default:
			part, _, err = p.sampledLeaf(sql, template, p.namesOf(s, slices.Concat(keys, figures)))
		}
		if part == nil || err != nil {
			return nil, err
		}
		part.leaves[0].Required = method != byScan
		parts = append(parts, part)
		exprs = append(exprs, figures...)
	}
	rel, err := p.merge(parts, len(keys), nil)
	return newView(rel, s, exprs), err
}
