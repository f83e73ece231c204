package sqltree

import "strings"

// PercentileOperands returns those of a call of median or of another percentile, or nil if it has a form that is not known.
func (e *Expr) PercentileOperands() (value, fraction *Expr, descending bool) {
	switch isMedian := strings.EqualFold(e.Name.Last(), "median"); {
	case isMedian && e.Arity == 1 && e.Sort == nil:
		return e.Args[0], new(Expr).SetNumber(0.5, "0.5"), false
	case !isMedian && e.Arity == 2 && e.Sort == nil:
		return e.Args[0], e.Args[1], false
	case !isMedian && e.Arity == 1 && len(e.Sort) == 1:
		return e.Args[e.Sort[0].Arg], e.Args[0], e.Sort[0].Desc
	}
	return nil, nil, false
}
