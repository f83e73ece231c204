package sound

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
)

// Centre is an aggregate of each group's sampled values, which the statement then compares each of them with.
type Centre struct {
	// Values is the total that counts those.
	Values int
	// The aggregate's SQL is Before, a value, and After.
	Before, After string
}

// Deviation says what a total takes of each value. Its zero value takes the value itself.
type Deviation struct {
	Centre int
	// Power, if not 0, is that of the value's distance from the centre.
	Power int
	// Side, if not 0, is −1 for a threshold below the centre and 1 for one above it, from which the centre has
	// some Error, which is relative unless Absolute is set. The total counts the values at the threshold or on the centre's side of it.
	Side     int
	Error    float64
	Absolute bool
}

// thresholds are the parts of the allowed error at which a percentile's thresholds lie. Each is two more
// counts over the sample. The second lets a ratio of two percentiles meet the error, and the last settles ties.
var thresholds = []float64{formula.FarthestThreshold, 0.45, 0}

// variances has the degrees of freedom that each spelling takes from the count, and whether it is the root.
var variances = map[string]struct {
	lost float64
	root bool
}{
	"var_pop": {0, false}, "var_samp": {1, false}, "variance": {1, false},
	"stddev_pop": {0, true}, "stddev_samp": {1, true}, "stddev": {1, true},
}

// percentiles has the standard name of each spelling.
var percentiles = map[string]string{
	"median": "percentile_cont", "quantile_cont": "percentile_cont", "percentile_cont": "percentile_cont",
	"quantile": "percentile_disc", "quantile_disc": "percentile_disc", "percentile_disc": "percentile_disc",
}

// centred returns the formula of a percentile or a variance, and nil for any other aggregate.
func (b *builder) centred(e *sqltree.Expr) *formula.Node {
	name := strings.ToLower(e.Name.Last())
	_, isVariance := variances[name]
	switch {
	case !isVariance && percentiles[name] == "", !b.Binding.Function(e).Builtin:
		return nil
	case e.Modifier != "" && (isVariance || e.Modifier != "ORDER BY"), isVariance && e.Arity != 1:
		return nil
	case !b.Binding.Syntax.Rereads:
		b.fail(strings.ToUpper(name), " cannot be bounded on Citus or SQL Server, where a statement cannot read its sample twice")
	case b.Sets != nil:
		b.fail(strings.ToUpper(name), " cannot be bounded under grouping sets; write each set as a branch of a UNION ALL")
	case isVariance:
		return b.variance(e, name)
	default:
		return b.percentile(e, name)
	}
	return apply(sqltree.Number)
}

// centre adds a centre of the values that a total counts, and returns its number.
func (b *builder) centre(count *formula.Node, before, after string) int {
	c := Centre{count.Term.Total, before, after}
	if !slices.Contains(b.Centres, c) {
		b.Centres = append(b.Centres, c)
	}
	return slices.Index(b.Centres, c)
}

func (b *builder) variance(e *sqltree.Expr, name string) *formula.Node {
	values := Total{Arg: e.Args[0], Filter: e.Filter()}
	count := b.total(values, 0)
	c := b.centre(count, "avg(CAST(", " AS "+b.Binding.Syntax.Double+"))")
	moment := func(power int) *formula.Node {
		return b.total(Total{Sum: true, Arg: values.Arg, Filter: values.Filter, About: Deviation{Centre: c, Power: power}}, 0)
	}
	variance := formula.Variance{
		Centre: b.ofCentre(c, false), Sampled: b.ofCentre(c, true),
		Count: count, Sum: moment(1), Squares: moment(2), Lost: variances[name].lost,
	}
	node := variance.Node()
	if variances[name].root {
		node = &formula.Node{Op: sqltree.Other, Function: formula.Sqrt, Args: []*formula.Node{node}}
	}
	return b.withType(node, e)
}

func (b *builder) percentile(e *sqltree.Expr, name string) *formula.Node {
	value, fraction, descending := e.PercentileOperands()
	if value == nil || fraction.Op != sqltree.Number || fraction.Value <= 0 || fraction.Value >= 1 {
		b.fail(b.Brief(e), " cannot be bounded from a sample; a percentile needs one fraction above 0 and below 1, written out")
		return apply(sqltree.Number)
	}
	below, order := fraction.Value, " ASC)"
	if descending {
		below, order = 1-below, " DESC)"
	}
	values := Total{Arg: value, Filter: e.Filter()}
	count := b.total(values, 0)
	c := b.centre(count, percentiles[name]+"("+b.SQL(fraction)+") WITHIN GROUP (ORDER BY ", order)
	onSide := func(side int, share float64) (all []formula.Threshold) {
		needed := apply(sqltree.Multiply, &formula.Node{Op: sqltree.Number, Value: share}, count)
		for _, part := range thresholds {
			values.About = Deviation{Centre: c, Side: side, Error: part} // of what placeThresholds finds to be allowed
			all = append(all, formula.Threshold{Error: part, Excess: apply(sqltree.Subtract, b.total(values, 0), needed)})
		}
		return all
	}
	percentile := formula.Percentile{
		Centre: b.ofCentre(c, false), Count: count, Below: onSide(-1, 1-below), Above: onSide(1, below), Grid: b.withType(apply(sqltree.Cast), e),
	}
	return percentile.Node()
}

// anyPlace is the relative error that thresholds are placed for when any finite bounds will do.
const anyPlace = 0.25

// placeThresholds scales each percentile's thresholds to the tolerance of the columns that use it. Where they lie decides
// only how narrow its bounds can be.
func (s *Shape) placeThresholds(demands Demands) {
	allowed := map[int]tolerance.Tolerance{} // by centre, which percentiles that are alike share with their totals
	centres := map[*formula.Percentile]int{}
	for i, root := range s.Formulas() {
		root.Walk(func(node *formula.Node) bool {
			p := node.Percentile()
			if p == nil {
				return true
			}
			centre := s.Aggregation.Attributes[p.Centre.Index].Centre
			centres[p] = centre
			if i < len(s.Columns) {
				allowed[centre] = allowed[centre].And(demands.Columns.Of(i, demands.Error))
			}
			return false
		})
	}
	scale := func(centre int) (by float64, isAbsolute bool) {
		switch t := allowed[centre]; {
		case t.Error > 0 || t.Within == 0:
			return cmp.Or(t.Error, demands.Error), false
		case t.Within == tolerance.Any:
			return anyPlace, false
		default:
			return t.Within, true
		}
	}
	for p, centre := range centres {
		var by float64
		by, p.Absolute = scale(centre)
		for i := range thresholds {
			p.Below[i].Error *= by
			p.Above[i].Error *= by
		}
	}
	for i := range s.Aggregation.Totals {
		if d := &s.Aggregation.Totals[i].About; d.Side != 0 {
			by, isAbsolute := scale(d.Centre)
			d.Error, d.Absolute = by*d.Error, isAbsolute
		}
	}
}

// HasVariance reports whether any total adds up squares about a centre.
func (s *Shape) HasVariance() bool {
	return slices.ContainsFunc(s.Aggregation.Totals, func(t Total) bool { return t.About.Power > 0 })
}

// ofCentre returns the attribute that has a centre, or the same of the sampled rows alone.
func (b *builder) ofCentre(centre int, sampled bool) *formula.Node {
	return &formula.Node{Op: sqltree.Column, Index: intern(&b.Attributes, Attribute{Centre: centre, Sampled: sampled})}
}

// DependsOnError reports whether the statement would differ under other [Demands], as a percentile's thresholds do.
func (s *Shape) DependsOnError() bool { return len(s.Aggregation.Centres) > 0 }
