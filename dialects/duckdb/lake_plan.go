package duckdb

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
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

// lakePlan is a plan in which some tables are files. Those have an entry in files, and none of note in plan.
type lakePlan struct {
	*plan
	session *lakeSession
	files   map[int]*fileScan
	// surveyed has every source that could be sampled, whether or not it is among the tables.
	surveyed map[*source]*fileScan
}

// fileScan is what the exact query reads of a source.
type fileScan struct {
	*source
	// kept has the files that the query's filters on partitions leave, and that have rows.
	kept       []*footer
	partitions map[string]partition
	// options are read_parquet's, for any of them.
	options string
	rows    int64
	// blocks is nil where the engine draws vectors.
	blocks    *blockLayout
	positions positions
	// holders has the files that may hold the rows of each tail that has been found, by its condition.
	holders map[string][]*footer
}

// tag is a filter that marks a source's scans in a plan, where they have no name. No row fails it in a statement
// that runs, since it is only in the view while a plan is made.
func tag(source int) string { return fmt.Sprintf("hash(file_row_number) != %d", 7_000_000+source) }

func (s *lakeSession) Explain(ctx context.Context, sql string, tables []*contract.Table) (contract.Plan, error) {
	if len(s.sources) == 0 {
		return s.session.Explain(ctx, sql, tables)
	}
	p, err := s.planFiles(ctx, s.inPlaceOf(sql), tables)
	if err != nil {
		return nil, s.explained(err)
	}
	return p, nil
}

func (s *lakeSession) sourceOf(table *contract.Table) *source {
	if at := slices.IndexFunc(s.sources, func(src *source) bool { return slices.Equal(src.Name, table.Name) }); at >= 0 {
		return s.sources[at]
	}
	return nil
}

func (s *lakeSession) planFiles(ctx context.Context, sql string, tables []*contract.Table) (*lakePlan, error) {
	operators, err := s.explainTagged(ctx, sql)
	if err != nil {
		return nil, err
	}
	scans := s.takeScans(operators)
	stored, err := s.planOf(ctx, operators, slices.DeleteFunc(slices.Clone(tables), func(t *contract.Table) bool { return s.sourceOf(t) != nil }))
	if err != nil {
		return nil, err
	}
	surveyed := map[*source]*fileScan{}
	p := &lakePlan{plan: stored, session: s, files: map[int]*fileScan{}, surveyed: surveyed}
	for _, src := range s.sources {
		if !src.isSampled() {
			continue
		}
		if surveyed[src], err = s.survey(ctx, src, scans[src]); err != nil {
			return nil, err
		}
		for _, info := range scans[src] {
			p.scans = append(p.scans, surveyed[src].scanned(info).cost)
		}
	}
	for i, table := range tables {
		switch src := s.sourceOf(table); {
		case src == nil:
		case surveyed[src] == nil:
			p.tables = slices.Insert(p.tables, i, scanned{Scan: contract.Scan{Obstacle: src.whyNotSampled()}})
		default:
			var info node
			if len(scans[src]) > 0 {
				info, scans[src] = scans[src][0], append(scans[src][1:], scans[src][0])
			}
			p.files[i], p.tables = surveyed[src], slices.Insert(p.tables, i, surveyed[src].scanned(info))
		}
	}
	if len(p.files) > 0 { // the tags and the outlines spoil DuckDB's estimates
		p.forgetRows()
	}
	return p, nil
}

func (src *source) isSampled() bool { return src.whyNotSampled() == "" }

func (src *source) whyNotSampled() string {
	switch {
	case src.Obstacle != "":
		return src.Obstacle
	case src.format() == datafile.CSV:
		return "is CSV, of which every line must be parsed; as Parquet it could be sampled"
	case src.column("file_row_number") != nil:
		return "has a column named file_row_number, which hides the position of its rows"
	}
	return ""
}

// explainTagged plans a query while each source's view has its tag.
func (s *lakeSession) explainTagged(ctx context.Context, sql string) (operators node, err error) {
	define := func(tagged bool) (err error) {
		for i, src := range s.sources {
			view := "CREATE OR REPLACE TEMP VIEW " + sqltree.DoubleQuote(src.name) + " AS FROM " + src.call(src.list())
			if tagged {
				view += " WHERE " + tag(i)
			}
			if src.isSampled() {
				err = errors.Join(err, execute(ctx, s.conn, view))
			}
		}
		return err
	}
	if err := s.abridge(ctx, true); err != nil {
		return nil, err
	}
	if err = define(true); err == nil {
		operators, err = s.explain(ctx, sql)
	}
	return operators, errors.Join(err, define(false))
}

// takeScans returns what a plan says of the scans of each source, and hides them from the survey of stored tables.
func (s *lakeSession) takeScans(operators node) map[*source][]node {
	scans := map[*source][]node{}
	operators.walk(func(operator node) bool {
		info := operator.child("extra_info")
		for i, src := range s.sources {
			if strings.Contains(strings.Join(listed(info, "Filters"), " "), tag(i)) {
				scans[src] = append(scans[src], info)
				delete(info, "Function")
			}
		}
		return true
	})
	return scans
}

// survey finds the files that any of a source's scans reads, and their sizes.
func (s *lakeSession) survey(ctx context.Context, src *source, scans []node) (*fileScan, error) {
	var filters []fileFilter
	for _, info := range scans {
		filters = append(filters, fileFilter{info.text("File Filters"), info.text("Scanning Files")})
	}
	if slices.ContainsFunc(filters, func(f fileFilter) bool { return f.conditions == "" }) {
		filters = nil
	}
	partitions, err := s.partitions(ctx, src, filters)
	if err != nil {
		return nil, err
	}
	var places []int
	for i, file := range src.files {
		if partitions[folderOf(file)].kept {
			places = append(places, i)
		}
	}
	if err := s.measureFiles(ctx, src, places); err != nil {
		return nil, err
	}
	f := &fileScan{source: src, partitions: partitions, options: src.partitionOptions(), holders: map[string][]*footer{}}
	for _, at := range places {
		if file := &src.footers[at]; file.rows() > 0 {
			f.kept, f.rows = append(f.kept, file), f.rows+file.rows()
		}
	}
	f.blocks, f.positions = layOutBlocks(f.kept), positionsOf(f.kept)
	return f, nil
}

// widthOf is the cost of a row in a scan. The tag stands for the row itself.
func widthOf(info node) float64 { return float64(info.count("Projections") + info.count("Filters")) }

// scanned describes one scan, or the lack of any if info is nil.
func (f *fileScan) scanned(info node) scanned {
	rows, opening := float64(f.rows), fileCost*float64(len(f.kept))
	t := scanned{Scan: contract.Scan{Rows: rows, Blocks: math.Ceil(float64(f.positions.end) / vectorRows)}}
	if f.blocks != nil {
		t.Blocks, t.FixedCount = float64(len(f.blocks.blocks)), true
	}
	// DuckDB answers a bare count from the footers.
	if t.Seek = widthOf(info) <= 1 || rows == 0; t.Seek {
		return t
	}
	t.Window = 1
	for _, column := range f.Columns {
		if window := windowOf(column.Name, listed(info, "Filters")); column.Temporal && window != outlier.Everything {
			_, held := f.holding(column, func(e extremes) bool { return e.overlaps(window) })
			t.Window = min(t.Window, max(held, vectorRows)/rows)
		}
	}
	t.Prunes, t.Selected = info.count("Filters") > 1 && f.blocks == nil, t.Window*rows
	decoding := decodedValueCost * rows * widthOf(info)
	t.wholeCost, t.cost, t.ScansAll = opening+decoding, opening+t.Window*decoding, f.blocks == nil
	t.onlyWindow = t.Window < 1 && info.count("Filters") == 2 // the other is the tag
	return t
}

func (p *lakePlan) SampleCost(_ context.Context, statement contract.Statement, rates []float64) (float64, error) {
	return p.sampleCost(statement, rates, func(table int, perValue float64) float64 {
		if f := p.files[table]; f != nil {
			return f.drawCost(p.tables[table], rates[table], perValue)
		}
		return p.tables[table].drawCost(rates[table], perValue)
	}), nil
}

// drawCost is that of drawing a share of a scan's rows, where each value costs perValue once it is decoded.
func (f *fileScan) drawCost(t scanned, rate, perValue float64) float64 {
	opening, b := fileCost*float64(len(f.kept)), f.blocks
	if b == nil {
		// The engine's sampler stands above the scan, which then skips nothing.
		return t.wholeCost + (t.wholeCost-opening)/decodedValueCost*(perValue-1)*rate
	}
	// A file is opened, and a row group decoded, once for each of its pieces that is drawn.
	decoding := t.cost - opening
	keeping := decoding / decodedValueCost * (perValue - 1)
	drawn := rate * (fileCost*float64(b.pieces) + decoding*b.perGroup + keeping)
	return drawn + branchCost*float64(b.ranges) + (decoding+keeping)*b.exactRows/t.Rows
}
