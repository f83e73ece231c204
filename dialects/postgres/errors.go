package postgres

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/pilotdb/pilotdb/dialects/internal/fault"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/pgclient"
)

// SQLSTATEs, by their names in PostgreSQL's errcodes.txt.
const (
	featureNotSupported   = "0A000"
	syntaxError           = "42601"
	insufficientPrivilege = "42501"
	undefinedObject       = "42704"
	cannotCoerce          = "42846"
	statementTooComplex   = "54001"
	queryCanceled         = "57014"
)

// classify marks passing faults, and puts a cancellation's cause before the server's report of it.
func classify(ctx context.Context, err error) error {
	var reported *pgconn.PgError
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return errors.Join(ctx.Err(), err)
	case errors.As(err, &reported):
		if pgclient.IsPassing(reported) {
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
