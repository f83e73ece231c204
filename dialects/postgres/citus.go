package postgres

import (
	"encoding/json"
	"strings"
)

// citusSize is localSize where a leaf may be distributed. Its bytes are those of one copy of each
// shard, and it has -1 shards if Citus keeps it whole.
const citusSize = `coalesce((SELECT citus_relation_size(c.oid) * count(DISTINCT shardid) / count(*) FROM pg_dist_shard
 JOIN pg_dist_placement USING (shardid) WHERE logicalrelid = c.oid HAVING count(*) > 0), pg_relation_size(c.oid)),
coalesce((SELECT CASE partmethod WHEN 'n' THEN -1 ELSE (SELECT count(*) FROM pg_dist_shard WHERE logicalrelid = c.oid) END
 FROM pg_dist_partition WHERE logicalrelid = c.oid), 0)`

// distributedQuery is Citus's part of a plan.
type distributedQuery struct {
	Job job
	// Subplans run first, and their results are sent to the nodes.
	Subplans []struct{ PlannedStmt explained }
}

type job struct {
	TaskCount float64 `json:"Task Count"`
	// Tasks shows one task, which stands for all.
	Tasks []struct {
		RemotePlan []explained `json:"Remote Plan"`
	}
	// DependedJobs repartition tables for a join.
	DependedJobs []json.RawMessage `json:"Depended Jobs"`
}

// place is where an operator runs.
type place struct {
	tasks float64 // 0 on the coordinator
	moved bool    // its rows leave the worker without being totalled
}

// tableOf takes the shard number off a relation's name.
func (p place) tableOf(relation string) string {
	if at := strings.LastIndexByte(relation, '_'); p.tasks > 0 && at > 0 {
		return relation[:at]
	}
	return relation
}

func (s *survey) addDistributed(query *distributedQuery) {
	for _, subplan := range query.Subplans {
		for _, plan := range subplan.PlannedStmt {
			s.add(plan.Plan, place{})
		}
	}
	if len(query.Job.DependedJobs) > 0 {
		s.gathers = true
	}
	if len(query.Job.Tasks) == 0 {
		return
	}
	for _, remote := range query.Job.Tasks[0].RemotePlan {
		for _, plan := range remote {
			s.distributedCost += query.Job.TaskCount * plan.Plan.Cost
			s.add(plan.Plan, place{tasks: query.Job.TaskCount, moved: true})
		}
	}
}
