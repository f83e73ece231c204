package engine

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/duckdb/duckdb-go/v2"

	"github.com/pilotdb/pilotdb/dialects/internal/spelling"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Session is a [contract.Session] on stored tables. It has one connection, which its temporary objects share.
type Session struct {
	conn     *duckdb.Conn
	instance *instance
	catalog  *catalog
	record   func(string)
	// briefly is set by [Session.RecordBriefly].
	briefly bool
	// prepared is the last statement described, which a following Query need not plan again.
	prepared *statement
	// distrustsFooters is set once it has listed files whose footers DuckDB must not keep.
	distrustsFooters bool
}

// Close closes the connection, and so drops its temporary objects.
func (s *Session) Close() error { return errors.Join(s.prepared.close(), s.conn.Close()) }

// UseTimeZone leaves the zone alone if the DSN gives one.
func (s *Session) UseTimeZone(ctx context.Context, zone string) (string, error) {
	if zone == "" || s.instance.written.has(timeZone) {
		return s.instance.zone, nil
	}
	if err := execute(ctx, s.conn, "SET SESSION TimeZone = "+Literal(zone)); err != nil {
		return "", fmt.Errorf("cannot use the time zone %q: %w", zone, err)
	}
	return currentSetting(ctx, s.conn, timeZone)
}

// Syntax returns DuckDB's spellings.
func (s *Session) Syntax() contract.Syntax {
	return spelling.LikePostgres(contract.Syntax{
		Quote:  sqltree.DoubleQuote,
		Fold:   Fold,
		Double: "DOUBLE",
		BigInt: "BIGINT",
		Sum:    func(expr string) string { return "CAST(sum(" + expr + ") AS DOUBLE)" },
		Count:  "count",

		Hash:       hash,
		Below:      below,
		OneOf:      oneOf,
		NullsFirst: func(bool) bool { return false },
		Rereads:    true,
		SameKey:    func(a, b string) string { return a + " IS NOT DISTINCT FROM " + b },
		Epoch:      epoch,
		Composes:   true,
		// An enum and a literal come to VARCHAR, which sorts in another order.
		CastLike: func(value, like string) string { return "cast_to_type(" + value + ", " + like + ")" },
	})
}

// Fold lowers ASCII letters, the only ones whose case DuckDB ignores.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, name)
}

// Literal prints text as a string constant.
func Literal(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// HasSetting reports whether the DSN gives a setting, by its lower-case name.
func (s *Session) HasSetting(name string) bool { return s.instance.written.has(name) }
