package postgres

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	// tidRangeVersion is the first server that can scan a range of ctids.
	tidRangeVersion = 140000
	// A chosen page travels as one number: the page's own in the high bits, and its marked unit in these.
	unitBits = 31
	// Parallel workers take whole branches of a UNION ALL. So a sample is split into up to mostBranches, each
	// with at least branchPages, which take about as long to read as a worker does to start.
	mostBranches, branchPages = 12, 500
	// pickCost is what the planner leaves out for each page, in its unit of a page read in sequence: starting a scan, and
	// a worker's first touch of that memory. A picked page took two to three times as long as one of a parallel scan.
	pickCost = 1.5
)

// chosenPages reads the pages of a [contract.Chosen] design by their numbers.
func (t scanned) chosenPages(request contract.Request) contract.Draw {
	design, seed := contract.Choose(int64(t.Blocks), request.Strata, request.Units), request.Rand.Uint64()
	picks := design.Pick(rand.New(rand.NewPCG(seed, 0)))
	drawn := len(picks)
	branches := max(1, min(mostBranches, drawn/branchPages))

	var sources, briefs, outlines []string
	first := int64(0)
	for _, l := range t.leaves {
		own := picks[:sort.Search(len(picks), func(i int) bool { return picks[i].Block >= first+l.pages })]
		for branch := range slices.Chunk(own, max(1, (drawn+branches-1)/branches)) {
			head, tail := l.readPages(request, branch[0].Block-first, branch[len(branch)-1].Block-first+1)
			briefs = append(briefs, fmt.Sprintf("%sunnest('{%d of the %d pages spread over %.0f by seed %d}'::int8[])%s", head, len(branch), drawn, t.Blocks, seed, tail))
			outlines = append(outlines, fmt.Sprintf("%sgenerate_series(1::int8, %d)%s", head, len(branch), tail))
			if request.IsQuote {
				sources = append(sources, outlines[len(outlines)-1])
			} else {
				sources = append(sources, head+"unnest('{"+listOfPicks(branch, first)+"}'::int8[])"+tail)
			}
		}
		first, picks = first+l.pages, picks[len(own):]
	}
	if len(sources) == 1 {
		// An empty branch keeps the planner from putting the query's own joins between a pick and its page.
		empty := "SELECT " + request.SelectList(sqltree.DoubleQuote, "NULL") + " FROM ONLY " + t.leaves[0].name.SQL(sqltree.DoubleQuote) + " WHERE false"
		sources, briefs, outlines = append(sources, empty), append(briefs, empty), append(outlines, empty)
	}
	draw := contract.Draw{Design: design}
	draw.Source.From, draw.Brief = t.beside(sources, briefs, request)
	draw.Outline, _ = t.beside(outlines, nil, request)
	return draw
}

// listOfPicks prints those of a leaf, given the number of its first page.
func listOfPicks(picks []contract.Pick, first int64) string {
	var list []byte
	for _, p := range picks {
		list = append(strconv.AppendInt(list, (p.Block-first)<<unitBits|p.Unit, 10), ',')
	}
	return string(list[:len(list)-1])
}

// readPages prints the SQL before and after a function that returns picks, which lie from one page up to another.
//
// The server scans a range of ctids only for a condition on the table alone, and never gives a worker a
// subquery that depends on an outer row. Each pick's bounds therefore pass through a UNION ALL whose second branch
// is empty. The planner flattens that into a scan with the bounds as its own condition, beside the query's filters.
// OFFSET has the bounds computed once. It is quoted, since a cast from an integer would also keep workers away.
func (l leaf) readPages(request contract.Request, from, to int64) (head, tail string) {
	pick, low, high := request.Unit+"_pick", request.Unit+"_start", request.Unit+"_end"
	place, after, upTo := request.Unit+"_ctid", request.Unit+"_after", request.Unit+"_up_to"
	from, to, repeats := onePage(from, to, l.pages)
	conditions := []string{fmt.Sprintf("%[1]s >= '(%[2]d,0)' AND %[1]s < '(%[3]d,0)' AND %[1]s <= %[4]s", place, from, to, upTo)}
	conditions = append(conditions, slices.Repeat([]string{place + " > " + after}, repeats-1)...)
	if tails := l.tails(request.Tails); len(tails) > 0 {
		sampled, _ := contract.Parts(tails)
		conditions = append(conditions, sampled)
	}
	rows := contract.Request{Columns: request.Columns, Unit: place}.SelectList(sqltree.DoubleQuote, "ctid")
	head = fmt.Sprintf("SELECT %[1]s FROM (SELECT %[2]s & %[3]d AS %[2]s, ('(' || (%[2]s >> %[4]d) || ',0)')::tid AS %[5]s, "+
		"('(' || (%[2]s >> %[4]d) || ',65535)')::tid AS %[6]s FROM ", request.SelectList(sqltree.DoubleQuote, pick), pick, 1<<unitBits-1, unitBits, low, high)
	tail = fmt.Sprintf(" AS p(%[1]s) OFFSET '0') AS p, LATERAL (SELECT %[2]s, %[3]s AS %[4]s, %[5]s AS %[6]s FROM ONLY %[7]s "+
		"UNION ALL SELECT %[2]s, NULL, NULL FROM ONLY %[7]s) AS t WHERE %[8]s",
		pick, rows, low, after, high, upTo, l.name.SQL(sqltree.DoubleQuote), strings.Join(conditions, " AND "))
	if l.sought {
		// The query's filters must stay outside, or the planner may search that index once for each pick.
		return "(" + head, tail + " OFFSET '0')"
	}
	return head, tail
}

// onePage makes the planner expect one page of each pick, since the sample's cost rests on that. It expects a
// third of the pages for each bound that is not a constant, and the true share for constants. So onePage widens
// a range of pages to just under a power of three if the table has room, and returns how many such bounds to write.
func onePage(from, to, pages int64) (first, end int64, bounds int) {
	const justUnder = 0.99
	thirds := func(pages float64) float64 { return max(2, math.Log(pages)/math.Log(3)) }
	power := math.Ceil(thirds(float64(to-from) / justUnder))
	width := max(to-from, int64(justUnder*math.Pow(3, power)))
	if width > pages {
		return 0, pages, int(math.Round(thirds(float64(pages))))
	}
	first = min(from, pages-width)
	return first, first + width, int(power)
}

// pickedPages counts the pages that a statement reads by their numbers.
func pickedPages(statement contract.Statement) (pages int64) {
	for _, draw := range statement.Draws {
		design, _ := draw.Design.(contract.Chosen)
		for _, stratum := range design {
			pages += stratum.Drawn
		}
	}
	return pages
}
