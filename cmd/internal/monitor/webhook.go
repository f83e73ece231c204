package monitor

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/jobs"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

const (
	queueLength  = 1000
	postAttempts = 3
	postTimeout  = 10 * time.Second
	closeTimeout = 5 * time.Second
)

// event is the body of a post.
type event struct {
	V           int       `json:"v"`
	Event       string    `json:"event"`
	Report      string    `json:"report"`
	Query       string    `json:"query,omitempty"`
	RunID       string    `json:"run_id"`
	LogicalTime time.Time `json:"logical_time"`
	Message     string    `json:"message"`
	// Text is the key that chat services show.
	Text string `json:"text"`
}

// Webhook posts failures to a URL. It posts in the background, so a slow receiver delays no run.
type Webhook struct {
	address string
	client  *http.Client
	log     zerolog.Logger
	queue   chan event
	cancel  context.CancelFunc
	done    chan struct{}
}

// NewWebhook starts a webhook that must be closed. The address may hold a token, and is never logged.
func NewWebhook(address string, transport http.RoundTripper, log zerolog.Logger) *Webhook {
	ctx, cancel := context.WithCancel(context.Background())
	w := &Webhook{address: address, log: log, queue: make(chan event, queueLength), cancel: cancel, done: make(chan struct{})}
	w.client = &http.Client{
		Transport: transport, Timeout: postTimeout,
		// Following a redirect would turn the post into a GET, and its 200 would hide the loss.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	go func() {
		defer close(w.done)
		for e := range w.queue {
			if err := w.deliver(ctx, e); err != nil {
				w.logLost(e, err)
			}
		}
	}()
	return w
}

// Ran queues a post if the run failed, and one for each query that failed its checks or its spot check.
func (w *Webhook) Ran(report string, slot time.Time, outcome jobs.Outcome) {
	send := func(kind, query, message string) {
		e := event{1, kind, report, query, outcome.RunID, slot, message, ""}
		e.Text = chatEscapes.Replace(fmt.Sprintf("PilotDB: %s for %s: %s", report, slot.Format(time.RFC3339), message))
		select {
		case w.queue <- e:
		default:
			w.logLost(e, errors.New("too many posts are waiting"))
		}
	}
	if outcome.Status == audit.Failed {
		send("run_failed", "", outcome.Err.Error())
	}
	for _, result := range outcome.Results {
		if slices.ContainsFunc(result.Checks, func(check audit.Check) bool { return !check.Passed }) {
			send("check_failed", result.Query, fmt.Sprintf("query %s was not published: %s", result.Query, result.Message))
		}
		if check := result.SpotCheck; check != nil && !check.Passed {
			offBy := fmt.Sprintf("%.3g%% (allowed: %.3g%%)", 100*check.MaxError, 100*result.Error)
			if check.ColumnLoad > 1 || result.Error == 0 && result.ColumnSpecs != nil {
				offBy = fmt.Sprintf("%.3g times a column's own error", check.ColumnLoad)
			}
			send("spot_check_failed", result.Query, fmt.Sprintf("the sample for query %s was off by up to %s, with %d groups missed and %d extra",
				result.Query, offBy, check.MissedGroups, check.ExtraGroups))
		}
	}
}

// chatEscapes keeps a warehouse's message, which can quote data, from becoming a link or a mention.
var chatEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

// Close gives the queued posts a few seconds. Ran must not be called afterwards.
func (w *Webhook) Close() {
	close(w.queue)
	defer w.cancel()
	defer time.AfterFunc(closeTimeout, w.cancel).Stop()
	<-w.done
}

func (w *Webhook) deliver(ctx context.Context, e event) error {
	body, err := json.Marshal(e)
	if err != nil {
		return err
	}
	for attempt := 1; ; attempt++ {
		final, err := w.post(ctx, body)
		if inner, ok := errors.AsType[*url.Error](err); ok {
			err = inner.Err // without the URL
		}
		if final || attempt == postAttempts || !waited(ctx, time.Second<<(attempt-1)) {
			return err
		}
	}
}

// post says whether another attempt would be pointless.
func (w *Webhook) post(ctx context.Context, body []byte) (final bool, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.address, bytes.NewReader(body))
	if err != nil {
		return true, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := w.client.Do(request)
	if err != nil {
		return false, err
	}
	_ = response.Body.Close() // only the status matters
	code := response.StatusCode
	if code/100 == 2 {
		return true, nil
	}
	return code < 500 && code != http.StatusTooManyRequests, fmt.Errorf("the receiver answered %d %s", code, http.StatusText(code))
}

func (w *Webhook) logLost(e event, cause error) {
	w.log.Error().Str("report", e.Report).Str("run_id", e.RunID).Str("event", e.Event).Str("cause", cause.Error()).
		Msg("the webhook was not delivered")
}

// waited reports whether d passed before ctx ended.
func waited(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
