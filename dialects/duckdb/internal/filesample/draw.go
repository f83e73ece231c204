package filesample

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/filetable"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// fileColumn has each row's path. DuckDB's file_index would not do: it counts only the files that filters leave.
const fileColumn = sqltree.Prefix + "file"

// filesPerRead bounds a list of files, in which the path of each vector is looked up.
const filesPerRead = 1024

// read is one SELECT on some files, in full and as the audit log shows it.
type read struct{ sql, brief string }

func (r read) then(sql string) read { return read{r.sql + sql, r.brief + sql} }

// briefReads is how many reads of one draw the audit log shows.
const briefReads = 4

func union(reads []read) (all read) {
	for i, r := range reads {
		if i > 0 {
			r = read{" UNION ALL " + r.sql, " UNION ALL " + r.brief}
		}
		if all.sql += r.sql; i < briefReads-1 || i == len(reads)-1 {
			all.brief += r.brief
		} else if i == briefReads-1 {
			all.brief += fmt.Sprintf(" /* and %d more reads */", len(reads)-briefReads)
		}
	}
	return all
}

// numbered is a file, and the number from which the unit of its rows is computed.
type numbered struct {
	*filetable.Footer
	number int64
}

// parts divides files into those that one read can take.
func (f *fileScan) parts(files []numbered) (parts [][]numbered) {
	byKind := map[int][]numbered{}
	for _, file := range files {
		byKind[f.KindOf(file.Footer)] = append(byKind[f.KindOf(file.Footer)], file)
	}
	for _, kind := range slices.Sorted(maps.Keys(byKind)) {
		parts = slices.AppendSeq(parts, slices.Chunk(byKind[kind], filesPerRead))
	}
	return parts
}

// reads selects a request's columns from files. unit is a format for the rows' unit, given their file's number.
func (f *fileScan) reads(request contract.Request, files []numbered, unit, suffix string) (reads []read) {
	for _, part := range f.parts(files) {
		var paths, patterns, numbers []string
		for _, file := range part {
			paths, patterns = append(paths, file.Path), append(patterns, datafile.Escape(file.Path))
			numbers = append(numbers, strconv.FormatInt(file.number, 10))
		}
		selection := func(number, list string) string {
			if !slices.ContainsFunc(part, func(file numbered) bool { return file.number != part[0].number }) {
				number = numbers[0]
			}
			return fmt.Sprintf("SELECT %s FROM %s%s",
				request.SelectList(sqltree.DoubleQuote, "CAST("+fmt.Sprintf(unit, number)+" AS BIGINT)"), f.From(list, f.KindOf(part[0].Footer), fileColumn), suffix)
		}
		number := fmt.Sprintf("CAST(%s AS BIGINT[])[list_position(%s, %s)]", filetable.SplitList(numbers), filetable.SplitList(paths), fileColumn)
		reads = append(reads, read{
			sql:   selection(number, filetable.SplitList(patterns)),
			brief: selection("[/* a number for each file */]", f.briefList(len(part))),
		})
	}
	return reads
}

// everyRow reads the files that the query keeps, with each row's path and its number in the file.
func (f *fileScan) everyRow() read {
	byKind := map[int][]string{}
	for _, file := range f.Kept {
		byKind[f.KindOf(file)] = append(byKind[f.KindOf(file)], datafile.Escape(file.Path))
	}
	var reads []read
	for _, kind := range slices.Sorted(maps.Keys(byKind)) {
		patterns := byKind[kind]
		reads = append(reads, read{f.From(filetable.SplitList(patterns), kind, fileColumn), f.From(f.briefList(len(patterns)), kind, fileColumn)})
	}
	if len(reads) == 1 {
		return reads[0]
	}
	all := union(reads) // each is a query in brackets
	return read{"(" + all.sql + ")", "(" + all.brief + ")"}
}

// briefList stands for a list of files in the audit log.
func (f *fileScan) briefList(files int) string {
	return fmt.Sprintf("[/* %d of the files of %s */]", files, strings.ReplaceAll(f.Written, "*/", "* /"))
}

// byPosition numbers files by where they start, so that each row has a number like a row id.
func (f *fileScan) byPosition(wanted func(*filetable.Footer) bool) (files []numbered) {
	for i, file := range f.Kept {
		if wanted(file) {
			files = append(files, numbered{file, f.positions.starts[i]})
		}
	}
	return files
}

var vectorOfFile = fmt.Sprintf("(%%s + file_row_number) >> %d", engine.VectorBits)

// tailReads reads each tail from the files that may hold its rows, but for those that are read whole anyway.
func (f *fileScan) tailReads(request contract.Request, unit string, whole []*filetable.Footer) (reads []read) {
	_, conditions := contract.Parts(request.Tails)
	for i, tail := range request.Tails {
		holders, known := f.holders[tail.Condition]
		if !known {
			holders = f.Kept
		}
		wanted := map[*filetable.Footer]bool{}
		for _, file := range holders {
			wanted[file] = !slices.Contains(whole, file)
		}
		files := f.byPosition(func(file *filetable.Footer) bool { return wanted[file] })
		if unit == "%s" {
			files = readExactly(files)
		}
		reads = append(reads, f.reads(request, files, unit, " WHERE "+conditions[i])...)
	}
	return reads
}

func readExactly(files []numbered) []numbered {
	for i := range files {
		files[i].number = contract.TailUnit
	}
	return files
}

func (p *plan) Draw(ctx context.Context, table int, request contract.Request) (draw contract.Draw, err error) {
	f := p.files[table]
	var window []stretch
	if f != nil && f.blocks == nil && request.Stretches > 1 {
		window = f.window(p.scans[table])
	}
	switch {
	case f == nil:
		return p.Plan.Draw(ctx, table, request)
	case request.Method == contract.SingleRows:
		return p.DrawRows(request, f.everyRow().sql, f.everyRow().brief, "hash(xor(hash("+fileColumn+"), CAST(file_row_number AS UBIGINT)))"), nil
	case f.blocks != nil:
		draw = f.chosenBlocks(request)
	case len(window) > 0:
		draw = f.roughDraw(request, p.Table(table), window)
	default:
		draw = f.tableSample(request, p.JoinsOf(request))
	}
	for _, tail := range request.Tails {
		draw.TailCost += tail.Cost
	}
	if p.JoinsOf(request) > 0 {
		draw.Source.UnitAggregate = "max" // as for a stored table
	}
	return draw, nil
}

// chosenBlocks reads blocks by their place. DuckDB skips a file's other row groups for one range of row numbers, but not
// for several, so there is a read for each range, of the files in which that was drawn.
func (f *fileScan) chosenBlocks(request contract.Request) contract.Draw {
	seed := request.Rand.Uint64()
	design, picks := pickBlocks(int64(len(f.blocks.blocks)), request, rand.New(rand.NewPCG(seed, 0)))
	// A piece that is drawn again counts again, and is in a later round since a path has one number in a read.
	type branch struct{ n, round int }
	branches, times := map[branch][]numbered{}, map[piece]int{}
	for _, pick := range picks {
		for _, piece := range f.blocks.blocks[pick.Block] {
			at := branch{piece.n, times[piece]}
			branches[at] = append(branches[at], numbered{piece.file, pick.Unit})
			times[piece]++
		}
	}
	sampled, _ := contract.Parts(request.Tails)
	var reads []read
	for _, at := range slices.SortedFunc(maps.Keys(branches), func(a, b branch) int { return cmp.Or(a.n-b.n, a.round-b.round) }) {
		where := " WHERE " + sampled
		if first := int64(at.n) * f.blocks.size; at.n != wholeFile {
			where += fmt.Sprintf(" AND file_row_number >= %d AND file_row_number < %d", first, first+f.blocks.size)
		}
		reads = append(reads, f.reads(request, branches[at], "%s", where)...)
	}
	if reads == nil {
		reads = f.reads(request, []numbered{{Footer: f.Kept[0]}}, "%s", " WHERE false")
	}
	large := readExactly(f.byPosition(func(file *filetable.Footer) bool { return slices.Contains(f.blocks.exact, file) }))
	sample := union(reads)
	all := union(slices.Concat([]read{sample}, f.reads(request, large, "%s", ""), f.tailReads(request, "%s", f.blocks.exact)))
	brief := fmt.Sprintf("(/* %d of %d blocks by seed %d */ %s)", len(picks), len(f.blocks.blocks), seed, all.brief)
	return contract.Draw{Design: design, Source: contract.Source{From: "(" + all.sql + ")"}, Brief: brief}
}

func pickBlocks(blocks int64, request contract.Request, random *rand.Rand) (contract.Design, []contract.Pick) {
	if request.Method == contract.Blocks {
		design := contract.Choose(blocks, request.Strata, request.Units)
		return design, design.Pick(random)
	}
	design := contract.Independent{Rate: request.Strata.Share()}
	var picks []contract.Pick
	for block := range blocks {
		if random.Float64() < design.Rate {
			picks = append(picks, contract.Pick{Block: block, Unit: block})
		}
	}
	return design, picks
}

// tableSample leaves the draw to the engine, which keeps or drops each vector that the scan gives it. A vector has
// up to 2,048 rows of one row group, counted from the group's start, so it can straddle units as those of a table do.
func (f *fileScan) tableSample(request contract.Request, joins int) contract.Draw {
	rate, rows := request.Strata.Share(), float64(f.Rows)
	draw := contract.Draw{Design: contract.Independent{Rate: rate, Straddles: f.positions.straddles}}
	unit, needsCount := vectorOfFile, false
	if request.Method == contract.Blocks {
		draw.Design, needsCount = contract.Counted{Rate: rate, TableRows: rows, BlockRows: engine.VectorRows, RowsBefore: f.positions.rowsBefore}, !request.SelfCounting
	}
	clause := ""
	if rate < 1 {
		clause = " TABLESAMPLE SYSTEM(" + outlier.Digits(100*rate) + "%)"
	}
	sample := union(f.reads(request, f.byPosition(func(*filetable.Footer) bool { return true }), unit, clause))
	sampled, _ := contract.Parts(request.Tails)
	tails := f.tailReads(request, fmt.Sprintf("%d - (%s)", contract.TailUnit, vectorOfFile), nil)
	from, name := read{"FROM (" + sample.sql + ")", "FROM (" + sample.brief + ")"}, request.Unit+"_draw"
	isStored := needsCount || joins > 0
	if isStored {
		from = read{"FROM " + name, "FROM " + name}
	}
	all := union(append([]read{from.then(" WHERE " + sampled)}, tails...))
	if isStored {
		draw.Source.Stored = &contract.Stored{Name: name, Query: sample.sql, Unit: request.Unit, Joins: joins, AsTable: "(" + all.sql + ")"}
		draw.BriefStored = sample.brief
	}
	if needsCount {
		draw.Source.Sizes = name
	}
	if joins > 0 {
		// As for a stored table, an empty branch tells DuckDB how many rows to expect.
		largest := slices.MaxFunc(f.Kept, func(a, b *filetable.Footer) int { return cmp.Compare(a.Rows(), b.Rows()) })
		empty := f.reads(request, []numbered{{Footer: largest}}, "%s", fmt.Sprintf(" WHERE file_row_number < 0 LIMIT %.0f", 1+rate*rows))[0]
		all = union([]read{all, {"(" + empty.sql + ")", "(" + empty.brief + ")"}})
	}
	draw.Source.From, draw.Brief = "("+all.sql+")", "("+all.brief+")"
	return draw
}
