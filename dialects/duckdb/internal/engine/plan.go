package engine

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// A vector is the block that DuckDB reads, and samples, as one.
const (
	VectorBits = 11
	VectorRows = 1 << VectorBits
)

const (
	vectorsPerGroup = 60
	// In a join, a value of any table but the costliest is mostly hashed as well as read.
	hashedValueCost = 2
	// groupCost is what touching a row group costs, as a share of scanning it.
	groupCost = 0.03
	// statementCost is that of planning a statement, and cellCost that of ranking and fetching a row of its
	// result. They were measured at about 4 ms and 2 µs, where a value took 1 ns, or joinedValueTime as long in a join.
	statementCost, cellCost, joinedValueTime = 4e6, 2000, 3
	// keyedScanCost is the share of a join's cost that remains when it is sampled by key: that of the scans.
	keyedScanCost = 0.5
	// streamedValueCost is that of a sampled value that is not stored, and rereadCost what it adds to store
	// the matching rows and read them three times.
	streamedValueCost, rereadCost = 1.3, 3
)

// storedValueCost is the cost of a sampled value after no join, one, and more. It is read before any
// filter, stored, joined in a poorer order, and at last copied into a temporary table. These and the costs
// above are ratios of times in the benchmarks.
var storedValueCost = []float64{2.6, 6, 12}

// Plan is a [contract.Plan] on stored tables. It counts cost in values read, since DuckDB's plans carry none.
type Plan struct {
	session *Session
	// scans has the cost of each scan of the exact query.
	scans  []float64
	joins  int
	tables []Scanned
	// aggregations are in the plan's order, from its root down.
	aggregations []aggregation
}

// Scanned is how the exact query reads one table, and at what cost.
type Scanned struct {
	contract.Scan
	relation *Relation
	// Cost is that of the exact query's scan, and WholeCost that of one which skips nothing.
	Cost, WholeCost float64
	// ValueCost is that of reading one value.
	ValueCost float64
	// OnlyWindow is set if it filters on nothing but a time.
	OnlyWindow bool
}

// Operators returns a node whose children are the roots of a statement's plan.
func (s *Session) Operators(ctx context.Context, sql string) (tree.Node, error) {
	return s.operatorsAs(ctx, sql, sql)
}

// operatorsAs plans sql, and records shown in its place.
func (s *Session) operatorsAs(ctx context.Context, sql, shown string) (tree.Node, error) {
	const explain = "EXPLAIN (FORMAT JSON) "
	result, err := s.queryAs(ctx, explain+sql, explain+shown)
	if err != nil {
		return nil, err
	}
	rows, err := rowset.Collect(result)
	if err != nil {
		return nil, err
	}
	var operators []any
	if len(rows) == 0 || json.Unmarshal([]byte(rows[len(rows)-1][1].Text), &operators) != nil {
		return nil, contract.Refusal("DuckDB's plan for the query could not be read")
	}
	return tree.Node{"children": operators}, nil
}

func isJoin(operator tree.Node) bool {
	return strings.Contains(operator.Text("name"), "JOIN") || operator.Text("name") == "CROSS_PRODUCT"
}

// Explain plans a query on stored tables.
func (s *Session) Explain(ctx context.Context, sql string, tables []*contract.Table) (contract.Plan, error) {
	operators, err := s.Operators(ctx, sql)
	if err != nil {
		return nil, err
	}
	return s.PlanOf(ctx, operators, tables)
}

// PlanOf surveys how a plan's operators read each of some stored tables.
func (s *Session) PlanOf(ctx context.Context, operators tree.Node, tables []*contract.Table) (_ *Plan, err error) {
	s.catalog.Lock()
	defer s.catalog.Unlock()
	p := &Plan{session: s, tables: make([]Scanned, len(tables))}
	for i, table := range tables {
		r := s.catalog.find(table.Name)
		if err := s.count(ctx, r); err != nil {
			return nil, err
		}
		p.tables[i] = Scanned{relation: r, ValueCost: 1, Scan: contract.Scan{IsWhole: true, Rows: r.rows, Blocks: math.Ceil(r.estimate / VectorRows), Seek: true}}
	}
	operators.Walk(func(operator tree.Node) bool {
		if info := operator.Child("extra_info"); err == nil && (info["Table"] != nil || info["Function"] != nil) {
			err = p.addScan(ctx, info)
		}
		p.aggregations = append(p.aggregations, aggregationsOf(operator)...)
		if isJoin(operator) {
			p.joins++
		}
		return true
	})
	return p, err
}

// count finds a table's rows, and whether their ids have no gaps, unless that is known. The catalog must be locked.
func (s *Session) count(ctx context.Context, r *Relation) error {
	if r.rows > 0 {
		return nil
	}
	name := r.Name.SQL(sqltree.DoubleQuote)
	counts, err := s.Collect(ctx, fmt.Sprintf("SELECT (SELECT count(*) FROM %s), (SELECT count(*) FROM %[1]s WHERE rowid >= %.0f)", name, r.estimate))
	if err == nil {
		r.rows = float64(counts[0][0].Int)
		r.dense = r.rows == r.estimate && counts[0][1].Int == 0
	}
	return err
}

func (p *Plan) addScan(ctx context.Context, info tree.Node) (err error) {
	rows, _ := parseNumber(info.Text("Estimated Cardinality"))
	var read *Relation
	for _, r := range p.session.catalog.relations {
		if strings.ReplaceAll(r.Name.String(), `"`, "") == strings.ReplaceAll(info.Text("Table"), `"`, "") {
			read = r
		}
	}
	if info.Text("Type") == "Index Scan" {
		read = nil
	}
	if read != nil {
		rows = read.estimate
	}
	cost := rows * float64(1+info.Count("Projections")+info.Count("Filters"))
	if at := slices.IndexFunc(p.tables, func(t Scanned) bool { return read != nil && t.Seek && t.relation == read }); at >= 0 {
		filters, t := info.Listed("Filters"), &p.tables[at]
		if t.Window, err = p.session.windowShare(ctx, read, filters); t.Window < 1 {
			t.Window = max(t.Window, vectorsPerGroup/t.Blocks) // a scan reads whole row groups
		}
		t.Seek, t.Prunes, t.Selected, t.WholeCost, t.Cost = false, len(filters) > 0, t.Window*t.Rows, cost, min(1, t.Window)*cost
		cost, t.OnlyWindow = t.Cost, t.Window < 1 && len(filters) == 1
		t.HasBlindFilter = !t.OnlyWindow
	}
	p.scans = append(p.scans, cost)
	return err
}

// weighted is what a scan costs in this plan.
func (p *Plan) weighted(cost float64) float64 {
	if p.joins > 0 && cost < slices.Max(p.scans) {
		return hashedValueCost * cost
	}
	return cost
}

func (p *Plan) scanCost() (total float64) {
	for _, cost := range p.scans {
		total += p.weighted(cost)
	}
	return total
}

// Cost is that of the exact query.
func (p *Plan) Cost() float64 {
	aggregating, _ := p.aggregationCosts(0)
	return p.scanCost() + aggregating
}

// Scan describes how the exact query reads a table.
func (p *Plan) Scan(table int) contract.Scan { return p.tables[table].Scan }

// Table returns one of the plan's tables, by its place.
func (p *Plan) Table(table int) Scanned { return p.tables[table] }

// InsertTable puts a table that is not stored among the plan's, at a place. The caller must answer for its draws,
// tails and profile, and give the cost of its scans to [Plan.AddScanCost].
func (p *Plan) InsertTable(at int, t Scanned) { p.tables = slices.Insert(p.tables, at, t) }

// AddScanCost counts a scan that was hidden from [Session.PlanOf] in the cost of the exact query.
func (p *Plan) AddScanCost(cost float64) { p.scans = append(p.scans, cost) }

// SampleCost prices a statement that draws from stored tables.
func (p *Plan) SampleCost(_ context.Context, statement contract.Statement, rates []float64) (float64, error) {
	return p.SampleCostWith(statement, rates, func(table int, perValue float64) float64 { return p.tables[table].DrawCost(rates[table], perValue) }), nil
}

// DrawCost is that of drawing a share of a table's vectors, where each value costs perValue times what it does in a scan.
func (t Scanned) DrawCost(rate, perValue float64) float64 {
	return t.WholeCost * (perValue*rate + groupCost*(1-math.Pow(1-rate, vectorsPerGroup)))
}

// sieveCost is that of drawing some of a table's rows, which skips only what the exact query does.
func (t Scanned) sieveCost() float64 {
	return t.Cost + hashCost*t.Selected
}

// QueryCost takes another query on the tables to scan and to group as the exact one does, and to compute nothing.
func (p *Plan) QueryCost(context.Context, string) (float64, error) {
	withoutSpread := *p
	withoutSpread.aggregations = slices.Clone(p.aggregations)
	for i := range withoutSpread.aggregations {
		withoutSpread.aggregations[i].spread = 0
	}
	return withoutSpread.Cost(), nil
}

// SampleCostWith prices a statement, given what it costs to draw from each table.
func (p *Plan) SampleCostWith(statement contract.Statement, rates []float64, drawCost func(table int, perValue float64) float64) float64 {
	_, sampled := p.aggregationCosts(statement.Matching)
	fixed := statementCost + cellCost*statement.Rows
	if p.joins > 0 {
		fixed /= joinedValueTime
	}
	cost, perValue := p.scanCost()+slices.Min(rates)*sampled+fixed, streamedValueCost
	for _, draw := range statement.Draws {
		if _, byKey := draw.Design.(contract.Keyed); byKey {
			return keyedScanCost*p.Cost() + fixed
		}
		if draw.Sieve != nil {
			drawCost = func(table int, _ float64) float64 { return p.tables[table].sieveCost() }
			cost += pooledRowCost * draw.Sieve.Rate() * draw.Sieve.Selection.Rows
		} else if look, isPooled := draw.Design.(contract.Pooled); isPooled {
			cost += pooledRowCost * look.Rate * p.tables[slices.Index(rates, slices.Min(rates))].Selected
		}
		if draw.Cost > 0 {
			drawCost = func(int, float64) float64 { return draw.Cost }
		}
		cost += draw.TailCost
		if draw.Source.Stored != nil {
			perValue = storedValueCost[min(p.joins, len(storedValueCost)-1)]
		}
	}
	if statement.Rereads {
		perValue += rereadCost
	}
	for i, t := range p.tables {
		if rates[i] < 1 && t.Cost > 0 {
			cost += p.weighted(t.Cost) * (drawCost(i, perValue)/t.Cost - 1)
		}
	}
	return cost * p.scale(statement)
}

// scale allows for what a pilot has shown, which changes the exact query's cost too. Only the ratio of the two counts.
func (p *Plan) scale(statement contract.Statement) float64 {
	exact, _ := p.aggregationCosts(statement.Matching)
	return p.Cost() / max(1, p.scanCost()+exact)
}

func parseNumber(text string) (float64, error) {
	return strconv.ParseFloat(strings.Trim(text, `"`), 64)
}
