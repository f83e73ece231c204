// Package pgclient has what every connection to PostgreSQL shares, whether it reads a warehouse or loads a table.
package pgclient

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"
	"github.com/jackc/pgx/v5/pgxpool"
)

const connectTimeout = 30 * time.Second

// ProtocolViolation is the SQLSTATE that PgBouncer gives its own errors.
const ProtocolViolation = "08P01"

// ParseDSN reads a URL or key=value pairs as libpq does.
func ParseDSN(dsn string) (*pgxpool.Config, error) {
	config, err := pgxpool.ParseConfig(dsn)
	if err != nil {
		// The driver's message quotes the DSN, and cannot hide a password in a malformed one.
		return nil, errors.New("the PostgreSQL DSN cannot be read; write postgres://user:password@host:5432/database, " +
			"with special characters percent-encoded, or key=value pairs")
	}
	conn := config.ConnConfig
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = connectTimeout
	}
	if conn.RuntimeParams["application_name"] == "" {
		conn.RuntimeParams["application_name"] = "pilotdb"
	}
	// Text is quoted, and SQL is parsed here, on these terms.
	conn.RuntimeParams["client_encoding"], conn.RuntimeParams["standard_conforming_strings"] = "UTF8", "on"
	conn.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler {
		return &canceller{conn: conn}
	}
	return config, nil
}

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

// IsPassing reports whether a retry may succeed after the error.
func IsPassing(reported *pgconn.PgError) bool {
	if reported.Code == ProtocolViolation {
		// The server names the routine that raised each of its own errors.
		return reported.Routine == "" && slices.ContainsFunc(poolerFaults, func(words string) bool { return strings.Contains(reported.Message, words) })
	}
	return strings.HasPrefix(reported.Code, "08") || slices.Contains(passingCodes, reported.Code)
}
