// Package fault marks the errors that are worth a retry.
package fault

import (
	"errors"
	"io"
	"net"
)

// Passing wraps an error after which the same query may succeed.
type Passing struct{ Err error }

func (p *Passing) Error() string { return p.Err.Error() }
func (p *Passing) Unwrap() error { return p.Err }

// Network reports whether err is a connection that failed or broke.
func Network(err error) bool {
	var netErr net.Error
	return errors.As(err, &netErr) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, net.ErrClosed)
}
