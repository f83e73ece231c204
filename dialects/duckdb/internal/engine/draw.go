package engine

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Draw never uses REPEATABLE: with several threads, a seeded sample is not independent by block.
// Vectors start at their row group, so where row groups are short they straddle two units.
func (p *Plan) Draw(ctx context.Context, table int, request contract.Request) (contract.Draw, error) {
	t, rate := p.tables[table], request.Strata.Share()
	if request.Method == contract.SingleRows {
		return p.DrawRows(request, t.relation.Name.SQL(sqltree.DoubleQuote), "", "hash(rowid)"), nil
	}
	var design contract.Design = contract.Independent{Rate: rate, Straddles: true}
	unit, needsCount := vectorNumber, false
	if request.Method == contract.Blocks && t.Rows > 0 {
		before, err := p.session.rowsBefore(ctx, t.relation, request.ByPosition)
		if err != nil {
			return contract.Draw{}, err
		}
		design, needsCount = contract.Counted{Rate: rate, TableRows: t.Rows, BlockRows: VectorRows, RowsBefore: before}, !request.SelfCounting
	}
	all := func(unit string) string {
		return "SELECT " + request.SelectList(sqltree.DoubleQuote, unit) + " FROM " + t.relation.Name.SQL(sqltree.DoubleQuote)
	}
	query := all(unit)
	if rate < 1 {
		query += fmt.Sprintf(" TABLESAMPLE SYSTEM(%s%%)", strconv.FormatFloat(100*rate, 'f', -1, 64))
	}
	sampled, exact := contract.Parts(request.Tails)
	beside, cost := " WHERE "+sampled, 0.0
	for i, condition := range exact {
		beside += " UNION ALL " + all(fmt.Sprintf("%d - (%s)", contract.TailUnit, vectorNumber)) + " WHERE " + condition
		cost += request.Tails[i].Cost
	}
	draw := contract.Draw{Design: design, Source: contract.Source{From: "(" + query + beside + ")"}, TailCost: cost}
	source, name := &draw.Source, request.Unit+"_draw"
	joins := p.JoinsOf(request)
	if needsCount || joins > 0 {
		source.From = "(FROM " + name + beside + ")"
		source.Stored = &contract.Stored{Name: name, Query: query, Unit: request.Unit, Joins: joins, AsTable: source.From}
	}
	if needsCount {
		source.Sizes = name
	}
	if joins > 0 {
		// DuckDB expects no rows of a stored sample, and would build its hash tables on them. The last
		// branch is empty, and is expected to have as many rows as the sample does.
		source.From = fmt.Sprintf("(FROM %s%s UNION ALL (%s WHERE rowid < 0 LIMIT %.0f))", name, beside, all(unit), 1+rate*t.Rows)
		// If every aggregate were of an unsampled table, DuckDB would total all of that before the join.
		source.UnitAggregate = "max"
	}
	return draw, nil
}

// DrawRows answers a request for single rows of base. place is SQL that gives each row a UBIGINT of its own.
func (p *Plan) DrawRows(request contract.Request, base, briefBase, place string) contract.Draw {
	draw := contract.DrawRows(request, p.session.Syntax(), base, briefBase, mixed(place, fmt.Sprintf("CAST(%d AS UBIGINT)", request.Rand.Int64())))
	if p.JoinsOf(request) > 0 {
		draw.Source.UnitAggregate = "max"
	}
	return draw
}

// JoinsOf counts the joins whose order matters to a draw.
func (p *Plan) JoinsOf(request contract.Request) int {
	if request.Thinned {
		return 0
	}
	return p.joins
}

var vectorNumber = fmt.Sprintf("rowid >> %d", VectorBits)

// rowsBefore returns a function that counts a table's rows before a vector. Where rows have been deleted
// that takes a scan of the row ids, and unless it is wanted the function is nil.
func (s *Session) rowsBefore(ctx context.Context, r *Relation, wanted bool) (func(vector int64) float64, error) {
	s.catalog.Lock()
	defer s.catalog.Unlock()
	switch rows := r.rows; {
	case r.dense:
		return func(vector int64) float64 { return min(rows, float64(vector*VectorRows)) }, nil
	case !wanted:
		return nil, nil
	case r.before == nil:
		counts, err := s.Collect(ctx, "SELECT "+vectorNumber+", count(*) FROM "+r.Name.SQL(sqltree.DoubleQuote)+" GROUP BY 1 ORDER BY 1")
		if err != nil {
			return nil, err
		}
		r.before = []float64{0}
		for _, count := range counts {
			sum := r.before[len(r.before)-1]
			r.before = append(append(r.before, slices.Repeat([]float64{sum}, int(count[0].Int)+1-len(r.before))...), sum+float64(count[1].Int))
		}
	}
	before := r.before
	return func(vector int64) float64 { return before[min(int(vector), len(before)-1)] }, nil
}

// Sample allows for DuckDB's having no statistics of a sampled scan, without which it joins tables in
// the order written. Unless that order starts from the sample, the sample goes into a temporary table,
// which takes longer but has statistics.
func (s *Session) Sample(ctx context.Context, statement contract.Statement) (rowset.Rows, error) {
	sql, shown, sources := statement.SQL(), s.shown(statement), statement.Sources()
	if !slices.ContainsFunc(sources, func(source contract.Source) bool { return source.Stored != nil && source.Stored.Joins > 1 }) {
		return s.queryAs(ctx, sql, shown)
	}
	operators, err := s.operatorsAs(ctx, sql, shown)
	if err != nil {
		return nil, err
	}
	if _, ordered := startsFromSample(operators); ordered {
		return s.queryAs(ctx, sql, shown)
	}
	statement.Draws = slices.Clone(statement.Draws)
	for i, draw := range statement.Draws {
		if statement.Draws[i], err = s.inTable(ctx, draw); err != nil {
			return nil, err
		}
	}
	return s.queryAs(ctx, statement.SQL(), s.shown(statement))
}

// inTable copies a stored draw into a temporary table, and returns the draw that reads that.
func (s *Session) inTable(ctx context.Context, draw contract.Draw) (contract.Draw, error) {
	stored := draw.Source.Stored
	if stored == nil {
		return draw, nil
	}
	create := contract.Statement{Draws: []contract.Draw{draw}, Print: func(sources []contract.Source) string {
		return keeping(stored.Name, sources[0].Stored.Query, stored.Unit)
	}}
	s.record(s.shown(create))
	_, err := s.conn.ExecContext(ctx, create.SQL(), nil)
	draw.Source.From, draw.Source.Stored = stored.AsTable, nil
	draw.Brief, draw.BriefStored = "", ""
	return draw, err
}

// startsFromSample reports whether a plan reads a stored CTE, and whether each of its joins is on an
// equality and takes rows that come from one.
func startsFromSample(operator tree.Node) (reads, ordered bool) {
	reads, ordered = operator.Text("name") == "CTE_SCAN", true
	for _, child := range operator.Children("children") {
		childReads, childOrdered := startsFromSample(child)
		reads, ordered = reads || childReads, ordered && childOrdered
	}
	return reads, ordered && (!isJoin(operator) || reads && operator.Text("name") == "HASH_JOIN")
}

// keeping prints the statement that keeps a query's rows in a temporary table. number is one of its columns, an
// integer. The join on it drops no row. It frees DuckDB from keeping their order, so that it inserts in parallel.
func keeping(table, query, number string) string {
	return fmt.Sprintf("CREATE OR REPLACE TEMP TABLE %s AS FROM (%s) SEMI JOIN (VALUES (0), (1)) AS bits(%[3]sbit) ON coalesce(%[4]s, 0) & 1 = %[3]sbit",
		table, query, sqltree.Prefix, number)
}
