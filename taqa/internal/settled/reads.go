package settled

import (
	"regexp"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
)

// reads is all that a leaf's totals depend on, beside the range on time.
type reads struct {
	// all has every table and view, and joined those whose rows must be checked whole.
	all, joined []*contract.Table
	functions   []sqltree.Name
	// names has the folded name of every column that is read, unless byPosition is set.
	names      map[string]bool
	byPosition bool
}

func (a *asking) isScalar(e *sqltree.Expr) bool { return a.Function(e).Class == contract.Scalar }

// findReads also refuses whatever could make the same rows give other totals in another run.
func (l *leaf) findReads() {
	l.reads.names = map[string]bool{l.Syntax.Fold(l.table.time.Name): true}
	var beside []*sqltree.Query
	for at, s := range l.path {
		exprs := slices.Clone(s.where)
		if at == 0 {
			exprs = append(exprs, l.keys...)
			for _, c := range l.calls {
				exprs = append(exprs, c.Expr)
			}
		} else {
			exprs = append(exprs, l.items(s.query)...)
		}
		s.query.EachSource(func(source *sqltree.Source) {
			l.readSource(source, source == s.source)
			exprs = append(exprs, sourceExprs(source)...)
			if inner := l.inside(source); inner != nil && source != s.source && !l.isOpaque(source) {
				beside = append(beside, inner)
			}
		})
		l.readExprs(s.query, exprs)
		beside = append(beside, subqueries(exprs...)...)
	}
	l.each(beside, l.readBeside)
}

// items lists the expressions of a select list, with its stars written out. A column that only passes through a star is
// read where it is named.
func (l *leaf) items(q *sqltree.Query) (exprs []*sqltree.Expr) {
	for _, c := range l.Outputs(q).Columns {
		if c.Expr != nil {
			exprs = append(exprs, c.Expr)
		}
	}
	return exprs
}

func sourceExprs(s *sqltree.Source) []*sqltree.Expr {
	switch {
	case s.Other != nil:
		return s.Other.Args
	case s.Join != nil && s.Join.On != nil:
		return []*sqltree.Expr{s.Join.On}
	}
	return nil
}

// isOpaque reports whether a source is a table, or a view that must be checked as one.
func (l *leaf) isOpaque(s *sqltree.Source) bool {
	target := l.Target(s)
	return target != nil && target.Table != nil && (l.inside(s) == nil || target.Table.Obstacle != "")
}

// readBeside reads a query that is not on the path, and so is run whole for each slice.
func (l *leaf) readBeside(q *sqltree.Query) *sqltree.Query {
	if construct := choosing(q); construct != "" {
		l.fail("it reads a query with ", construct, ", whose rows may differ from run to run; store that query's result in a table")
	}
	if obstacle := q.OtherObstacle(); obstacle != "" && !slices.Contains([]string{"VALUES", "EXCEPT", "INTERSECT"}, obstacle) {
		l.fail("it reads a query with ", obstacle, ", whose rows may differ from run to run")
	}
	q.EachSource(func(s *sqltree.Source) { l.readSource(s, false) })
	var exprs []*sqltree.Expr
	for _, e := range q.Exprs() {
		if e.Op == sqltree.Star {
			l.reads.byPosition = true
			exprs = append(exprs, e.Args...)
		} else {
			exprs = append(exprs, e)
		}
	}
	l.readExprs(q, exprs)
	return q
}

// fixedSources matches the text of the table functions whose rows depend only on their arguments.
var fixedSources = regexp.MustCompile(`(?i)^(LATERAL )?(\(VALUES |"?(unnest|generate_series|range)"?\()`)

func (l *leaf) readSource(s *sqltree.Source, onPath bool) {
	target := l.Target(s)
	l.reads.byPosition = l.reads.byPosition || s.Columns != nil
	switch {
	case s.Obstacle != "":
		l.fail("it uses ", s.Obstacle, ", which cannot be combined with kept totals")
	case s.Join != nil:
		for _, name := range s.Join.Using {
			l.reads.names[l.Syntax.Fold(name)] = true
		}
	case s.Other != nil:
		if !fixedSources.MatchString(s.Other.SQL(l.Syntax.Quote)) || subqueries(s.Other) != nil {
			l.fail("it reads a table function, whose rows cannot be checked")
		}
	case target.CTE != nil:
		l.reads.byPosition = l.reads.byPosition || target.CTE.Columns != nil
		if l.Correlations(target.Query) != nil {
			l.fail("the CTE ", target.CTE.Name, " depends on the rows of the query around it")
		}
	case target.Table != nil:
		l.readTable(s, onPath)
	}
}

func (l *leaf) readTable(s *sqltree.Source, onPath bool) {
	found := l.Target(s).Table
	switch {
	case found.Name == nil:
		l.fail("it reads ", s.Table.String(), ", whose rows cannot be checked")
		return
	case !onPath && l.tableOf(s) != nil:
		l.fail("it also reads ", l.tableOf(s).Name, " in a join or a subquery, so a new row can change what old rows add")
	case !onPath && l.isOpaque(s):
		l.reads.joined = append(l.reads.joined, found)
	case !l.isOpaque(s):
		isSame := func(a bind.Column, b contract.Column) bool { return l.Same(a.Name, b.Name) }
		l.reads.byPosition = l.reads.byPosition || !slices.EqualFunc(l.Outputs(l.inside(s)).Columns, found.Columns, isSame)
	}
	l.reads.all = append(l.reads.all, found)
}

// clockWords matches the keywords and the string literals that stand for the present time or the session.
var clockWords = regexp.MustCompile(`(?i)^(current_|localtime|(session_|system_)?user$|'([^']*[ ,{\[("])?(now|today|tomorrow|yesterday)([ ,}\])"][^']*)?')`)

// orderly are the aggregates whose value depends on the order in which rows reach them.
var orderly = []string{
	"first", "last", "any_value", "arbitrary", "string_agg", "group_concat", "listagg", "array_agg", "list", "json_agg", "jsonb_agg", "xmlagg",
}

func (l *leaf) readExprs(q *sqltree.Query, exprs []*sqltree.Expr) {
	for _, root := range exprs {
		root.Walk(func(e *sqltree.Expr) {
			switch {
			case e.Obstacle != "":
				l.fail("it uses ", e.Obstacle, ", which cannot be combined with kept totals")
			case e.Op == sqltree.Star:
				l.fail("it uses * as a value; list the columns")
			case e.Op == sqltree.Column:
				l.readColumn(q, e)
			case e.Op == sqltree.Call && !l.isScalar(e) && !l.IsAggregate(e):
				l.failUnfixed(e.Name.String() + "()")
			case l.IsAggregate(e) && e.Sort == nil && slices.Contains(orderly, nameOf(e)):
				l.fail(brief(e), " depends on the order of the rows; give it an ORDER BY of its own")
			case e.Op == sqltree.Call:
				l.reads.functions = append(l.reads.functions, e.Name)
			case e.Op == sqltree.Other && len(e.Args) == 0 && clockWords.MatchString(e.SQL(l.Syntax.Quote)):
				l.failUnfixed(brief(e))
			}
		})
	}
}

func (l *leaf) failUnfixed(what string) {
	l.fail("it uses ", what, ", which may give another value in another run; the clock may only bound ", l.table.time.Name,
		" in a WHERE, and a function of your own must be written out")
}

func (l *leaf) readColumn(q *sqltree.Query, e *sqltree.Expr) {
	for _, part := range e.Name {
		l.reads.names[l.Syntax.Fold(part)] = true
	}
	switch meaning := l.Resolve(q, e.Name).Meaning; {
	case meaning == bind.OfSource || meaning == bind.OfSelect:
	case e.MayBeConstant:
		l.failUnfixed(e.Name.String())
	default:
		l.fail(e.Name.String(), " is not known to be a column; name it in its table's alias")
	}
}
