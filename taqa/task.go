package taqa

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
	"github.com/pilotdb/pilotdb/taqa/internal/settled"
)

// task is one query on its way to an answer.
type task struct {
	Query
	explaining bool
	// invalid says why the query cannot be run at all.
	invalid error
	log     *trace
	zone    string
	query   query
	spec    spec
	// merged is what kept totals have made of the query.
	merged settled.Result
	// tree is nil until the query has been taken apart, and size is that of its largest table.
	tree tree
	size planner.Size
	// isAlone is set if it must share no scan, and shared has those that it did.
	isAlone bool
	shared  []SharedScan
	// spent counts towards its timeout.
	spent time.Duration
	times planner.Times

	// result is final once isDone is set.
	result
}

// result is how the attempt to sample a query, or one of its leaves, has ended.
type result struct {
	isDone bool
	got    outcome
	// fallback is nil if it was sampled.
	fallback *contract.Fallback
}

// outcome is what the samples have given. Its Decision has no mode and no reason.
type outcome struct {
	Decision
	rows   [][]rowset.Value
	memory planner.Memory
	// hasAllGroups reports whether the sample behind rows lacks no group. It may take a scan.
	hasAllGroups func(context.Context) (bool, error)
}

func newTask(q Query, explaining bool) *task {
	t := &task{Query: q, explaining: explaining, log: newTrace(q.Progress)}
	t.Options, t.invalid = q.withDefaults()
	if len(q.SQL) > sqltree.MaxBytes {
		t.invalid = fmt.Errorf("the SQL is %d bytes long, and the limit is %d", len(q.SQL), sqltree.MaxBytes)
	}
	return t
}

// now stands still unless the query has a clock, so that no decision then depends on time.
func (t *task) now() time.Time {
	if t.Clock == nil {
		return time.Time{}
	}
	return t.Clock()
}

func (t *task) decision() Decision {
	d := t.got.Decision
	switch {
	case t.fallback != nil:
		d = Decision{Pilots: d.Pilots, Candidates: d.Candidates, Remembered: d.Remembered}
		d.Mode, d.Reason, d.Detail, d.ReachableError = Exact, Reason(t.fallback.Reason), t.fallback.Detail, t.fallback.Reachable
	case t.isDone:
		d.Mode = Approximate
	default:
		d.Mode = Exact // nothing was approximated
	}
	d.SessionTimezone, d.EngineApproximates, d.SharedScans = t.zone, t.query.approximations.Names, t.shared
	d.Statements, d.StageMS = t.log.end()
	return t.withHistory(d)
}

// obstacle says why a query is not even taken apart, or returns nil.
func (t *task) obstacle() *contract.Fallback {
	switch names := t.query.approximations.Names; {
	case t.spec.unbounded != "":
		return contract.Because(contract.Requested, "column "+t.spec.unbounded+" has no error, so it must be exact; give it one under columns, or give the query an error")
	case t.Error == 0:
		return contract.Because(contract.Requested, "the exact answer was asked for, or no error was given")
	case len(names) > 0:
		return contract.Because(contract.Unsupported, "no sample can bound the error of "+strings.Join(names, " or ")+"; without that, PilotDB may be able to sample the query itself")
	case strings.Contains(strings.ToLower(t.SQL), sqltree.Prefix):
		return contract.Because(contract.Unsupported, "the SQL contains "+sqltree.Prefix+", which rewrites keep for their own names")
	}
	return nil
}

// survive turns any error but a cancellation or a passing fault into a decision to run exactly.
func (t *task) survive(ctx context.Context, err error) error {
	if err == nil || ctx.Err() != nil || dialects.Transient(err) {
		return err
	}
	fallback, isDecision := errors.AsType[*contract.Fallback](err)
	switch {
	case isDecision:
	case errors.Is(err, contract.ErrStatementTimeout):
		fallback = contract.Because(contract.TimedOut, "the server's statement_timeout ended a statement of the "+t.log.stage+" stage; raise it for this role")
	default:
		message, _, _ := strings.Cut(err.Error(), "\n")
		fallback = contract.Because(contract.RewriteFailed, "the warehouse rejected a statement of ours: "+message)
	}
	t.result = result{isDone: true, fallback: fallback}
	if t.tree != nil {
		t.got.Pilots = t.tree.pilots()
		t.got.Remembered = slices.ContainsFunc(t.tree.leaves(), func(l *leaf) bool { return l.got.Remembered })
	}
	return nil
}
