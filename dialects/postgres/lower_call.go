package postgres

import (
	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// The frame options are FRAMEOPTION_* of PostgreSQL's parsenodes.h. The bit for a kind of end is the
// one above that for the same kind of start.
const (
	frameRange, frameRows, frameGroups = 0x2, 0x4, 0x8
	frameExclusion                     = 0x8000 | 0x10000 | 0x20000
	// plainFrame is the frame option of a window that gives none.
	plainFrame = 1058
)

var (
	frameUnits  = map[int32]sqltree.FrameUnit{frameRange: sqltree.Range, frameRows: sqltree.Rows, frameGroups: sqltree.Groups}
	frameStarts = map[int32]sqltree.EdgeKind{
		0x20: sqltree.UnboundedPreceding, 0x80: sqltree.UnboundedFollowing, 0x200: sqltree.CurrentRow,
		0x800: sqltree.Preceding, 0x2000: sqltree.Following,
	}
)

func (l *lowering) call(e *sqltree.Expr, n *pg.FuncCall) {
	e.Op, e.Name, e.Arity = sqltree.Call, names(n.Funcname), len(n.Args)
	for _, arg := range n.Args {
		e.Args = l.visit(arg, e.Args)
	}
	e.Sort = l.sortKeys(e, n.AggOrder)
	if n.AggFilter != nil {
		e.Args = l.visit(n.AggFilter, e.Args)
		e.SetFilter()
	}
	if n.Over != nil {
		n.Over = writtenOut(n.Over, l.windows)
		e.Op, e.Over = sqltree.Window, l.window(e, n.Over)
		if e.Over.Unknown != "" || len(n.Over.OrderClause) > 0 || n.Over.FrameOptions != plainFrame || n.AggFilter != nil {
			e.Modifier = "an order, a frame or a filter"
		}
	}
	switch {
	case n.AggDistinct:
		e.Modifier = "DISTINCT"
	case sortsByOperator(n.AggOrder):
		e.Modifier, e.Sort = "ORDER BY … USING", nil
	case len(n.AggOrder) > 0:
		e.Modifier = "ORDER BY"
	}
}

func (l *lowering) sortKeys(e *sqltree.Expr, entries []*pg.Node) (keys []sqltree.SortKey) {
	for _, entry := range entries {
		key := entry.GetSortBy()
		keys = append(keys, sqltree.SortKey{Arg: len(e.Args), Desc: key.SortbyDir == pg.SortByDir_SORTBY_DESC, Nulls: nulls[key.SortbyNulls]})
		e.Args = l.visit(key.Node, e.Args)
	}
	return keys
}

func sortsByOperator(entries []*pg.Node) bool {
	for _, entry := range entries {
		if entry.GetSortBy().SortbyDir == pg.SortByDir_SORTBY_USING {
			return true
		}
	}
	return false
}

func (l *lowering) window(e *sqltree.Expr, n *pg.WindowDef) *sqltree.Over {
	over := &sqltree.Over{Unit: frameUnits[n.FrameOptions&(frameRange|frameRows|frameGroups)]}
	for _, key := range n.PartitionClause {
		over.Partition = append(over.Partition, len(e.Args))
		e.Args = l.visit(key, e.Args)
	}
	over.Order = l.sortKeys(e, n.OrderClause)
	over.Start, over.End = l.edge(e, n.FrameOptions, n.StartOffset), l.edge(e, n.FrameOptions>>1, n.EndOffset)
	switch {
	case n.Name != "" || n.Refname != "":
		over.Unknown = "a name that is not defined"
	case n.FrameOptions&frameExclusion != 0:
		over.Unknown = "EXCLUDE"
	case sortsByOperator(n.OrderClause):
		over.Unknown = "ORDER BY … USING"
	}
	return over
}

func (l *lowering) edge(e *sqltree.Expr, options int32, offset *pg.Node) (edge sqltree.FrameEdge) {
	for bit, kind := range frameStarts {
		if options&bit != 0 {
			edge.Kind = kind
		}
	}
	if offset != nil {
		edge.Arg, e.Args = len(e.Args), l.visit(offset, e.Args)
	}
	return edge
}

// namedWindows writes out the windows of a WINDOW clause, each of which may build on an earlier one.
func namedWindows(clause []*pg.Node) map[string]*pg.WindowDef {
	windows := map[string]*pg.WindowDef{}
	for _, entry := range clause {
		own := proto.CloneOf(entry.GetWindowDef())
		name := own.Name
		own.Name = ""
		windows[name] = writtenOut(own, windows)
	}
	return windows
}

// writtenOut resolves "OVER w", which is w itself, and "OVER (w …)", which has w's partition and order.
func writtenOut(over *pg.WindowDef, windows map[string]*pg.WindowDef) *pg.WindowDef {
	if named := windows[over.Name]; named != nil {
		return proto.CloneOf(named)
	}
	if base := proto.CloneOf(windows[over.Refname]); base != nil {
		over.Refname = ""
		over.PartitionClause = append(base.PartitionClause, over.PartitionClause...)
		over.OrderClause = append(base.OrderClause, over.OrderClause...)
	}
	return over
}
