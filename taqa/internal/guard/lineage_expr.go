package guard

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// of returns the reach of an expression. It visits the same columns whatever is known of them.
func (l *lineage) of(at vantage, e *sqltree.Expr) reach {
	if l.steps--; l.steps < 0 {
		return untraced(l.sampled.Source.Table.Last() + ".*")
	}
	switch e.Op {
	case sqltree.Number:
		return reachOfNumber(e.Value)
	case sqltree.Column:
		return l.ofName(at, e, nil)
	case sqltree.Subquery:
		below := &scope.Level{Query: e.Query, Parent: at.Level}
		if !l.isFixedSubquery(e) {
			l.noteFilters(below)
		}
		return l.ofOutput(below, 0, nil, untraced(l.Brief(e)))
	case sqltree.Cast:
		return l.ofCast(at, e)
	case sqltree.Negate:
		return l.of(at, e.Args[0]).negated()
	case sqltree.Add, sqltree.Subtract, sqltree.Multiply, sqltree.Divide:
		return combined(e.Op, l.of(at, e.Args[0]), l.of(at, e.Args[1]))
	case sqltree.NullIf:
		if l.use == counted {
			l.note(at, compared, e.Args...)
		}
		r := l.of(at, e.Args[0])
		r.nonzero = r.nonzero || e.Args[1].Op == sqltree.Number && e.Args[1].Value == 0
		return r
	case sqltree.Equal, sqltree.NotEqual, sqltree.Less, sqltree.LessEqual, sqltree.Greater, sqltree.GreaterEqual, sqltree.Between:
		return l.ofComparison(at, e)
	case sqltree.And, sqltree.Or, sqltree.Not, sqltree.IsNull, sqltree.IsNotNull:
		l.note(at, counted, e.Args...)
		return truthValue
	case sqltree.Coalesce:
		return anyOf(l.ofEach(at, e.Args)...)
	case sqltree.Case:
		return l.ofCase(at, e.Args)
	case sqltree.Call:
		return l.ofCall(at, e)
	case sqltree.Window:
		if r := unboundedIn(l.ofEach(at, e.Args[:e.Arity])...); r.columns != nil {
			return r
		}
		return untraced(l.Brief(e))
	}
	return l.ofOther(at, e)
}

func (l *lineage) ofEach(at vantage, exprs []*sqltree.Expr) (all []reach) {
	for _, e := range exprs {
		all = append(all, l.of(at, e))
	}
	return all
}

// ofCase takes conditions and results in turn, and last any ELSE.
func (l *lineage) ofCase(at vantage, args []*sqltree.Expr) (r reach) {
	for ; len(args) > 1; args = args[2:] {
		l.note(at, counted, args[0])
		r, at = anyOf(r, l.of(at.given(args[0]), args[1])), at.unless(args[0])
	}
	return anyOf(append(l.ofEach(at, args), r)...)
}

// ownSpelling is an expression's SQL in capitals, with ? for each operand that its dialect did not spell out.
// It tells apart the constructs that the tree gives no kind.
func ownSpelling(e *sqltree.Expr) string {
	bare := *e
	bare.Args = slices.Repeat([]*sqltree.Expr{{Op: sqltree.Column, Name: sqltree.Name{"?"}}}, len(e.Args))
	return strings.ToUpper(bare.SQL(func(name string) string { return name }))
}

// spelledConstant matches a constant, or an operand, in an [ownSpelling].
const spelledConstant = `(\?|'([^']|'')*'|[-0-9.E]+)`

var (
	spelledCondition = regexp.MustCompile(`^\(*(EXISTS |(TRUE|FALSE)\)*$|` + spelledConstant +
		` (NOT )?(IN|I?LIKE|SIMILAR|BETWEEN|IS|!?~~?\*?|[<>=]+ (ANY|ALL)) )`)
	spelledMembership = regexp.MustCompile(`^\(*\? ((NOT )?IN|= ANY|<> ALL) `)
	spelledCast       = regexp.MustCompile(`^(TRY_CAST\(.* AS |CAST\(.* AS |` + spelledConstant + `::)"?(PG_CATALOG\.)?(?P<type>\w+)[^:?]*$`)
)

func (l *lineage) ofOther(at vantage, e *sqltree.Expr) reach {
	switch spelling := ownSpelling(e); {
	case e.Obstacle != "":
	case spelledCondition.MatchString(spelling):
		return l.ofComparison(at, e)
	case len(e.Args) == 0:
		return l.ofConstant(e)
	case len(e.Args) == 1 && spelledCast.MatchString(spelling):
		return l.ofCast(at, e)
	case strings.HasPrefix(spelling, "LEAST("):
		return leastOf(l.ofCapped(at, e.Args))
	case strings.HasPrefix(spelling, "GREATEST("):
		return greatestOf(l.ofCapped(at, e.Args))
	case strings.HasPrefix(spelling, "CASE "):
		// The operand comes first, and then each WHEN with its result.
		l.note(at, compared, e.Args[0])
		var results []*sqltree.Expr
		for i := 1; i < len(e.Args)-1; i += 2 {
			l.note(at, counted, e.Args[i])
		}
		for i := 2; i < len(e.Args); i += 2 {
			results = append(results, e.Args[i])
		}
		if len(e.Args)%2 == 0 {
			results = append(results, e.Args[len(e.Args)-1])
		}
		return anyOf(l.ofEach(at, results)...)
	case len(e.Args) == 2 && strings.HasPrefix(strings.TrimLeft(spelling, "("), "? % "):
		return remainderOf(l.of(at, e.Args[0]), l.of(at, e.Args[1]))
	}
	return unboundedIn(l.ofEach(at, e.Args)...)
}

// stringConstant returns the text of a string constant that has no quote in it.
func (l *lineage) stringConstant(e *sqltree.Expr) (string, bool) {
	if e.Op == sqltree.Cast {
		e = e.Args[0] // as PostgreSQL prints a view's
	}
	if e.Op != sqltree.Other || len(e.Args) > 0 {
		return "", false
	}
	sql := l.SQL(e)
	text := strings.Trim(sql, "'")
	return text, len(text) == len(sql)-2 && !strings.Contains(text, "'")
}

// ofConstant reads NULL, and a string that holds a number, an ISO date or an ISO timestamp.
func (l *lineage) ofConstant(e *sqltree.Expr) reach {
	text, isString := l.stringConstant(e)
	if number, err := strconv.ParseFloat(text, 64); isString && err == nil && !math.IsNaN(number) && !math.IsInf(number, 0) {
		return reachOfNumber(number)
	}
	for layout, kind := range map[string]contract.Kind{time.DateOnly: contract.Day, time.DateTime: contract.Instant} {
		if at, err := time.Parse(layout, text); isString && err == nil {
			return spanning(float64(at.Unix()), float64(at.Unix()), kind)
		}
	}
	if ownSpelling(e) == "NULL" {
		return reach{}
	}
	return unboundedIn()
}

// ofCast knows the casts between numbers, and those between dates and timestamps.
func (l *lineage) ofCast(at vantage, e *sqltree.Expr) reach {
	var typ string
	if match := spelledCast.FindStringSubmatch(ownSpelling(e)); match != nil {
		typ = match[spelledCast.SubexpIndex("type")]
	}
	if strings.HasPrefix(typ, "BOOL") {
		return l.ofComparison(at, e)
	}
	r := l.of(at, e.Args[0])
	switch toTimestamp := strings.HasPrefix(typ, "TIMESTAMP") || typ == "DATETIME"; {
	case r.isTemporal() && typ == "DATE":
		return r.through(func(x float64) float64 { return math.Floor(x/daySeconds) * daySeconds }, contract.Day)
	case r.isTemporal() && toTimestamp:
		r.kind = contract.Instant
	case r.isTemporal(), r.kind == contract.Span, toTimestamp, typ == "DATE", typ == "INTERVAL":
		return unboundedIn(r)
	case r.kind == contract.Real && strings.Contains(typ, "INT"):
		r = r.rounded(1)
		r.kind = contract.Whole
	}
	return r
}

// ofCapped follows the operands of LEAST or GREATEST. An outlier that is capped still adds the most that a row can.
func (l *lineage) ofCapped(at vantage, operands []*sqltree.Expr) []reach {
	if l.use == summed {
		l.note(at, compared, operands...)
	}
	return l.ofEach(at, operands)
}

// leastOf is capped only by constants: any other operand may be NULL, which LEAST passes over.
func leastOf(operands []reach) reach {
	r := anyOf(operands...)
	var limit *reach
	for _, x := range operands {
		if x.isFixed() && (limit == nil || x.High < limit.High) {
			limit = &x
		}
	}
	if limit == nil {
		return r
	}
	return anyOf(slices.DeleteFunc(slices.Clone(operands), reach.isFixed)...).capped(*limit)
}

func greatestOf(operands []reach) reach {
	var negated []reach
	for _, x := range operands {
		negated = append(negated, x.negated())
	}
	return leastOf(negated).negated()
}

// remainderOf is bounded by its divisor alone.
func remainderOf(dividend, divisor reach) reach {
	r := divisor.eitherWay()
	r.Low, r.High, r.nonzero = -divisor.Magnitude(), divisor.Magnitude(), false
	r.kind, r.columns = anyOf(dividend, divisor).kind, merged(r.columns, dividend.columns)
	return r
}
