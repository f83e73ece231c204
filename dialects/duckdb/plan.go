package duckdb

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	vectorRows      = 2048
	vectorsPerGroup = 60
	// A sampled value costs more than a scanned one: it is read before any filter, and stored.
	sampledValueCost = 2.5
	// groupCost is what touching a row group costs, as a share of scanning it.
	groupCost = 0.03
)

// plan counts cost in values read, since DuckDB's plans carry none.
type plan struct {
	total  float64
	joins  int
	tables []scanned
}

type scanned struct {
	contract.Scan
	name sqltree.Name
	cost float64
}

func (s *session) Explain(ctx context.Context, sql string, tables []*contract.Table) (contract.Plan, error) {
	rows, err := s.collect(ctx, "EXPLAIN (FORMAT JSON) "+sql)
	if err != nil {
		return nil, err
	}
	var operators []any
	if len(rows) == 0 || json.Unmarshal([]byte(rows[len(rows)-1][1].Text), &operators) != nil {
		return nil, contract.Refusal("DuckDB's plan for the query could not be read")
	}
	s.catalog.Lock()
	defer s.catalog.Unlock()
	p := &plan{tables: make([]scanned, len(tables))}
	for i, table := range tables {
		r := s.catalog.find(table.Name)
		if r.rows == 0 {
			count, err := s.collect(ctx, "SELECT count(*) FROM "+r.Name.SQL(sqltree.DoubleQuote))
			if err != nil {
				return nil, err
			}
			r.rows = float64(count[0][0].Int)
		}
		p.tables[i] = scanned{name: r.Name, Scan: contract.Scan{Rows: r.rows, Blocks: math.Ceil(r.estimate / vectorRows), Seek: true}}
	}
	node{"children": operators}.walk(func(operator node) bool {
		if info := operator.child("extra_info"); info["Table"] != nil || info["Function"] != nil {
			p.addScan(s.catalog, info)
		}
		if strings.Contains(operator.text("name"), "JOIN") || operator.text("name") == "CROSS_PRODUCT" {
			p.joins++
		}
		return true
	})
	return p, nil
}

func (p *plan) addScan(c *catalog, info node) {
	rows, _ := parseNumber(info.text("Estimated Cardinality"))
	var read *relation
	for _, r := range c.relations {
		if strings.ReplaceAll(r.Name.String(), `"`, "") == strings.ReplaceAll(info.text("Table"), `"`, "") {
			read = r
		}
	}
	if info.text("Type") == "Index Scan" {
		read = nil
	}
	if read != nil {
		rows = read.estimate
	}
	cost := rows * float64(1+info.count("Projections")+info.count("Filters"))
	p.total += cost
	for i := range p.tables {
		if t := &p.tables[i]; read != nil && t.Seek && c.find(t.name) == read {
			t.Seek, t.Prunes, t.cost = false, info.count("Filters") > 0, cost
			return
		}
	}
}

func (p *plan) Cost() float64                { return p.total }
func (p *plan) Scan(table int) contract.Scan { return p.tables[table].Scan }

func (p *plan) SampleCost(_ context.Context, _ string, rates []float64) (float64, error) {
	cost := p.total
	for i, rate := range rates {
		if rate < 1 {
			touched := 1 - math.Pow(1-rate, vectorsPerGroup)
			cost -= p.tables[i].cost * (1 - sampledValueCost*rate - groupCost*touched)
		}
	}
	return cost, nil
}

// Draw never uses REPEATABLE: with several threads, a seeded sample is not independent by block.
// Vectors start at their row group, so where row groups are short they straddle two units.
func (p *plan) Draw(_ context.Context, table int, request contract.Request) (contract.Draw, error) {
	t := p.tables[table]
	draw := contract.Draw{Rate: request.Rate, Straddles: true}
	method, unit := "SYSTEM", fmt.Sprintf("rowid // %d", vectorRows)
	if request.Method == contract.SingleRows {
		method, unit = "BERNOULLI", fmt.Sprintf("CAST(hash(rowid) %% %d AS BIGINT)", contract.Pools)
		draw.Straddles, draw.UnitSizes = false, contract.Equal(contract.Pools, 1)
	}
	draw.Source = "(SELECT " + request.SelectList(sqltree.DoubleQuote, unit) + " FROM " + t.name.SQL(sqltree.DoubleQuote)
	if request.Rate < 1 {
		draw.Source += fmt.Sprintf(" TABLESAMPLE %s(%s%%)", method, strconv.FormatFloat(100*request.Rate, 'f', -1, 64))
	}
	draw.Source += ")"
	switch name := request.Unit + "_draw"; {
	case p.joins > 0:
		// A sampled scan has no statistics, and without them DuckDB joins in the order written.
		draw.Setup, draw.Source = "CREATE OR REPLACE TEMP TABLE "+name+" AS "+draw.Source, name
	case request.Method == contract.Blocks:
		draw.With, draw.Source = name+" AS MATERIALIZED "+draw.Source, name
	}
	if request.Method == contract.Blocks {
		draw.Counted, draw.Size = draw.Source, t.Rows
	}
	return draw, nil
}
