package objectstore

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"time"
)

const (
	// silenceLimit is how long a server may neither take nor send a byte of a request.
	silenceLimit = 30 * time.Second
	// requestLimits is how many times that a whole request may take, which ends an answer that only trickles.
	requestLimits = 30
	// mostSilences is how many requests in a row may meet silence before none is tried again.
	mostSilences = 2
	idleTime     = time.Minute
	// longestAnswer is several times a full page of a listing, in bytes.
	longestAnswer = 8 << 20
)

var errSilent = errors.New("the server stopped answering")

// watchedTransport ends a request to a server that has gone silent, at any stage from connecting to the end of the answer.
type watchedTransport struct {
	next  http.RoundTripper
	limit time.Duration
	// silences counts the requests that have met silence since the last whole answer.
	silences atomic.Int32
}

func newTransport(config *tls.Config, limit time.Duration) *watchedTransport {
	return &watchedTransport{limit: limit, next: &http.Transport{
		Proxy: http.ProxyFromEnvironment, TLSClientConfig: config, DisableCompression: true,
		IdleConnTimeout: idleTime, TLSHandshakeTimeout: 2 * limit, // a handshake goes on after its request has ended
	}}
}

// giveUpKey finds, in a request's context, the function that stops the client from trying it again.
type giveUpKey struct{}

// untilSilent runs a request with the client's own retries, which would otherwise wait out the limit on every try.
func (t *watchedTransport) untilSilent(ctx context.Context, request func(context.Context) error) error {
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	err := request(context.WithValue(ctx, giveUpKey{}, giveUp))
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) || errors.Is(err, errSilent) {
		return cmp.Or(context.Cause(ctx), err)
	}
	return err
}

// RoundTrip reads the whole answer, which is never more than a short document, so that one which breaks off is tried again.
func (t *watchedTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	silent := fmt.Errorf("%w for %v", errSilent, t.limit)
	ctx, cancel := context.WithCancelCause(request.Context())
	defer cancel(nil)
	ctx, stop := context.WithTimeoutCause(ctx, requestLimits*t.limit, silent)
	defer stop()
	timer := time.AfterFunc(t.limit, func() { cancel(silent) })
	defer timer.Stop()

	response, err := exchange(t.next, request.WithContext(ctx), func() { timer.Reset(t.limit) })
	if err == nil {
		t.silences.Store(0)
		return response, nil
	}
	if !errors.Is(context.Cause(ctx), errSilent) {
		return nil, err
	}
	giveUp, ok := ctx.Value(giveUpKey{}).(context.CancelCauseFunc)
	if t.silences.Add(1) >= mostSilences && ok {
		giveUp(silent)
	}
	return nil, silent
}

// exchange sends a request that it may change, and calls moved whenever bytes pass either way.
func exchange(next http.RoundTripper, request *http.Request, moved func()) (*http.Response, error) {
	if request.Body != nil && request.Body != http.NoBody {
		request.Body = watchedBody{request.Body, moved}
	}
	response, err := next.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	moved()
	answer, err := io.ReadAll(io.LimitReader(watchedBody{response.Body, moved}, longestAnswer))
	if err = errors.Join(err, response.Body.Close()); err != nil {
		return nil, err
	}
	response.Body = io.NopCloser(bytes.NewReader(answer))
	return response, nil
}

type watchedBody struct {
	io.ReadCloser
	moved func()
}

func (b watchedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.moved()
	return n, err
}
