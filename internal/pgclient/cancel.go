package pgclient

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// CancelGrace is how long a server has to act on a cancellation before its connection is dropped.
	CancelGrace = 5 * time.Second
	// cancelSettles is the driver's own wait for a cancellation to arrive, lest it end the next statement.
	cancelSettles = 100 * time.Millisecond
)

// canceller cancels a connection's statement when its context ends. The driver's own hangs up on the
// request as soon as the statement has ended, and that crashes PgBouncer 1.18. This one waits for the
// server to hang up, as libpq does.
type canceller struct {
	conn *pgconn.PgConn
	done chan struct{}
}

func (c *canceller) HandleCancel(ended context.Context) {
	deadline := time.Now().Add(CancelGrace)
	// If either step fails, the statement ends with its connection.
	_ = c.conn.Conn().SetDeadline(deadline)
	c.done = make(chan struct{})
	go func() {
		defer close(c.done)
		ctx, cancel := context.WithDeadline(context.WithoutCancel(ended), deadline)
		defer cancel()
		_ = c.conn.CancelRequest(ctx)
		time.Sleep(cancelSettles)
	}()
}

func (c *canceller) HandleUnwatchAfterCancel() {
	<-c.done
	_ = c.conn.Conn().SetDeadline(time.Time{}) // a broken connection fails its next statement
}
