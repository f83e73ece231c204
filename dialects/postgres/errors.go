package postgres

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/pilotdb/pilotdb/dialects/internal/fault"
	"github.com/pilotdb/pilotdb/internal/contract"
)

// SQLSTATEs, by their names in PostgreSQL's errcodes.txt.
const (
	protocolViolation     = "08P01"
	featureNotSupported   = "0A000"
	syntaxError           = "42601"
	insufficientPrivilege = "42501"
	undefinedObject       = "42704"
	cannotCoerce          = "42846"
	statementTooComplex   = "54001"
	queryCanceled         = "57014"
)

// passingCodes are the SQLSTATEs, other than those of class 08, after which a retry may succeed.
var passingCodes = []string{
	"40001", "40P01", // a conflict, also with a replica's recovery
	"53300",                            // too many connections
	"57P01", "57P02", "57P03", "57P04", // a shutdown, a crash, a start-up, a replica's dropped database
}

// poolerFaults are words of PgBouncer's passing faults. It reports those, and lasting ones such as a wrong
// password, as protocol violations, and never translates them.
var poolerFaults = []string{
	"server conn crashed", "query_wait_timeout", "no more connections allowed", "client_login_timeout",
	"server login has been failing", "cannot connect to server", "server shutting down", "is disabled",
}

func isPassing(reported *pgconn.PgError) bool {
	if reported.Code == protocolViolation {
		// The server names the routine that raised each of its own errors.
		return reported.Routine == "" && slices.ContainsFunc(poolerFaults, func(words string) bool { return strings.Contains(reported.Message, words) })
	}
	return strings.HasPrefix(reported.Code, "08") || slices.Contains(passingCodes, reported.Code)
}

// classify marks passing faults, and puts a cancellation's cause before the server's report of it.
func classify(ctx context.Context, err error) error {
	var reported *pgconn.PgError
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return errors.Join(ctx.Err(), err)
	case errors.As(err, &reported):
		if isPassing(reported) {
			return &fault.Passing{Err: err}
		}
	case fault.Network(err), errors.Is(err, pgconn.ErrConnClosed):
		return &fault.Passing{Err: err}
	}
	return err
}

// classify also marks the server's statement_timeout, for a statement that was sent at the given time. That
// has the code of any cancellation, and a message that may be translated.
func (s *session) classify(ctx context.Context, err error, sent time.Time) error {
	limit := s.settings.statementTimeout
	if ctx.Err() == nil && hasCode(err, queryCanceled) && (strings.Contains(err.Error(), "statement timeout") || limit > 0 && time.Since(sent) >= limit) {
		return fmt.Errorf("%w: %w", contract.ErrStatementTimeout, err)
	}
	return classify(ctx, err)
}

func hasCode(err error, sqlState string) bool {
	var reported *pgconn.PgError
	return errors.As(err, &reported) && reported.Code == sqlState
}
