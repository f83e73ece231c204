package postgres

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// operator is a node of EXPLAIN's output.
type operator struct {
	Type        string  `json:"Node Type"`
	Provider    string  `json:"Custom Plan Provider"`
	Cost        float64 `json:"Total Cost"`
	Rows        float64 `json:"Plan Rows"`
	Parallel    bool    `json:"Parallel Aware"`
	Workers     float64 `json:"Workers Planned"`
	Schema      string
	Relation    string `json:"Relation Name"`
	IndexCond   string `json:"Index Cond"`
	Plans       []operator
	Distributed *distributedQuery `json:"Distributed Query"`
}

type explained []struct{ Plan operator }

// The allow-list of plan nodes. The names are those of ExplainNode in PostgreSQL's explain.c.
var (
	// plainScans read the rows that are stored in the relation that they name, and no others.
	plainScans = []string{"Seq Scan", "Sample Scan", "Index Scan", "Index Only Scan", "Bitmap Heap Scan", "Tid Scan", "Tid Range Scan"}
	// plainSteps read no stored rows but through the nodes below them.
	plainSteps = []string{
		"Aggregate", "Append", "Bitmap Index Scan", "BitmapAnd", "BitmapOr", "CTE Scan", "Function Scan", "Gather", "Gather Merge",
		"Group", "Hash", "Hash Join", "Incremental Sort", "Limit", "Materialize", "Memoize", "Merge Append", "Merge Join",
		"Nested Loop", "ProjectSet", "Recursive Union", "Result", "SetOp", "Sort", "Subquery Scan", "Table Function Scan",
		"Unique", "Values Scan", "WindowAgg", "WorkTable Scan",
	}
	// plainProviders are TimescaleDB's custom scans that only append the chunks below them.
	plainProviders = []string{"ChunkAppend", "ConstraintAwareAppend"}
)

const foreignScan = "Foreign Scan"

// survey is what a plan reads, and at what cost.
type survey struct {
	cost float64
	// distributedCost replaces cost under Citus, whose own is a constant.
	distributedCost float64
	reads           []read
	// unnamed has the nodes outside the allow-list that do not say what they read.
	unnamed []string
	// gathers is set if Citus moves sampled rows between nodes.
	gathers bool
}

// read is one scan of a stored table.
type read struct {
	schema, name string
	// shard is the number of the Citus shard that it names, or 0 for a local table.
	shard int64
	seek  bool
	// rows is how many the planner expects of one pass.
	rows float64
	// through is the node outside the allow-list that makes the scan or stands above it, if any.
	through string
}

// place is where an operator runs.
type place struct {
	worker bool
	moved  bool // its rows leave the worker without being totalled
	// workers is the number that share a parallel scan with their leader.
	workers float64
	below   string // the nearest node above it that is outside the allow-list
}

func (s *session) survey(ctx context.Context, statement contract.Statement, m mode) (*survey, error) {
	const explain = "EXPLAIN (FORMAT JSON, VERBOSE) "
	rows, err := s.collect(ctx, explain+statement.Outline(), explain+statement.Brief(), m)
	switch {
	case err != nil:
		return nil, err
	case len(rows) != 1:
		return nil, errUnreadablePlan
	}
	return readPlan([]byte(rows[0][0].Text))
}

var errUnreadablePlan = contract.Refusal("the server's plan for the query could not be read")

// readPlan surveys the output of EXPLAIN (FORMAT JSON, VERBOSE).
func readPlan(text []byte) (*survey, error) {
	var plans explained
	if json.Unmarshal(text, &plans) != nil || len(plans) != 1 || plans[0].Plan.Type == "" {
		return nil, errUnreadablePlan
	}
	result := &survey{}
	result.add(plans[0].Plan, place{})
	result.cost = cmp.Or(result.distributedCost, plans[0].Plan.Cost)
	return result, nil
}

func (s *survey) add(op operator, at place) {
	node := cmp.Or(op.Provider, op.Type, "a node without a type")
	switch {
	case slices.Contains(plainSteps, op.Type), slices.Contains(plainProviders, op.Provider):
	case op.Provider == citusScan && op.Distributed != nil:
		s.addDistributed(op.Distributed, at)
	case op.Relation == "":
		s.unnamed, at.below = append(s.unnamed, node), node
	default:
		if !slices.Contains(plainScans, op.Type) {
			at.below = node
		}
		seek := op.IndexCond != "" || op.Type == "Bitmap Heap Scan" || strings.HasPrefix(op.Type, "Tid")
		r := read{schema: op.Schema, name: op.Relation, seek: seek, through: at.below}
		if r.rows = op.Rows; op.Parallel {
			r.rows *= 1 + at.workers
		}
		if at.worker {
			r.shard = shardNumber(op.Relation)
		}
		s.reads = append(s.reads, r)
		s.gathers = s.gathers || op.Type == "Sample Scan" && at.moved
	}
	at.moved, at.workers = at.moved && op.Type != "Aggregate", max(at.workers, op.Workers)
	for _, child := range op.Plans {
		s.add(child, at)
	}
}
