package sqlserver

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sqlc-dev/teesql/ast"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// builder collects one expression's operands while its text is spelled out. Teesql has no printer,
// and places too few of its nodes for the text to be cut from the user's.
type builder struct {
	l *lowering
	*sqltree.Expr
}

func (l *lowering) build(op sqltree.Op) builder { return builder{l, &sqltree.Expr{Op: op}} }

// add makes e the next operand and returns what stands for it in the text.
func (b builder) add(e *sqltree.Expr) string {
	b.Args = append(b.Args, e)
	return sqltree.Hole(len(b.Args) - 1)
}

func (b builder) operand(n ast.Node) string {
	// Some arguments must be literals, with no parentheses around them.
	if e := constant(n); e != nil {
		b.add(e)
		return e.SQL(quote)
	}
	if n == nil {
		return b.add(b.l.unknown(n))
	}
	return b.add(b.l.expr(n))
}

func (b builder) operands(nodes []ast.ScalarExpression) string {
	texts := make([]string, len(nodes))
	for i, n := range nodes {
		texts[i] = b.operand(n)
	}
	return strings.Join(texts, ", ")
}

// optional spells an operand after its prefix, or nothing if it is absent.
func (b builder) optional(prefix string, n ast.ScalarExpression) string {
	if n == nil {
		return ""
	}
	return prefix + b.operand(n)
}

func (b builder) text(sql string) *sqltree.Expr { return b.SetText(b.l.cover(sql)) }

func (l *lowering) unknown(n any) *sqltree.Expr {
	e := &sqltree.Expr{Obstacle: l.construct(n, "expression")}
	l.obstruct(e.Obstacle)
	return e
}

func (l *lowering) expr(n ast.Node) *sqltree.Expr {
	if n == nil {
		return nil
	}
	if e := constant(n); e != nil {
		l.cover(e.SQL(quote))
		return e
	}
	if !l.enter() {
		return &sqltree.Expr{}
	}
	defer l.leave()
	b := l.build(sqltree.Other)
	switch n := n.(type) {
	case *ast.ParenthesisExpression:
		return l.expr(n.Expression)
	case *ast.ColumnReferenceExpression:
		if n.ColumnType != "Regular" || n.MultiPartIdentifier == nil || len(n.MultiPartIdentifier.Identifiers) == 0 {
			return l.unknown(n)
		}
		return l.collate(&sqltree.Expr{Op: sqltree.Column, Name: l.identifiers(n.MultiPartIdentifier.Identifiers)}, n.Collation)
	case *ast.MoneyLiteral, *ast.BinaryLiteral, *ast.OdbcLiteral, *ast.ParameterlessCall:
		return b.text(l.verbatim(n))
	case *ast.UnaryExpression:
		return b.unary(n)
	case *ast.BinaryExpression:
		return b.binary(n)
	case *ast.ScalarSubquery:
		return l.collate(l.subquery(n.QueryExpression), n.Collation)
	case *ast.AtTimeZoneCall:
		return b.text(b.operand(n.DateValue) + " AT TIME ZONE " + b.operand(n.TimeZone))
	case *ast.SearchedCaseExpression:
		b.Op = sqltree.Case
		text := "CASE"
		for _, clause := range n.WhenClauses {
			text += " WHEN " + b.operand(clause.WhenExpression) + " THEN " + b.operand(clause.ThenExpression)
		}
		return l.collate(b.text(text+b.optional(" ELSE ", n.ElseExpression)+" END"), n.Collation)
	case *ast.SimpleCaseExpression:
		b.Form = sqltree.Choice
		text := "CASE " + b.operand(n.InputExpression)
		for _, clause := range n.WhenClauses {
			text += " WHEN " + b.operand(clause.WhenExpression) + " THEN " + b.operand(clause.ThenExpression)
		}
		return l.collate(b.text(text+b.optional(" ELSE ", n.ElseExpression)+" END"), n.Collation)
	case ast.BooleanExpression:
		return b.condition(n)
	default:
		return b.function(n)
	}
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// constant lowers a number, a string or NULL, and returns nil for anything else.
func constant(n ast.Node) *sqltree.Expr {
	switch n := n.(type) {
	case *ast.IntegerLiteral:
		return number(n.Value)
	case *ast.NumericLiteral:
		return number(n.Value)
	case *ast.RealLiteral:
		return number(n.Value)
	case *ast.NullLiteral:
		return (&sqltree.Expr{Form: sqltree.Null}).SetText("NULL")
	case *ast.StringLiteral:
		return (&sqltree.Expr{Form: sqltree.String, Text: n.Value}).SetText(when(n.IsNational, "N") + literal(n.Value))
	default:
		return nil
	}
}

func number(digits string) *sqltree.Expr {
	e := &sqltree.Expr{}
	if value, err := strconv.ParseFloat(digits, 64); err == nil {
		return e.SetNumber(value, digits)
	}
	return e.SetText(digits)
}

func (l *lowering) subquery(n ast.QueryExpression) *sqltree.Expr {
	return &sqltree.Expr{Op: sqltree.Subquery, Query: l.nested(n)}
}

func (l *lowering) collate(e *sqltree.Expr, collation *ast.Identifier) *sqltree.Expr {
	if collation == nil {
		return e
	}
	b := l.build(sqltree.Other)
	return b.text(b.add(e) + " COLLATE " + l.verbatim(collation))
}

func (b builder) unary(n *ast.UnaryExpression) *sqltree.Expr {
	switch n.UnaryExpressionType {
	case "Positive":
		return b.l.expr(n.Expression)
	case "Negative":
		b.Op = sqltree.Negate
		return b.text("-" + b.operand(n.Expression))
	default:
		return b.text("~" + b.operand(n.Expression))
	}
}

var (
	symbols = map[string]string{
		"Add": "+", "Subtract": "-", "Multiply": "*", "Divide": "/", "Modulo": "%", "Concat": "||",
		"BitwiseAnd": "&", "BitwiseOr": "|", "BitwiseXor": "^", "LeftShift": "<<", "RightShift": ">>",
	}
	products = setOf("Multiply Divide Modulo")
	sums     = setOf("Add Subtract")
)

func (b builder) binary(n *ast.BinaryExpression) *sqltree.Expr {
	symbol := symbols[n.BinaryExpressionType]
	if misgrouped(n) {
		b.l.obstruct("the operator " + symbol + " beside a sign or another operator, without parentheses")
	}
	b.Op = sqltree.Operator(symbol)
	if symbol == "%" {
		b.Form = sqltree.Remainder
	}
	return b.text(b.operand(n.FirstExpression) + " " + symbol + " " + b.operand(n.SecondExpression))
}

// misgrouped reports whether the server may group n otherwise than teesql has. To the server, signs and
// bitwise operators rank with addition: 1 | 2 + 1 is 4, and 100 / -10 * 2 is -5.
func misgrouped(n *ast.BinaryExpression) bool {
	kind := n.BinaryExpressionType
	if left, ok := n.FirstExpression.(*ast.BinaryExpression); ok && products[kind] {
		_, signed := left.SecondExpression.(*ast.UnaryExpression)
		return signed
	}
	return slices.ContainsFunc([]ast.ScalarExpression{n.FirstExpression, n.SecondExpression}, func(side ast.ScalarExpression) bool {
		inner, ok := side.(*ast.BinaryExpression)
		if !ok {
			return false
		}
		other := inner.BinaryExpressionType
		return other != kind && !products[other] && (!sums[other] || !sums[kind])
	})
}

var comparisons = map[string]string{
	"Equals": "=", "NotEqualToBrackets": "<>", "NotEqualToExclamation": "<>", "LessThan": "<", "GreaterThan": ">",
	"LessThanOrEqualTo": "<=", "NotGreaterThan": "<=", "GreaterThanOrEqualTo": ">=", "NotLessThan": ">=",
}

func (b builder) condition(n ast.BooleanExpression) *sqltree.Expr {
	switch n := n.(type) {
	case *ast.BooleanParenthesisExpression:
		return b.l.expr(n.Expression)
	case *ast.BooleanBinaryExpression:
		return b.junction(n)
	case *ast.BooleanNotExpression:
		b.Op = sqltree.Not
		return b.text("NOT " + b.operand(n.Expression))
	case *ast.BooleanComparisonExpression:
		symbol := comparisons[n.ComparisonType]
		b.Op = sqltree.Operator(symbol)
		if subquery, ok := n.SecondExpression.(*ast.ScalarSubquery); ok {
			if first, _ := b.l.extent(subquery); isQuantifier(b.l.tokens, first-1) {
				quantifier := b.l.tokens[first-1].word
				b.Op, b.Form = sqltree.Other, sqltree.Quantified(symbol, quantifier == "ALL")
				symbol += " " + quantifier
			}
		}
		return b.text(b.operand(n.FirstExpression) + " " + symbol + " " + b.operand(n.SecondExpression))
	case *ast.BooleanIsNullExpression:
		b.Op = sqltree.IsNull
		if n.IsNot {
			b.Op = sqltree.IsNotNull
		}
		return b.text(b.operand(n.Expression) + " IS " + when(n.IsNot, "NOT ") + "NULL")
	case *ast.BooleanTernaryExpression:
		b.Op = sqltree.Between
		between := b.text(b.operand(n.FirstExpression) + " BETWEEN " + b.operand(n.SecondExpression) + " AND " + b.operand(n.ThirdExpression))
		if n.TernaryExpressionType == "Between" {
			return between
		}
		not := b.l.build(sqltree.Not)
		return not.text("NOT " + not.add(between))
	case *ast.BooleanInExpression:
		text := b.operand(n.Expression) + when(n.NotDefined, " NOT") + " IN "
		if n.Subquery != nil {
			b.Form = sqltree.Membership
			return b.text(text + b.add(b.l.subquery(n.Subquery)))
		}
		b.Form = sqltree.Predicate
		return b.text(text + "(" + b.operands(n.Values) + ")")
	case *ast.BooleanLikeExpression:
		b.Form = sqltree.Predicate
		return b.text(b.operand(n.FirstExpression) + when(n.NotDefined, " NOT") + " LIKE " + b.operand(n.SecondExpression) +
			b.optional(" ESCAPE ", n.EscapeExpression))
	case *ast.DistinctPredicate:
		b.Form = sqltree.Predicate
		return b.text(b.operand(n.FirstExpression) + " IS " + when(n.IsNot, "NOT ") + "DISTINCT FROM " + b.operand(n.SecondExpression))
	case *ast.ExistsPredicate:
		b.Form = sqltree.Predicate
		return b.text("EXISTS " + b.add(b.l.subquery(n.Subquery)))
	default:
		return b.l.unknown(n)
	}
}

// junction flattens a chain of AND or of OR, whose length is not nesting.
func (b builder) junction(n *ast.BooleanBinaryExpression) *sqltree.Expr {
	terms := []ast.BooleanExpression{n.SecondExpression}
	for {
		left, chained := n.FirstExpression.(*ast.BooleanBinaryExpression)
		if !chained || left.BinaryExpressionType != n.BinaryExpressionType {
			break
		}
		n = left
		terms = append(terms, left.SecondExpression)
	}
	texts := []string{b.operand(n.FirstExpression)}
	for _, term := range slices.Backward(terms) {
		texts = append(texts, b.operand(term))
	}
	b.Op = sqltree.And
	if n.BinaryExpressionType == "Or" {
		b.Op = sqltree.Or
	}
	return b.text(strings.Join(texts, " "+strings.ToUpper(n.BinaryExpressionType)+" "))
}
