package postgres

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// operator is a node of EXPLAIN's output.
type operator struct {
	Type        string  `json:"Node Type"`
	Cost        float64 `json:"Total Cost"`
	Schema      string
	Relation    string `json:"Relation Name"`
	IndexCond   string `json:"Index Cond"`
	Plans       []operator
	Distributed *distributedQuery `json:"Distributed Query"`
}

type explained []struct{ Plan operator }

// survey is what a plan reads, and at what cost.
type survey struct {
	cost float64
	// distributedCost replaces cost under Citus, whose own is a constant.
	distributedCost float64
	reads           []read
	// gathers is set if Citus moves sampled rows between nodes.
	gathers bool
}

// read is one scan of a stored table.
type read struct {
	schema, name string
	seek         bool
	// tasks is the number of shards that the scan stands for, or 0 for a local table.
	tasks float64
}

func (s *session) survey(ctx context.Context, sql string, draws []contract.Draw) (*survey, error) {
	sql = "EXPLAIN (FORMAT JSON, VERBOSE) " + sql
	rows, err := s.collect(ctx, sql, contract.Brief(sql, draws), draws != nil)
	if err != nil {
		return nil, err
	}
	var plans explained
	if len(rows) != 1 || json.Unmarshal([]byte(rows[0][0].Text), &plans) != nil || len(plans) != 1 {
		return nil, contract.Refusal("the server's plan for the query could not be read")
	}
	result := &survey{cost: plans[0].Plan.Cost}
	result.add(plans[0].Plan, place{})
	if result.distributedCost > 0 {
		result.cost = result.distributedCost
	}
	return result, nil
}

func (s *survey) add(op operator, at place) {
	if op.Relation != "" {
		seek := op.IndexCond != "" || op.Type == "Bitmap Heap Scan" || strings.HasPrefix(op.Type, "Tid")
		s.reads = append(s.reads, read{op.Schema, at.tableOf(op.Relation), seek, at.tasks})
		s.gathers = s.gathers || op.Type == "Sample Scan" && at.moved
	}
	at.moved = at.moved && op.Type != "Aggregate"
	for _, child := range op.Plans {
		s.add(child, at)
	}
	if op.Distributed != nil {
		s.addDistributed(op.Distributed)
	}
}

type plan struct {
	session *session
	cost    float64
	tables  []scanned
	// drawn has the draws that may be in the next statement to be costed.
	drawn []contract.Draw
}

type scanned struct {
	contract.Scan
	name   sqltree.Name
	leaves []leaf
}

// leaf is a table that has pages of its own.
type leaf struct {
	name  sqltree.Name
	pages int64
}

// leavesSQL sizes the tables, and those of their descendants that the plan reads. It runs after the
// snapshot was taken and EXPLAIN locked them, so every row that we can see is within that size.
// A table that was never analysed gets its rows per page from the widths of its columns.
const leavesSQL = `WITH RECURSIVE tree(i, oid) AS (VALUES %s UNION SELECT i, inhrelid FROM pg_inherits JOIN tree ON inhparent = tree.oid)
SELECT i, n.nspname::text, c.relname::text, CASE c.relkind WHEN 'f' THEN 'foreign' ELSE am.amname::text END,
has_table_privilege(c.oid, 'SELECT') AND has_schema_privilege(n.oid, 'USAGE') AND NOT EXISTS
 (SELECT FROM tree t JOIN pg_class s ON s.oid = t.oid WHERE t.i = tree.i AND s.relrowsecurity),
CASE WHEN c.relpages > 0 AND c.reltuples > 0 THEN c.reltuples::float8 / c.relpages ELSE %d::float8 /
 (SELECT 28 + coalesce(sum(CASE WHEN attlen > 0 THEN attlen ELSE 16 END), 0) FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0) END,
%s FROM tree JOIN pg_class c ON c.oid = tree.oid JOIN pg_namespace n ON n.oid = c.relnamespace LEFT JOIN pg_am am ON am.oid = c.relam
WHERE c.relkind <> 'p' AND c.relname IN (%s) ORDER BY i, c.oid`

// localSize gives a leaf's bytes and shards.
const localSize = "pg_relation_size(c.oid), 0::int8"

func (s *session) Explain(ctx context.Context, sql string, tables []*contract.Table) (contract.Plan, error) {
	exact, err := s.survey(ctx, sql, nil)
	if err != nil {
		return nil, err
	}
	p := &plan{session: s, cost: exact.cost, tables: make([]scanned, len(tables))}
	roots, names := make([]string, len(tables)), []string{"''"}
	for i, table := range tables {
		p.tables[i] = scanned{name: table.Name, Scan: contract.Scan{Seek: true, FixedCount: s.version >= tidRangeVersion}}
		roots[i] = fmt.Sprintf("(%d, %d::oid)", i, s.oid(table))
	}
	reads := map[[2]string]read{}
	for _, r := range exact.reads {
		key := [2]string{r.schema, r.name}
		if earlier, seen := reads[key]; seen {
			r.seek, r.tasks = r.seek && earlier.seek, min(r.tasks, earlier.tasks)
		}
		reads[key], names = r, append(names, literal(r.name))
	}
	size := localSize
	if s.citus {
		size = citusSize
	}
	rows, err := s.ask(ctx, fmt.Sprintf(leavesSQL, strings.Join(roots, ", "), s.pageBytes, size, strings.Join(names, ", ")))
	for _, row := range rows {
		if r, ok := reads[[2]string{row[1].Text, row[2].Text}]; ok {
			p.tables[row[0].Int].addLeaf(r, row[3:], s.pageBytes)
		}
	}
	return p, err
}

func (t *scanned) addLeaf(r read, facts []rowset.Value, pageBytes int64) {
	storage, direct, rowsPerPage, pages, shards := facts[0].Text, facts[1].Int != 0, facts[2].Float, facts[3].Int/pageBytes, facts[4].Int
	blocks := float64(pages)
	switch {
	case storage != "heap":
		t.Obstacle = fmt.Sprintf("has %s storage (in %s), which has no pages to sample", storage, r.name)
	case shards < 0:
		t.Obstacle = "is a Citus reference or local table, which is not spread over the workers"
	case shards > 0:
		blocks *= min(1, r.tasks/float64(shards))
	}
	t.leaves = append(t.leaves, leaf{sqltree.Name{r.schema, r.name}, pages})
	// Pages can be chosen only in leaves that need not be read through their parent or through Citus.
	t.FixedCount = t.FixedCount && direct && shards == 0
	t.Blocks, t.Rows, t.Seek = t.Blocks+blocks, t.Rows+blocks*rowsPerPage, t.Seek && r.seek
}

func (p *plan) Cost() float64                { return p.cost }
func (p *plan) Scan(table int) contract.Scan { return p.tables[table].Scan }

func (p *plan) SampleCost(ctx context.Context, sql string, _ []float64) (float64, error) {
	sample, err := p.session.survey(ctx, sql, p.drawn)
	switch {
	case p.session.citus && hasCode(err, "0A000"):
		return 0, contract.Refusal("Citus will not push the sampled query down to its workers: " + err.Error())
	case err != nil:
		return 0, err
	case sample.gathers:
		return 0, contract.Refusal("Citus would move the sampled rows between nodes; join on the distribution column or to reference tables")
	}
	return sample.cost, nil
}
