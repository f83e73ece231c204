package filesample

import (
	"context"
	"math"
	"slices"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
)

// These costs are in values read, like the others, and are ratios of times in the benchmarks.
const (
	// fileCost is that of opening a Parquet file and reading its footer.
	fileCost = 150_000
	// decodedValueCost is that of a value of a row group that is read, however few of its rows are used.
	decodedValueCost = 2.5
	// branchCost is that of planning one more read of some files.
	branchCost = 2e6
)

// plan is a plan in which some tables are files. Those have an entry in files, and only their costs in the engine's plan.
type plan struct {
	*engine.Plan
	session *Session
	files   map[int]*fileScan
	// scans has what the engine's plan says of the scan of each of those, or nil if there is none.
	scans map[int]tree.Node
	// surveyed has every source that could be sampled, whether or not it is among the tables.
	surveyed map[*filetable.Source]*fileScan
}

// fileScan is what the exact query reads of a source, laid out for sampling.
type fileScan struct {
	*filetable.Survey
	// blocks is nil where the engine draws vectors.
	blocks    *blockLayout
	positions positions
	// holders has the files that may hold the rows of each tail that has been found, by its condition.
	holders map[string][]*filetable.Footer
}

func newFileScan(survey *filetable.Survey) *fileScan {
	return &fileScan{Survey: survey, blocks: layOutBlocks(survey.Kept), positions: positionsOf(survey.Kept), holders: map[string][]*filetable.Footer{}}
}

func (s *Session) planFiles(ctx context.Context, sql string, tables []*contract.Table) (*plan, error) {
	operators, scans, err := s.ExplainScans(ctx, sql)
	if err != nil {
		return nil, err
	}
	stored, err := s.PlanOf(ctx, operators, slices.DeleteFunc(slices.Clone(tables), func(t *contract.Table) bool { return s.SourceOf(t) != nil }))
	if err != nil {
		return nil, err
	}
	surveyed := map[*filetable.Source]*fileScan{}
	p := &plan{Plan: stored, session: s, files: map[int]*fileScan{}, scans: map[int]tree.Node{}, surveyed: surveyed}
	for _, src := range s.Sources() {
		if !src.IsSampled() {
			continue
		}
		found, err := s.Survey(ctx, src, scans[src])
		if err != nil {
			return nil, err
		}
		surveyed[src] = newFileScan(found)
		for _, info := range scans[src] {
			p.AddScanCost(surveyed[src].scanned(info).Cost)
		}
	}
	for i, table := range tables {
		switch src := s.SourceOf(table); {
		case src == nil:
		case surveyed[src] == nil:
			p.InsertTable(i, engine.Scanned{Scan: contract.Scan{Obstacle: src.WhyNotSampled()}})
		default:
			var info tree.Node
			if len(scans[src]) > 0 {
				info, scans[src] = scans[src][0], append(scans[src][1:], scans[src][0])
			}
			p.files[i], p.scans[i] = surveyed[src], info
			p.InsertTable(i, surveyed[src].scanned(info))
		}
	}
	if len(p.files) > 0 { // the tags and the outlines spoil DuckDB's estimates
		p.ForgetRows()
	}
	return p, nil
}

// widthOf is the cost of a row in a scan. The tag stands for the row itself.
func widthOf(info tree.Node) float64 {
	return float64(info.Count("Projections") + info.Count("Filters"))
}

// window lists the row groups that a scan's filters on time leave.
func (f *fileScan) window(info tree.Node) (left []stretch) {
	groups := f.rowGroups()
	isRuledOut := make([]bool, len(groups))
	for _, column := range f.Columns {
		times := engine.WindowOf(column.Name, info.Listed("Filters"))
		if !column.Temporal || times == outlier.Everything {
			continue
		}
		at := 0
		f.EachGroup(column, func(_ *filetable.Footer, _ float64, e filetable.Extremes) {
			isRuledOut[at] = isRuledOut[at] || !e.Overlaps(times)
			at++
		})
	}
	for i, group := range groups {
		if !isRuledOut[i] {
			left = append(left, group)
		}
	}
	return left
}

// scanned describes one scan, or the lack of any if info is nil.
func (f *fileScan) scanned(info tree.Node) engine.Scanned {
	rows, opening := float64(f.Rows), fileCost*float64(len(f.Kept))
	t := engine.Scanned{ValueCost: decodedValueCost, Scan: contract.Scan{Rows: rows, Blocks: math.Ceil(float64(f.positions.end) / engine.VectorRows)}}
	t.IsWhole = f.IsWhole
	if f.blocks != nil {
		t.Blocks, t.FixedCount = float64(len(f.blocks.blocks)), true
	}
	// DuckDB answers a bare count from the footers.
	if t.Seek = widthOf(info) <= 1 || rows == 0; t.Seek {
		return t
	}
	t.Window = min(1, max(rowsOf(f.window(info)), engine.VectorRows)/rows)
	t.Prunes, t.Selected = info.Count("Filters") > 1 && f.blocks == nil, t.Window*rows
	decoding := decodedValueCost * rows * widthOf(info)
	t.WholeCost, t.Cost, t.ScansAll = opening+decoding, opening+t.Window*decoding, f.blocks == nil
	t.OnlyWindow = t.Window < 1 && info.Count("Filters") == 2 // the other is the tag
	t.HasBlindFilter = !t.OnlyWindow
	return t
}

func (p *plan) SampleCost(_ context.Context, statement contract.Statement, rates []float64) (float64, error) {
	return p.SampleCostWith(statement, rates, func(table int, perValue float64) float64 {
		if f := p.files[table]; f != nil {
			return f.drawCost(p.Table(table), rates[table], perValue)
		}
		return p.Table(table).DrawCost(rates[table], perValue)
	}), nil
}

// Sharer reads files through the session that checks them for changes.
func (p *plan) Sharer(table int) contract.Sharer { return p.SharerThrough(table, p.session) }

// drawCost is that of drawing a share of a scan's rows, where each value costs perValue once it is decoded.
func (f *fileScan) drawCost(t engine.Scanned, rate, perValue float64) float64 {
	opening, b := fileCost*float64(len(f.Kept)), f.blocks
	if b == nil {
		// The engine's sampler stands above the scan, which then skips nothing.
		return t.WholeCost + (t.WholeCost-opening)/decodedValueCost*(perValue-1)*rate
	}
	// A file is opened, and a row group decoded, once for each of its pieces that is drawn.
	decoding := t.Cost - opening
	keeping := decoding / decodedValueCost * (perValue - 1)
	drawn := rate * (fileCost*float64(b.pieces) + decoding*b.perGroup + keeping)
	return drawn + branchCost*float64(b.ranges) + (decoding+keeping)*b.exactRows/t.Rows
}
