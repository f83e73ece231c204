// Package connection is a report's way to its warehouse. It connects when first needed, applies a
// query's timeout and retries, and keeps the password out of every error.
package connection

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/engines"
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

// Connection holds one open warehouse for a series of queries. It is not safe for concurrent use.
type Connection struct {
	// Pause waits before another attempt. Default: [Sleep].
	Pause func(ctx context.Context, wait time.Duration, fault error) error

	engine, dsn string
	badDSN      error
	open        dialects.Warehouse
	// unreachable is set once a query has spent its retries on connecting. The queries after it try
	// once each, or a long report would wait out the same outage again and again.
	unreachable bool
}

// New prepares a connection, which must be closed.
func New(w reports.Warehouse) *Connection {
	dsn, err := w.ResolveDSN()
	return &Connection{
		Pause:  func(ctx context.Context, wait time.Duration, _ error) error { return Sleep(ctx, wait) },
		engine: w.Type, dsn: dsn, badDSN: err,
	}
}

// Key identifies the warehouse. It does not depend on the password.
func (c *Connection) Key() string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(c.engine+" "+redact.Text(c.dsn, c.dsn))))
}

// RedactDetail hides the password in the one kind of decision that quotes the driver.
func (c *Connection) RedactDetail(d *taqa.Decision) {
	if d.Reason == taqa.RewriteFailed {
		d.Detail = redact.Text(d.Detail, c.dsn)
	}
}

// Try calls attempt, under q's timeout, until it ends in anything but a passing fault or q has no
// retries left.
func (c *Connection) Try(ctx context.Context, q reports.Query, attempt func(context.Context, dialects.Warehouse) error) error {
	if c.badDSN != nil {
		return c.badDSN
	}
	for retries, wait := q.Retries, firstWait; ; retries, wait = retries-1, min(wait*waitGrowth, longestWait) {
		err := redact.Error(c.once(ctx, q.Timeout, attempt), c.dsn)
		if !dialects.Transient(err) {
			return err
		}
		connected := c.open != nil
		_ = c.Close() // it is broken, and a DuckDB file must not be held while we wait
		if retries <= 0 || c.unreachable {
			c.unreachable = c.unreachable || !connected && q.Retries > 0
			return err
		}
		if err := c.Pause(ctx, wait, err); err != nil {
			return err
		}
	}
}

func (c *Connection) once(ctx context.Context, timeout time.Duration, attempt func(context.Context, dialects.Warehouse) error) (err error) {
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, timeout, fmt.Errorf("cancelled at the timeout of %v", timeout))
		defer cancel()
	}
	if err = ctx.Err(); err == nil {
		err = c.connect(ctx)
	}
	if err == nil {
		err = attempt(ctx, c.open)
	}
	if err != nil && ctx.Err() != nil {
		// A driver reports a cancelled statement in its own words, or as a lost connection.
		return context.Cause(ctx)
	}
	return err
}

func (c *Connection) connect(ctx context.Context) error {
	if c.open != nil {
		return nil
	}
	open, err := engines.Open(ctx, c.engine, c.dsn)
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
	err := c.open.Close()
	c.open = nil
	return redact.Error(err, c.dsn)
}

// Final stops [Connection.Try] from retrying after err, for an attempt that cannot be taken back.
func Final(err error) error {
	if !dialects.Transient(err) {
		return err
	}
	return errors.New(err.Error())
}

// Sleep waits for d, or until ctx ends.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
