// Package sound decides whether a query can be answered from a sample, and takes it apart into totals
// and formulas. It runs no SQL and prints no statement.
//
// A query qualifies if it is one aggregation, perhaps under layers that project, filter and order its
// rows, and if each total of that aggregation is a sum over the rows of some table. Whatever is not
// known to keep that true is refused with a [contract.Refusal].
package sound

import (
	"cmp"
	"slices"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/taqa/internal/bind"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/scope"
)

// Shape is a query taken apart into totals by group, and formulas on those.
type Shape struct {
	// Columns has a formula for each column of the result.
	Columns []*formula.Node
	// Stages turn the groups into the rows of the result.
	Stages []Stage
	// Tables are the stored tables whose rows the totals run over, whether they can be sampled or not.
	Tables []*Table
	// Grouped is set if the result can have more than one row.
	Grouped bool
	// RowCount is the total that counts a group's rows. CountsAll is set if each row of the only table is in
	// just one group, and Sets is the number of groups that a matching row is in.
	RowCount  int
	CountsAll bool
	Sets      int
	// NonNull has, for each SUM that rows are sorted by, the total that counts its values.
	NonNull map[int]int
	// Keys are the columns by whose values it can be sampled.
	Keys []Key
	// Period is set if the groups are keyed by a date or a time.
	Period *Period

	// Aggregation is what a statement must compute.
	Aggregation *Aggregation

	typed []typedNode
}

// Aggregation is what the engine must compute for a [Shape]: the totals and attributes of each group.
type Aggregation struct {
	scope.Scope
	// Top is the outermost query that aggregates.
	Top *scope.Level
	// Where and Keys are its own, with its aliases written out.
	Where  *sqltree.Expr
	Keys   []*sqltree.Expr
	Sets   [][]int
	Totals []Total
	// Asked counts the totals that the query itself needs. The others only describe the sample.
	Asked int
	// SizesGroups is set if the count of rows decides which groups are small.
	SizesGroups bool
	// Attributes are values that the engine computes from a group's keys. The first are the keys themselves.
	Attributes []Attribute
	// Ranks are orders of the groups by their attributes, which the engine numbers by its own collation.
	Ranks []string
	// Period is that of the Shape.
	Period *Period
	// Deciding are the totals that decide which groups are in the result, and last the count of rows.
	Deciding []int
	// Centres are what percentiles and variances are bounded about.
	Centres []Centre
	// Grand has its [GrandTotals].
	Grand map[*sqltree.Query]bool
}

// Attribute is a value that the engine computes for each group.
type Attribute struct {
	// SQL computes it from the keys. If that is empty, it is a centre: that of the sampled rows alone if Sampled is set.
	SQL     string
	Centre  int
	Sampled bool
}

// IsCentre reports whether the attribute is a centre.
func (a Attribute) IsCentre() bool { return a.SQL == "" }

// Total is SUM(Arg), COUNT(Arg) or COUNT(DISTINCT Arg) over the rows that pass Filter. Either may be nil.
type Total struct {
	Sum         bool
	Arg, Filter *sqltree.Expr
	Distinct    bool
	// About, if set, makes it a total of how Arg lies about a centre.
	About Deviation
}

// Stage filters the rows, then sorts them, then keeps a range of them.
type Stage struct {
	Filter *formula.Node
	Order  []Order
	// Limit is negative if there is none.
	Offset, Limit int
}

// Order sorts by a formula or, if that is nil, by one of the statement's ranks.
type Order struct {
	Formula *formula.Node
	Desc    bool
	// NullsFirst is set if a formula sorts first where it is NULL.
	NullsFirst bool
	Rank       int
}

// Demands are the parts of an error spec that shape a statement.
type Demands struct {
	// Error is the relative error that is allowed, and SmallGroups is set if groups with few rows are exempt.
	Error       float64
	SmallGroups bool
	// Columns has the tolerances that take the place of Error.
	Columns tolerance.Columns
}

// Analyse takes a query apart, given the columns of its result. [Shape.ApplyTypes] must follow.
func Analyse(b *bind.Binding, result []rowset.Column, demands Demands) (*Shape, error) {
	top, err := findAggregation(scope.Scope{Binding: b})
	if err != nil {
		return nil, err
	}
	screened, err := scope.Screen(b)
	if err != nil {
		return nil, err
	}
	shape, err := restate(screened, top, result)
	if err != nil {
		return nil, err
	}
	shape.placeThresholds(demands)
	shape.Aggregation.SizesGroups = demands.SmallGroups && shape.Grouped
	if shape.Tables, shape.Keys, err = findTables(shape.Aggregation); err != nil {
		return nil, err
	}
	shape.Aggregation.Period = findPeriod(shape.Aggregation, shape.Tables)
	shape.Period = shape.Aggregation.Period
	return shape, nil
}

// findAggregation descends to the outermost query that aggregates.
func findAggregation(s scope.Scope) (*scope.Level, error) {
	for lv := (&scope.Level{Query: s.Binding.Root}); ; {
		q := lv.Query
		switch {
		case q.Obstacle != "":
			return nil, scope.Refuse("the query uses ", q.Obstacle, ", which rules out a sample")
		case q.Branches != nil:
			return nil, scope.Refuse("the result is a UNION ALL; only one aggregate over a UNION ALL can be sampled, or each branch as a query of its own")
		case s.Binding.Groups(q):
			return lv, nil
		case len(q.From) != 1 || q.From[0].Join != nil:
			return nil, scope.Refuse("the result is not one aggregation: it lists or joins rows; only SUM, COUNT and AVG at the top of a query can be sampled")
		}
		source := q.From[0]
		target := s.Binding.Target(source)
		if target == nil || target.Query == nil {
			return nil, scope.Refuse("the query lists the rows of ", cmp.Or(bind.Alias(source), "a function"), "; only SUM, COUNT and AVG can be sampled")
		}
		if obstacle := s.EntryObstacle(source); obstacle != "" {
			return nil, contract.Refusal(obstacle)
		}
		lv = &scope.Level{Query: target.Query, Parent: lv, Source: source}
	}
}

// Formulas lists the formulas of the columns and of the stages.
func (s *Shape) Formulas() []*formula.Node {
	all := slices.Clone(s.Columns)
	for _, stage := range s.Stages {
		all = append(all, stage.Filter)
		for _, order := range stage.Order {
			all = append(all, order.Formula)
		}
	}
	return slices.DeleteFunc(all, func(node *formula.Node) bool { return node == nil })
}

// totalsIn lists the totals that a formula uses, in order.
func totalsIn(node *formula.Node) (terms []formula.Term) {
	node.Walk(func(node *formula.Node) bool {
		if node.Op == sqltree.Call {
			terms = append(terms, node.Term)
		}
		return true
	})
	return terms
}

// IsEstimated reports whether a formula uses any total.
func IsEstimated(node *formula.Node) bool { return len(totalsIn(node)) > 0 }

// IsDistinctCount reports whether a column is a COUNT(DISTINCT), and no more.
func (s *Shape) IsDistinctCount(column int) bool {
	node := s.Columns[column]
	for node.Op == sqltree.Cast {
		node = node.Args[0]
	}
	return node.Op == sqltree.Call && s.Aggregation.Totals[node.Term.Total].Distinct
}

// AttributeName is the name by which ranks refer to an attribute.
func AttributeName(i int) string { return sqltree.Numbered("f", i) }
