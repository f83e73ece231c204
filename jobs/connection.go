package jobs

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/duckdb"
	"github.com/pilotdb/pilotdb/internal/redact"
	"github.com/pilotdb/pilotdb/reports"
	"github.com/pilotdb/pilotdb/taqa"
)

// The waits between attempts are 2, 6, 18 and 54 seconds, then a minute, so that the default two
// retries outlast an ordinary restart.
const (
	firstWait   = 2 * time.Second
	waitGrowth  = 3
	longestWait = time.Minute
)

// abandonWait is far longer than a sound driver takes to close, and short beside a report.
const abandonWait = 5 * time.Second

// Connection is a report's way to its warehouse, for callers that look at its queries and publish
// nothing. As in a run, it connects when first needed, applies a query's timeout and retries, and
// keeps the password out of every error. It is not safe for concurrent use.
type Connection struct {
	// pause waits before another attempt.
	pause func(ctx context.Context, wait time.Duration, fault error) error

	dial func(ctx context.Context, engine, dsn string) (dialects.Warehouse, error)

	engine, dsn string
	files       duckdb.Files
	timezone    string
	badDSN      error
	open        dialects.Warehouse
	// opening, if set, is called once, when the warehouse is first open, outside any query's timeout. spent is the
	// part of its timeout that the current query has used by then.
	opening func(context.Context, dialects.Warehouse)
	spent   func() time.Duration
	// unreachable is set once a query has spent its retries on connecting. The queries after it try
	// once each, or a long report would wait out the same outage again and again.
	unreachable bool
}

// NewConnection prepares a connection, which must be closed.
func NewConnection(report *reports.Report) *Connection {
	dsn, err := report.Warehouse.ResolveDSN()
	files, filesErr := filesOf(report)
	c := &Connection{
		pause:  func(ctx context.Context, wait time.Duration, _ error) error { return sleep(ctx, wait) },
		engine: report.Warehouse.Type, dsn: dsn, badDSN: errors.Join(err, filesErr), timezone: report.Timezone, files: files,
	}
	c.dial = c.dialEngine
	return c
}

// key identifies the warehouse. It does not depend on the password.
func (c *Connection) key() string {
	identity := []byte(c.engine + " " + redact.Text(c.dsn, c.dsn))
	if len(c.files.Tables) > 0 {
		identity = fmt.Appendf(identity, " %q", c.files.Tables) // fmt sorts a map by its keys
	}
	if len(c.files.Declarations) > 0 {
		declared, _ := json.Marshal(c.files.Declarations) // it has only texts and numbers
		identity = append(identity, declared...)
	}
	return fmt.Sprintf("%x", sha256.Sum256(identity))
}

// RedactDetail hides the password in the parts of a decision that may quote the driver.
func (c *Connection) RedactDetail(d *taqa.Decision) {
	if ours, theirs, quotes := strings.Cut(d.NotKept, " failed: "); quotes {
		d.NotKept = ours + " failed: " + redact.Text(theirs, c.dsn)
	}
	if d.Reason == taqa.RewriteFailed {
		d.Detail = redact.Text(d.Detail, c.dsn)
	}
}

// Try calls attempt, under q's timeout, until it ends in anything but a passing fault or q has no
// retries left. attempt is given q's error spec and limits, and the report's time zone, as taqa takes
// them. A panic in attempt or in a driver becomes an error, and is not retried.
func (c *Connection) Try(ctx context.Context, q reports.Query, attempt func(context.Context, dialects.Warehouse, taqa.Options) error) error {
	if c.badDSN != nil {
		return c.badDSN
	}
	for retries, wait := q.Retries, firstWait; ; retries, wait = retries-1, min(wait*waitGrowth, longestWait) {
		err := redact.Error(c.once(ctx, q, attempt), c.dsn)
		if !dialects.Transient(err) {
			return err
		}
		connected := c.open != nil
		_ = c.Close() // it is broken, and a DuckDB file must not be held while we wait
		if retries <= 0 || c.unreachable {
			c.unreachable = c.unreachable || !connected && q.Retries > 0
			return err
		}
		if err := c.pause(ctx, wait, err); err != nil {
			return err
		}
	}
}

func (c *Connection) once(ctx context.Context, q reports.Query, attempt func(context.Context, dialects.Warehouse, taqa.Options) error) error {
	var spent time.Duration
	if c.opening != nil {
		if err := c.within(ctx, q, 0, func(context.Context) error { return nil }); err != nil {
			return err
		}
		opening := c.opening
		c.opening = nil
		// After a panic each query runs by itself, and the one that causes it reports it.
		_ = c.within(ctx, reports.Query{}, 0, func(ctx context.Context) error {
			opening(ctx, c.open)
			return nil
		})
	}
	if c.spent != nil {
		spent = c.spent()
	}
	return c.within(ctx, q, spent, func(ctx context.Context) error { return attempt(ctx, c.open, c.Options(q)) })
}

// within connects and does some work, in what is left of a query's timeout.
func (c *Connection) within(ctx context.Context, q reports.Query, spent time.Duration, work func(context.Context) error) (err error) {
	if q.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, q.Timeout-spent, fmt.Errorf("cancelled at the timeout of %v", q.Timeout))
		defer cancel()
	}
	if err = ctx.Err(); err == nil {
		err = guarded(func() error {
			if err := c.connect(ctx); err != nil {
				return err
			}
			return work(ctx)
		})
	}
	if _, ok := errors.AsType[*panicked](err); ok {
		c.abandon()
		return err
	}
	if err != nil && ctx.Err() != nil {
		// A driver reports a cancelled statement in its own words, or as a lost connection.
		return context.Cause(ctx)
	}
	return err
}

// Options are those that [Connection.Try] gives an attempt at a query.
func (c *Connection) Options(q reports.Query) taqa.Options {
	return taqa.Options{
		Error: q.Error, Confidence: q.Confidence, MaxRate: q.MaxRate, MinRows: q.MinRows, MinShare: q.MinShare,
		PilotRate: q.PilotRate, AllGroups: q.AllGroups, RowSampling: q.RowSampling, TimeZone: c.timezone,
		AllOutliers: q.AllOutliers, SmallGroups: q.SmallGroups, Columns: q.ColumnSpecs(), NearTies: q.NearTies,
	}
}

func (c *Connection) connect(ctx context.Context) error {
	if c.open != nil {
		return nil
	}
	open, err := c.dial(ctx, c.engine, c.dsn)
	if err == nil {
		c.open, c.unreachable = open, false
	}
	return err
}

// Close releases the warehouse. A later Try connects again.
func (c *Connection) Close() error {
	if c.open == nil {
		return nil
	}
	err := guarded(c.open.Close)
	c.open = nil
	return redact.Error(err, c.dsn)
}

// abandon drops a warehouse whose driver has panicked, so that the next query connects afresh. Closing
// it can wait for ever on a connection that the driver never gave back.
func (c *Connection) abandon() {
	broken, closed := c.open, make(chan struct{})
	if c.open = nil; broken == nil {
		return
	}
	go func() {
		_ = guarded(broken.Close) // the panic is the error to report
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(abandonWait):
	}
}

// final stops [Connection.Try] from retrying after err, for an attempt that cannot be taken back.
func final(err error) error {
	if !dialects.Transient(err) {
		return err
	}
	return errors.New(err.Error())
}

// sleep waits for d, or until ctx ends.
func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
