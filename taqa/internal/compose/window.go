package compose

import (
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/bsap"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/formula"
	"github.com/pilotdb/pilotdb/taqa/internal/ranking"
)

var (
	rankings  = []string{"rank", "dense_rank", "row_number"}
	positions = []string{"lag", "lead", "first_value", "last_value"}
)

// window is a window function that reads an estimate.
type window struct {
	function string
	// argument is nil for a ranking. absent is what LAG and LEAD give beyond the partition.
	argument, absent *formula.Node
	// partition is one of the step's ranks, or −1.
	partition  int
	order      []key
	start, end edge
	// byRows is set if the result depends on the order of rows that tie.
	byRows bool
}

// edge is an end of a frame.
type edge struct {
	kind sqltree.EdgeKind
	// rows is its distance from the current row, for ROWS.
	rows int
	// counted is, for an offset in RANGE or GROUPS, the attribute in which the engine counts the rows from
	// the edge to the far end of the partition. Otherwise it is −1.
	counted int
}

func (s *step) window(e *sqltree.Expr) *window {
	w, over := &window{function: s.builtin(e), partition: -1}, e.Over
	// DuckDB's catalog of functions leaves out those that are only for windows.
	if own := strings.ToLower(e.Name.String()); s.binding.Function(e).Class == contract.Unknown && !slices.Contains(foldable, own) {
		w.function = own
	}
	upper := strings.ToUpper(e.Name.Last())
	if over.Unknown != "" || e.Modifier == "DISTINCT" || e.Sort != nil {
		s.fail("a window over estimates uses ", over.Unknown, when(over.Unknown == "", e.Modifier))
		return w
	}
	var partition []string
	for _, arg := range over.Partition {
		if s.IsEstimated(e.Args[arg]) {
			s.fail("the window of ", upper, " is partitioned by an estimate")
			return w
		}
		partition = append(partition, sqltree.Numbered("f", s.Attribute(e.Args[arg], "%s")))
	}
	if partition != nil {
		w.partition = intern(&s.ranks, list(partition))
	}
	for _, k := range over.Order {
		w.order = append(w.order, s.key(sqltree.Order{Expr: e.Args[k.Arg], Desc: k.Desc, Nulls: k.Nulls}))
	}
	switch {
	case slices.Contains(rankings, w.function) && e.Arity == 0:
		s.decides = true
	case slices.ContainsFunc(w.order, func(k key) bool { return k.formula != nil }):
		s.fail("the window of ", upper, " is ordered by an estimate; only RANK, DENSE_RANK and ROW_NUMBER may be")
	case (w.function == "lag" || w.function == "lead") && e.Arity > 0 && e.Filter() == nil:
		s.shift(w, e)
	case slices.Contains(foldable, w.function) && e.Arity <= 1, slices.Contains(positions, w.function) && e.Arity == 1 && e.Filter() == nil:
		w.argument, w.absent = s.translator.Number(filteredArgument(e)), &formula.Node{Op: sqltree.Number, Value: math.NaN()}
		w.start, w.end = s.edge(e, over.Start, true), s.edge(e, over.End, false)
		isWhole := over.Start.Kind == sqltree.UnboundedPreceding && over.End.Kind == sqltree.UnboundedFollowing
		w.byRows = over.Unit == sqltree.Rows && !isWhole
	default:
		s.fail("no bounds are known for ", upper, " as a window over estimates")
	}
	return w
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// rowCount reads a number of rows, which must be written out.
func (s *step) rowCount(e *sqltree.Expr) int {
	if e.Op != sqltree.Number || e.Value < 0 || e.Value != math.Trunc(e.Value) {
		s.fail("the offset of a window over estimates must be a whole number, written out")
	}
	return int(min(e.Value, maxRows))
}

// shift restates LAG or LEAD as the value in a frame of one row.
func (s *step) shift(w *window, e *sqltree.Expr) {
	w.argument, w.absent, w.byRows = s.translator.Number(e.Args[0]), &formula.Node{Op: sqltree.Number, Value: math.NaN()}, true
	w.start = edge{kind: sqltree.Following, rows: 1, counted: -1}
	if e.Arity > 1 {
		w.start.rows = s.rowCount(e.Args[1])
	}
	if w.function == "lag" {
		w.start.rows = -w.start.rows
	}
	w.end = w.start
	if e.Arity > 2 {
		// An engine may cast it to the type of the first argument, which leaves a whole number as it is.
		w.absent = s.translator.Number(e.Args[2])
		if w.absent.Op != sqltree.Number || math.Abs(w.absent.Value-math.Trunc(w.absent.Value)) > 0 {
			s.fail("the default of LAG or LEAD over estimates must be NULL or a whole number")
		}
	}
}

func (s *step) edge(e *sqltree.Expr, written sqltree.FrameEdge, isStart bool) edge {
	result, over := edge{kind: written.Kind, counted: -1}, e.Over
	switch {
	case !written.HasOffset():
	case over.Unit == sqltree.Rows:
		result.rows = s.rowCount(e.Args[written.Arg])
		if written.Kind == sqltree.Preceding {
			result.rows = -result.rows
		}
	case s.IsEstimated(e.Args[written.Arg]):
		s.fail("the frame of a window is computed from an estimate")
	default:
		var partition, order []string
		for _, arg := range over.Partition {
			partition = append(partition, "("+s.expr(e.Args[arg])+")")
		}
		for _, k := range over.Order {
			order = append(order, "("+s.expr(e.Args[k.Arg])+")"+direction(sqltree.Order{Desc: k.Desc, Nulls: k.Nulls}))
		}
		ends := [2]string{string(sqltree.UnboundedPreceding), "(" + s.expr(e.Args[written.Arg]) + ") " + string(written.Kind)}
		if isStart {
			ends = [2]string{ends[1], string(sqltree.UnboundedFollowing)}
		}
		result.counted = intern(&s.attributes, attribute{slot: -1, sql: "COUNT(*) OVER (" + when(partition != nil, "PARTITION BY "+list(partition)) +
			" ORDER BY " + list(order) + " " + string(over.Unit) + " BETWEEN " + ends[0] + " AND " + ends[1] + ")"})
	}
	return result
}

// compute appends the window's value to the terms of each row.
func (w *window) compute(r *run, rows []*row) error {
	all, err := sortRows(r, rows, w.order)
	if err != nil {
		return err
	}
	partitions := map[int64][]sorted{}
	for _, row := range all {
		var number int64
		if w.partition >= 0 {
			number = row.Of.ranks[w.partition].Int
		}
		partitions[number] = append(partitions[number], row)
	}
	for _, partition := range partitions {
		values := w.rank
		if w.argument != nil {
			values = w.slide
		}
		results, ok := values(partition)
		if !ok {
			return because(contract.UncertainRows, "rows tie in the ORDER BY of a window, so its value depends on their order; add a key that tells them apart")
		}
		for i, row := range partition {
			row.Of.terms = append(row.Of.terms, entry{Result: results[i]})
		}
	}
	return nil
}

// peers returns, for each of some sorted rows, the first that ties with it and the one after the last.
func peers(rows []sorted) (first, end []int) {
	first, end = make([]int, len(rows)), make([]int, len(rows))
	for i := range rows {
		first[i] = i
		if i > 0 && ranking.Compare(rows[i-1].Keys, rows[i].Keys) == ranking.Tied {
			first[i] = first[i-1]
		}
	}
	for i := len(rows) - 1; i >= 0; i-- {
		end[i] = i + 1
		if i+1 < len(rows) && first[i+1] == first[i] {
			end[i] = end[i+1]
		}
	}
	return first, end
}

// frame returns the range of a partition's rows that are in the frame of row i, whose peers are given.
func (w *window) frame(rows []sorted, i, firstPeer, endPeer int) (start, end int) {
	start, end = firstPeer+w.start.rows, endPeer+w.end.rows
	switch {
	case w.start.kind == sqltree.UnboundedPreceding:
		start = 0
	case w.start.counted >= 0:
		start = len(rows) - int(rows[i].Of.attributes[w.start.counted].Int)
	}
	switch {
	case w.end.kind == sqltree.UnboundedFollowing:
		end = len(rows)
	case w.end.counted >= 0:
		end = int(rows[i].Of.attributes[w.end.counted].Int)
	}
	return max(start, 0), min(end, len(rows))
}

// slide computes a function of each row's frame. It fails if ties leave that open.
func (w *window) slide(rows []sorted) (results []formula.Result, ok bool) {
	firstPeer, endPeer := peers(rows)
	hasPeers := func(i int) bool { return endPeer[i]-firstPeer[i] > 1 }
	// f has folded the rows from from to to, which a running total goes on from.
	var f fold
	from, to := 0, 0
	for i, row := range rows {
		start, end := w.frame(rows, i, firstPeer[i], endPeer[i])
		switch {
		case w.byRows && hasPeers(i):
			return nil, false
		case slices.Contains(foldable, w.function):
			if start != from || end < to {
				f, from, to = fold{}, start, start
			}
			for ; to < end; to++ {
				f = f.with(rows[to].Of.result(w.argument))
			}
			results = append(results, f.result(w.function))
		case start >= end:
			results = append(results, row.Of.result(w.absent))
		default:
			if w.function == "last_value" {
				start = end - 1
			}
			if hasPeers(start) {
				return nil, false
			}
			results = append(results, rows[start].Of.result(w.argument))
		}
	}
	return results, true
}

// rank bounds each row's rank by the rows that surely come before it and those that may. A rank that the
// bounds leave open is marked Unsure: it can still decide a filter, but it cannot be published.
func (w *window) rank(rows []sorted) (results []formula.Result, _ bool) {
	firstPeer, _ := peers(rows)
	// dense counts the distinct keys so far, for as long as the place of every row has been sure.
	dense, allSure := 0.0, true
	for i, row := range rows {
		var count [ranking.Undecided + 1]float64
		for j, other := range rows {
			if j != i {
				count[ranking.Compare(other.Keys, row.Keys)]++
			}
		}
		bounds := bsap.Interval{Low: 1 + count[ranking.Before], High: 1 + count[ranking.Before] + count[ranking.Undecided]}
		allSure = allSure && count[ranking.Undecided] == 0
		switch {
		case w.function == "row_number":
			bounds.High += count[ranking.Tied]
		case w.function == "rank":
		case !allSure:
			bounds.Low = dense + 1
		default:
			if firstPeer[i] == i {
				dense++
			}
			bounds = bsap.Around(dense, 0)
		}
		result := formula.Result{Value: min(max(float64(i+1), bounds.Low), bounds.High), Bounds: bounds}
		if bounds.Low != bounds.High {
			result.Flaw = formula.Unsure
		}
		results = append(results, result)
	}
	return results, true
}
