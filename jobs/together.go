package jobs

import (
	"context"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/taqa"
)

// sampleTogether draws the samples of a run's queries, the first time that the warehouse is open, so that they can share scans.
func (r *run) sampleTogether(ctx context.Context, w dialects.Warehouse, queries []*query) {
	var asked []taqa.Query
	var bound []*query
	for _, q := range queries {
		if q.unbound == nil && !q.isAnswered {
			asked, bound = append(asked, q.forTaqa(r.warehouse.Options(q.spec))), append(bound, q)
		}
	}
	for i, prepared := range taqa.Prepare(ctx, w, asked) {
		bound[i].prepared = prepared
	}
}

// forTaqa completes what taqa needs to know of a query.
func (q *query) forTaqa(options taqa.Options) taqa.Query {
	options.Memory, options.Rand, options.Progress = q.recalled.plan, q.random, q.progress
	return taqa.Query{Name: q.spec.Name, SQL: q.sql, Options: q.withHistory(options, q.spec), Timeout: q.spec.Timeout, Clock: q.runner.now}
}

// alreadySpent is the part of its timeout that the query has used beside the others.
func (q *query) alreadySpent() time.Duration {
	if q.prepared == nil {
		return 0
	}
	return q.prepared.Took()
}
