package sqlserver

import (
	"strings"

	"github.com/sqlc-dev/teesql/ast"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

var joinKinds = map[string]sqltree.JoinKind{
	"Inner": sqltree.Inner, "LeftOuter": sqltree.Left, "RightOuter": sqltree.Right, "FullOuter": sqltree.Full,
	"CrossJoin": sqltree.Cross, "CrossApply": sqltree.Cross, "OuterApply": sqltree.Left,
}

func (l *lowering) source(n ast.TableReference) *sqltree.Source {
	if !l.enter() {
		return &sqltree.Source{}
	}
	defer l.leave()
	switch n := n.(type) {
	case *ast.NamedTableReference:
		return l.table(n)
	case *ast.QueryDerivedTable:
		return &sqltree.Source{Query: l.nested(n.QueryExpression), Alias: l.identifier(n.Alias), Columns: l.identifiers(n.Columns)}
	case *ast.InlineDerivedTable:
		return l.values(n)
	case *ast.JoinParenthesisTableReference:
		return l.source(n.Join)
	case *ast.QualifiedJoin:
		l.cover(n.JoinHint) // it chooses an algorithm for the whole table, which need not suit a sample
		s := l.join(n.QualifiedJoinType, n.FirstTableReference, n.SecondTableReference)
		s.Join.On = l.expr(n.SearchCondition)
		return s
	case *ast.UnqualifiedJoin:
		s := l.join(n.UnqualifiedJoinType, n.FirstTableReference, n.SecondTableReference)
		if n.UnqualifiedJoinType != "CrossJoin" {
			s.Obstacle, s.Join.Right.Lateral = "APPLY", true
		}
		return s
	case *ast.PivotedTableReference:
		return l.opaque("PIVOT", n.Alias)
	case *ast.UnpivotedTableReference:
		return l.opaque("UNPIVOT", n.Alias)
	case *ast.SchemaObjectFunctionTableReference:
		return l.opaque("the table function "+l.verbatim(n.SchemaObject), n.Alias)
	case *ast.GlobalFunctionTableReference:
		return l.opaque("the table function "+n.Name.Value, n.Alias)
	default:
		return l.opaque(l.construct(n, "table source"), nil)
	}
}

func (l *lowering) opaque(construct string, alias *ast.Identifier) *sqltree.Source {
	l.obstruct(construct)
	return &sqltree.Source{Other: &sqltree.Expr{}, Alias: l.identifier(alias), Obstacle: construct}
}

func (l *lowering) join(kind string, left, right ast.TableReference) *sqltree.Source {
	return &sqltree.Source{Join: &sqltree.Join{Kind: joinKinds[kind], Left: l.source(left), Right: l.source(right)}}
}

func (l *lowering) table(n *ast.NamedTableReference) *sqltree.Source {
	s := &sqltree.Source{Table: l.identifiers(n.SchemaObject.Identifiers), Alias: l.identifier(n.Alias)}
	l.tables = append(l.tables, s.Table)
	var named any = n.SchemaObject
	if n.Alias != nil {
		named = n.Alias
	}
	_, nameEnd := l.extent(named)
	_, end := l.extent(n)
	s.Suffix = l.cover(l.between(nameEnd+1, end))
	switch {
	case n.TableSampleClause != nil:
		s.Obstacle = "TABLESAMPLE"
	case n.TemporalClause != nil:
		s.Obstacle = "FOR SYSTEM_TIME"
		l.obstruct(s.Obstacle)
	}
	for _, t := range split(s.Suffix) {
		if t.word == "READPAST" {
			s.Obstacle = "the hint READPAST" // the only one that leaves rows out
		}
	}
	return s
}

func (l *lowering) values(n *ast.InlineDerivedTable) *sqltree.Source {
	b := l.build(sqltree.Other)
	rows := make([]string, len(n.RowValues))
	for i, row := range n.RowValues {
		rows[i] = "(" + b.operands(row.ColumnValues) + ")"
	}
	s := &sqltree.Source{RowWidth: len(n.Columns)}
	if n.Alias != nil {
		s.Alias = n.Alias.Value
	}
	columns := make([]string, len(n.Columns))
	for i, column := range n.Columns {
		s.Columns = append(s.Columns, column.Value)
		columns[i] = quote(column.Value)
	}
	s.Other = b.text("(VALUES " + strings.Join(rows, ", ") + ") AS " + quote(s.Alias) + " (" + strings.Join(columns, ", ") + ")")
	return s
}
