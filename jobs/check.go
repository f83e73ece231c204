package jobs

import (
	"context"
	"slices"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/jobs/internal/checks"
	"github.com/pilotdb/pilotdb/taqa"
)

// deliverDecided delivers a sampled result if it decides every check, and otherwise the exact one.
func (q *query) deliverDecided(ctx context.Context, w dialects.Warehouse, sample rowset.Rows, exactly taqa.Options) error {
	sampled, columns := q.result.Decision, sample.Columns()
	rows, err := rowset.Collect(sample)
	if err != nil {
		return err
	}
	judge := checks.New(q.spec.Checks(), columns, sampled)
	judge.Add(rows)
	undecided := judge.Verdict().Undecided
	if undecided == "" {
		return q.deliver(ctx, rowset.Of(columns, rows))
	}
	answer, err := q.askExactly(ctx, w, exactly)
	q.result.Reason = audit.CheckUndecided
	q.result.Detail = "the sample could not decide the check on " + undecided + "; a range further from the figures, or a smaller error, would let it"
	if undecided == checks.RowCount {
		q.result.Detail = "the sample may lack rows, so it could not decide the check on their number; all_groups: true would let it"
	}
	q.result.Pilots, q.result.Statements = sampled.Pilots, slices.Concat(sampled.Statements, q.result.Statements)
	if err != nil {
		return err
	}
	return q.deliver(ctx, answer.Rows)
}
