package guard

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// of returns the reach of an expression. It visits the same columns whatever is known of them.
func (l *lineage) of(at vantage, e *sqltree.Expr) reach {
	l.steps--
	if l.steps < 0 {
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
	case sqltree.SimpleCase:
		return l.ofSimpleCase(at, e.Args)
	case sqltree.Least:
		return leastOf(l.ofCapped(at, e.Args))
	case sqltree.Greatest:
		return greatestOf(l.ofCapped(at, e.Args))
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

// ofSimpleCase takes the operand, then values and results in turn, and last any ELSE.
func (l *lineage) ofSimpleCase(at vantage, args []*sqltree.Expr) reach {
	l.note(at, compared, args[0])
	var results []*sqltree.Expr
	for args = args[1:]; len(args) > 1; args = args[2:] {
		l.note(at, counted, args[0])
		results = append(results, args[1])
	}
	return anyOf(l.ofEach(at, append(results, args...))...)
}

func (l *lineage) ofOther(at vantage, e *sqltree.Expr) reach {
	switch {
	case e.Obstacle != "":
	case e.Form == sqltree.Predicate, e.Form == sqltree.Membership:
		return l.ofComparison(at, e)
	case len(e.Args) == 0:
		return ofConstant(e)
	case e.Form == sqltree.Conversion:
		return l.ofCast(at, e)
	case e.Form == sqltree.Choice:
		return l.ofSimpleCase(at, e.Args)
	case e.Form == sqltree.Remainder:
		return remainderOf(l.of(at, e.Args[0]), l.of(at, e.Args[1]))
	}
	return unboundedIn(l.ofEach(at, e.Args)...)
}

// ofConstant reads NULL, and a string that holds a number, an ISO date or an ISO timestamp.
func ofConstant(e *sqltree.Expr) reach {
	text, isString := e.StringValue()
	if number, err := strconv.ParseFloat(text, 64); isString && err == nil && !math.IsNaN(number) && !math.IsInf(number, 0) {
		return reachOfNumber(number)
	}
	for layout, kind := range map[string]contract.Kind{time.DateOnly: contract.Day, time.DateTime: contract.Instant} {
		if at, err := time.Parse(layout, text); isString && err == nil {
			return spanning(float64(at.Unix()), float64(at.Unix()), kind)
		}
	}
	if e.Form == sqltree.Null {
		return reach{}
	}
	return unboundedIn()
}

// ofCast knows the casts between numbers, and those between dates and timestamps.
func (l *lineage) ofCast(at vantage, e *sqltree.Expr) reach {
	if e.To == sqltree.BooleanType {
		return l.ofComparison(at, e)
	}
	r := l.of(at, e.Args[0])
	switch {
	case r.isTemporal() && e.To == sqltree.DateType:
		return r.through(func(x float64) float64 { return math.Floor(x/daySeconds) * daySeconds }, contract.Day)
	case r.isTemporal() && e.To == sqltree.TimestampType:
		r.kind = contract.Instant
	case r.isTemporal(), r.kind == contract.Span, e.To == sqltree.TimestampType, e.To == sqltree.DateType, e.To == sqltree.IntervalType:
		return unboundedIn(r)
	case r.kind == contract.Real && e.To == sqltree.IntegerType:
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
