package guard

import (
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

var (
	// conditionFunctions return a truth value. DuckDB's parser turns LIKE and its kin into the first six.
	conditionFunctions = []string{
		"~~", "!~~", "~~*", "!~~*", "~~~", "regexp_full_match", "regexp_matches", "regexp_like", "contains", "starts_with",
		"ends_with", "prefix", "suffix", "list_contains", "isnan", "isinf", "isfinite", "bool_and", "bool_or", "every",
	}
	// choosingAggregates return a value between the least and the greatest of their first argument.
	choosingAggregates = []string{"min", "max", "avg", "mean", "median", "any_value", "first", "last", "arg_min", "arg_max", "min_by", "max_by"}
	// risingFunctions never fall. log is decimal in DuckDB and PostgreSQL and natural in SQL Server, so it is left out.
	risingFunctions = map[string]func(float64) float64{
		"sqrt": math.Sqrt, "cbrt": math.Cbrt, "exp": math.Exp, "ln": math.Log, "log10": math.Log10, "log2": math.Log2,
	}
	// unitSeconds has the mean length of each unit of time.
	unitSeconds = map[string]float64{
		"microsecond": 1e-6, "millisecond": 1e-3, "second": 1, "minute": 60, "hour": 3600, "day": daySeconds, "week": 7 * daySeconds,
		"month": yearSeconds / 12, "quarter": yearSeconds / 4, "year": yearSeconds,
	}
	// greatestParts has the greatest value of each part of a timestamp that starts again.
	greatestParts = map[string]float64{
		"second": 60, "minute": 59, "hour": 23, "day": 31, "dow": 6, "isodow": 7, "doy": 366, "week": 53, "month": 12, "quarter": 4,
	}
	epochUnits = map[string]float64{"epoch": 1, "epoch_ms": 1e3, "epoch_us": 1e6}
)

// yearSeconds is the mean Gregorian year.
const yearSeconds = 365.2425 * daySeconds

func (l *lineage) ofCall(at vantage, e *sqltree.Expr) reach {
	name := l.Builtin(e)
	switch {
	case slices.Contains(conditionFunctions, name):
		l.note(at, counted, e.Args...)
		return truthValue
	case l.Binding.IsAggregate(e):
		return l.ofAggregate(at, name, e)
	case (name == "if" || name == "iif") && len(e.Args) == 3:
		return l.ofCase(at, e.Args)
	case name == "sign":
		l.note(at, compared, e.Args...)
		return spanning(-1, 1, contract.Whole)
	case len(e.Args) == 0:
		return unboundedIn()
	case name == "least":
		return leastOf(l.ofCapped(at, e.Args))
	case name == "greatest":
		return greatestOf(l.ofCapped(at, e.Args))
	}
	if field, named := e.Args[len(e.Args)-1].StringValue(); named && name == "struct_extract" {
		return l.ofField(at, e.Args[0], []string{field})
	}
	args := l.ofEach(at, e.Args)
	if unit, named := e.Args[0].StringValue(); named && len(args) > 1 {
		return ofTimeFunction(name, strings.TrimSuffix(strings.ToLower(unit), "s"), args[1:])
	}
	return ofFunction(name, args)
}

func ofFunction(name string, args []reach) reach {
	x, last := args[0], args[len(args)-1]
	switch name {
	case "abs":
		return x.absolute()
	case "ifnull", "isnull":
		return anyOf(args...)
	case "%", "mod":
		return remainderOf(x, last)
	case "round", "trunc", "floor", "ceil", "ceiling", "round_even":
		if len(args) == 1 {
			return x.rounded(1)
		}
		if last.isFixed() && math.Abs(last.Low) < maxExponent {
			return x.rounded(math.Pow(10, -last.Low))
		}
	case "power", "pow", "**", "^":
		if last.isFixed() && last.Low > 0 {
			if math.Mod(last.Low, 2) == 0 {
				x = x.absolute()
			}
			return x.through(func(x float64) float64 { return math.Pow(x, last.Low) }, contract.Real)
		}
	}
	switch {
	case len(args) > 1:
	case risingFunctions[name] != nil:
		return x.through(risingFunctions[name], contract.Real)
	case epochUnits[name] != 0 && (x.isTemporal() || x.kind == contract.Span):
		return x.scaled(epochUnits[name], contract.Real)
	case unitSeconds[name] != 0:
		return ofTimeFunction("date_part", name, args)
	}
	return unboundedIn(args...)
}

// maxExponent keeps a power of ten well inside a float64.
const maxExponent = 100

// ofTimeFunction knows the functions whose first argument names a unit of time. args are the others.
func ofTimeFunction(name, unit string, args []reach) reach {
	x, seconds := args[0], unitSeconds[unit]
	switch name {
	case "date_part", "datepart", "extract":
		switch {
		case unit == "epoch" && (x.isTemporal() || x.kind == contract.Span):
			return x.scaled(1, contract.Real)
		case x.isTemporal() && greatestParts[unit] != 0:
			return spanning(0, greatestParts[unit], contract.Real)
		case x.isTemporal() && unit == "year":
			return added(x.scaled(1/seconds, contract.Real), reachOfNumber(1970)).rounded(1)
		case x.kind == contract.Span && seconds != 0:
			return anyOf(x.scaled(1/seconds, contract.Real).rounded(1), reachOfNumber(0))
		}
	case "date_diff", "datediff", "date_sub", "datesub":
		if len(args) == 2 && seconds != 0 && x.isTemporal() {
			x.kind = contract.Instant
			return subtracted(args[1], x).scaled(1/seconds, contract.Whole).rounded(1)
		}
	case "date_trunc", "datetrunc":
		if seconds != 0 && x.isTemporal() {
			return added(x, spanning(-seconds, 0, contract.Span))
		}
	}
	return unboundedIn(args...)
}

// ofRowsOfKey bounds a sum of so many parts as one value of the key has rows, which nothing shows. Without a key it is one part.
func (l *lineage) ofRowsOfKey(part reach) reach {
	if l.key == nil {
		return part
	}
	rows := spanning(1, 1, contract.Whole)
	rows.above, rows.columns = []hazard{{column: l.keyLabel()}}, []string{l.keyLabel()}
	return multiplied(part, rows)
}

// ofAggregate bounds an aggregate below the query's own. Over the sampled table it is a sum that the query
// totals further, so what counts is one row's part of it.
func (l *lineage) ofAggregate(at vantage, name string, e *sqltree.Expr) reach {
	if name != "" && len(e.Args) == e.Arity+1 {
		at = at.given(e.Args[e.Arity])
		l.note(at, counted, e.Args[e.Arity])
	}
	var part reach
	switch {
	case slices.Contains(choosingAggregates, name) && e.Arity > 0:
		r := l.of(at, e.Args[0])
		r.nonzero = false
		if r.kind == contract.Whole {
			r.kind = contract.Real
		}
		return r
	case name == "sum" && e.Arity == 1:
		part = l.of(at, e.Args[0])
	case slices.Contains([]string{"count", "count_big", "count_if", "countif"}, name):
		l.note(at, counted, e.Args[:e.Arity]...)
		part = truthValue
	default:
		return unboundedIn(l.ofEach(at, e.Args)...)
	}
	if l.leadsToSample(at.Level) {
		return l.ofRowsOfKey(part)
	}
	size := l.groupSize(at.Level)
	rows := spanning(1, size.rows, contract.Whole)
	for _, column := range size.unchecked {
		rows.above = append(rows.above, hazard{column: column})
	}
	rows.columns = []string{l.Brief(e)}
	return multiplied(part, rows)
}
