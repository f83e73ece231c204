package engine

import (
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

func descends(key tree.Node) bool { return key.Text("type") == "DESCENDING" }

func nullOrder(key tree.Node) string {
	if nulls := key.Text("null_order"); nulls != "ORDER_DEFAULT" {
		return strings.ReplaceAll(nulls, "_", " ")
	}
	return ""
}

func (l *lowering) sortKeys(e *sqltree.Expr, orders []tree.Node) (keys []sqltree.SortKey) {
	for _, key := range orders {
		keys = append(keys, sqltree.SortKey{Arg: len(e.Args), Desc: descends(key), Nulls: nullOrder(key)})
		e.Args = l.operand(key.Child("expression"), e.Args)
	}
	return keys
}

func (l *lowering) filter(e *sqltree.Expr, condition tree.Node) {
	if condition != nil {
		e.Args = l.operand(condition, e.Args)
		e.SetFilter()
	}
}

// window lowers a window function, in which the parser has already written out any named window.
func (l *lowering) window(e *sqltree.Expr, n tree.Node) {
	l.arguments(e, n)
	over := &sqltree.Over{}
	for _, key := range n.Children("partitions") {
		over.Partition = append(over.Partition, len(e.Args))
		e.Args = l.operand(key, e.Args)
	}
	plain := len(e.Args)
	over.Order, e.Sort = l.sortKeys(e, n.Children("orders")), l.sortKeys(e, n.Children("arg_orders"))
	l.filter(e, n.Child("filter_expr"))
	over.Start, over.End = l.edge(e, over, n, "start"), l.edge(e, over, n, "end")
	if over.Unit == "" { // both ends are unbounded, so all units agree
		over.Unit = sqltree.Rows
	}
	known := len(e.Args)
	e.Op, e.Over, e.Args = sqltree.Window, over, l.operands(n, e.Args)
	switch {
	case n.Flag("distinct"):
		over.Unknown = "DISTINCT"
	case n.Flag("ignore_nulls"):
		over.Unknown = "IGNORE NULLS"
	case n.Text("exclude_clause") != "NO_OTHER":
		over.Unknown = "EXCLUDE"
	case e.Sort != nil:
		over.Unknown = "an ORDER BY among its arguments"
	case len(e.Args) > known || over.Start.Kind == "" || over.End.Kind == "":
		over.Unknown = "this kind of frame"
	}
	if len(e.Args) > plain || n.Flag("distinct") || n.Text("start") != "UNBOUNDED_PRECEDING" ||
		n.Text("end") != "CURRENT_ROW_RANGE" || n.Text("exclude_clause") != "NO_OTHER" {
		e.Modifier = "an order, a frame or a filter"
	}
}

var edgeKinds = map[string]sqltree.EdgeKind{
	"UNBOUNDED_PRECEDING": sqltree.UnboundedPreceding, "EXPR_PRECEDING": sqltree.Preceding, "CURRENT_ROW": sqltree.CurrentRow,
	"EXPR_FOLLOWING": sqltree.Following, "UNBOUNDED_FOLLOWING": sqltree.UnboundedFollowing,
}

// edge lowers one end of a frame. The name of one that is bounded ends in the frame's unit.
func (l *lowering) edge(e *sqltree.Expr, over *sqltree.Over, n tree.Node, end string) sqltree.FrameEdge {
	kind := n.Text(end)
	for _, unit := range []sqltree.FrameUnit{sqltree.Rows, sqltree.Range, sqltree.Groups} {
		if bare, found := strings.CutSuffix(kind, "_"+string(unit)); found {
			kind, over.Unit = bare, unit
		}
	}
	edge := sqltree.FrameEdge{Kind: edgeKinds[kind]}
	if edge.HasOffset() {
		edge.Arg, e.Args = len(e.Args), l.operandsAt(n, e.Args, end+"_expr")
	}
	return edge
}
