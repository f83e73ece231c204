package duckdb

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const materialized = " AS MATERIALIZED "

// Draw never uses REPEATABLE: with several threads, a seeded sample is not independent by block.
// Vectors start at their row group, so where row groups are short they straddle two units.
func (p *plan) Draw(_ context.Context, table int, request contract.Request) (contract.Draw, error) {
	t := p.tables[table]
	draw := contract.Draw{Rate: request.Rate, Straddles: true}
	method, unit := "SYSTEM", fmt.Sprintf("rowid >> %d", vectorBits)
	switch request.Method {
	case contract.Blocks:
		draw.Size = t.Rows
	case contract.SingleRows:
		method, unit = "BERNOULLI", fmt.Sprintf("CAST(hash(rowid) %% %d AS BIGINT)", contract.Pools)
		draw.Straddles, draw.UnitSizes = false, contract.Equal(contract.Pools, 1)
	}
	whole := "SELECT " + request.SelectList(sqltree.DoubleQuote, unit) + " FROM " + t.name.SQL(sqltree.DoubleQuote)
	draw.Source = "(" + whole + ")"
	if request.Rate < 1 {
		draw.Source = fmt.Sprintf("(%s TABLESAMPLE %s(%s%%))", whole, method, strconv.FormatFloat(100*request.Rate, 'f', -1, 64))
	}
	name, needsCount := request.Unit+"_draw", draw.Size > 0 && !request.SelfCounting
	if needsCount || p.joins > 0 {
		draw.With, draw.Source = name+materialized+draw.Source, name
	}
	if needsCount {
		draw.Counted = name
	}
	if p.joins > 0 {
		// DuckDB expects no rows of a stored sample, and would build its hash tables on them. The second
		// branch is empty, and is expected to have as many rows as the sample does.
		draw.Source = fmt.Sprintf("(FROM %s UNION ALL (%s WHERE rowid < 0 LIMIT %.0f))", name, whole, 1+request.Rate*t.Rows)
		// If every aggregate were of an unsampled table, DuckDB would total all of that before the join.
		draw.UnitAggregate = "max"
	}
	return draw, nil
}

// Sample allows for DuckDB's having no statistics of a sampled scan, without which it joins tables in
// the order written. Unless that order starts from the sample, the sample goes into a temporary table,
// which takes longer but has statistics.
func (s *session) Sample(ctx context.Context, sql string, draws []contract.Draw) (rowset.Rows, error) {
	if s.joins < 2 {
		return s.Query(ctx, sql)
	}
	operators, err := s.explain(ctx, sql)
	if err != nil {
		return nil, err
	}
	if _, ordered := startsFromSample(operators); ordered {
		return s.Query(ctx, sql)
	}
	for _, draw := range draws {
		name, query, _ := strings.Cut(draw.With, materialized)
		// The join drops no row. It frees DuckDB from keeping their order, so that it inserts in parallel.
		create := fmt.Sprintf("CREATE OR REPLACE TEMP TABLE %s_table AS FROM %s SEMI JOIN (VALUES (0), (1)) AS bits(%[3]sbit) ON %[4]s & 1 = %[3]sbit",
			name, query, sqltree.Prefix, strings.TrimSuffix(name, "_draw"))
		s.record(create)
		if _, err := s.conn.ExecContext(ctx, create, nil); err != nil {
			return nil, err
		}
		sql = strings.NewReplacer(draw.With, name+" AS NOT MATERIALIZED (FROM "+name+"_table)", draw.Source, name).Replace(sql)
	}
	return s.Query(ctx, sql)
}

// startsFromSample reports whether a plan reads a stored CTE, and whether each of its joins is on an
// equality and takes rows that come from one.
func startsFromSample(operator node) (reads, ordered bool) {
	reads, ordered = operator.text("name") == "CTE_SCAN", true
	for _, child := range operator.children("children") {
		childReads, childOrdered := startsFromSample(child)
		reads, ordered = reads || childReads, ordered && childOrdered
	}
	return reads, ordered && (!isJoin(operator) || reads && operator.text("name") == "HASH_JOIN")
}
