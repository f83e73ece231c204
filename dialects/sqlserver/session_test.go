package sqlserver

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	mssql "github.com/microsoft/go-mssqldb"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

func one() *result { return &result{columns: []string{"n INT"}, rows: [][]driver.Value{{int64(1)}}} }

func collect(ctx context.Context, session contract.Session, sql string) ([][]rowset.Value, error) {
	result, err := session.Query(ctx, sql)
	if err != nil {
		return nil, err
	}
	return rowset.Collect(result)
}

func TestEveryTypeArrivesIntact(t *testing.T) {
	moment := time.Date(9999, 12, 31, 23, 59, 59, 999999900, time.UTC)
	guid := []byte{0xFF, 0x19, 0x96, 0x6F, 0x86, 0x8B, 0x11, 0xD0, 0xB4, 0x2D, 0x00, 0xC0, 0x4F, 0xC9, 0x64, 0xFF}
	for _, c := range []struct {
		column string
		value  driver.Value
		typ    rowset.Type
		text   string
	}{
		{"DECIMAL 38 10", []byte("-1234567890123456789012345678.0123456789"), rowset.Type{Kind: rowset.Decimal, Precision: 38, Scale: 10}, "-1234567890123456789012345678.0123456789"},
		{"MONEY", []byte("922337203685477.5807"), rowset.Type{Kind: rowset.Decimal, Precision: 19, Scale: 4}, "922337203685477.5807"},
		{"SMALLMONEY", []byte("-0.0100"), rowset.Type{Kind: rowset.Decimal, Precision: 10, Scale: 4}, "-0.0100"},
		{"DATETIME2 27 7", moment, rowset.Type{Kind: rowset.Timestamp, Scale: 7}, "9999-12-31 23:59:59.9999999"},
		{"DATETIME", moment.Truncate(time.Second), rowset.Type{Kind: rowset.Timestamp, Scale: 3}, "9999-12-31 23:59:59"},
		{"SMALLDATETIME", time.Date(1900, 1, 1, 0, 1, 0, 0, time.UTC), rowset.Type{Kind: rowset.Timestamp}, "1900-01-01 00:01:00"},
		{
			"DATETIMEOFFSET 29 2", time.Date(2025, 1, 1, 0, 0, 0, 25e7, time.FixedZone("", 19800)),
			rowset.Type{Kind: rowset.TimestampTZ, Scale: 2}, "2024-12-31 18:30:00.25+00:00",
		},
		{"DATE", time.Time{}, rowset.Type{Kind: rowset.Date}, "0001-01-01"},
		{"TIME 16 7", time.Date(1, 1, 1, 18, 0, 0, 100, time.UTC), rowset.Type{Kind: rowset.Time, Scale: 7}, "18:00:00.0000001"},
		{"UNIQUEIDENTIFIER", guid, rowset.Type{Kind: rowset.UUID}, "6f9619ff-8b86-d011-b42d-00c04fc964ff"},
		{"BIT", true, rowset.Type{Kind: rowset.Bool}, "true"},
		{"TINYINT", int64(255), rowset.Type{Kind: rowset.Int, Bits: 16}, "255"},
		{"BIGINT", int64(-1 << 63), rowset.Type{Kind: rowset.Int, Bits: 64}, "-9223372036854775808"},
		{"REAL", float64(float32(0.1)), rowset.Type{Kind: rowset.Float, Bits: 32}, "0.1"},
		{"NVARCHAR", "東京", rowset.Type{}, "東京"},
		{"SQL_VARIANT", int64(7), rowset.Type{}, "7"},
		{"GEOGRAPHY", []byte{0, 255}, rowset.Type{Kind: rowset.Bytes}, `\x00ff`},
	} {
		columns := []string{" " + c.column}
		session := (&server{answer: func(sql string, _ ...driver.Value) (*result, error) {
			if sql == describeQuery {
				return described(columns), nil
			}
			return &result{columns: columns, rows: [][]driver.Value{{c.value}, {nil}}}, nil
		}}).begin(t)
		promised, err := session.Describe(t.Context(), "q")
		must(t, err)
		result, err := session.Query(t.Context(), "q")
		must(t, err)
		equal(t, result.Columns()[0], rowset.Column{Type: c.typ})
		equal(t, promised[0], rowset.Column{Type: c.typ})
		values, err := rowset.Collect(result)
		must(t, err)
		equal(t, c.typ.Format(values[0][0]), c.text)
		equal(t, values[1][0], rowset.Value{Null: true})
	}
}

func TestAResultIsWholeOrAnError(t *testing.T) {
	for name, c := range map[string]struct {
		spoil     func(*result)
		want      string
		transient bool
	}{
		"an overflow":          {func(r *result) { r.late = serverError(8115) }, "8115", false},
		"a deadlock":           {func(r *result) { r.late = serverError(1205) }, "1205", true},
		"a lost connection":    {func(r *result) { r.late = fmt.Errorf("reading: %w", io.EOF) }, "closed", true},
		"a broken stream":      {func(r *result) { r.late = mssql.StreamError{InnerError: io.EOF} }, "TDS", true},
		"a replica's conflict": {func(r *result) { r.late = serverError(3948) }, "3948", true},
		"a lost row version":   {func(r *result) { r.late = serverError(3966) }, "3966", true},
		"a second result":      {func(r *result) { r.second = true }, "second result", false},
		"an untyped value":     {func(r *result) { r.columns[0], r.rows[0][0] = "v SQL_VARIANT", []byte("1.5") }, "CAST", false},
	} {
		answer := one()
		c.spoil(answer)
		session := (&server{answer: func(string, ...driver.Value) (*result, error) { return answer, nil }}).begin(t)
		if _, err := collect(t.Context(), session, "q"); err == nil || !strings.Contains(err.Error(), c.want) || dialects.Transient(err) != c.transient {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestStatementsRunInATransactionThatIsRolledBack(t *testing.T) {
	for _, snapshots := range []bool{true, false} {
		s := &server{snapshots: snapshots}
		s.answer = func(sql string, _ ...driver.Value) (*result, error) {
			equal(t, s.inTransaction, true)
			equal(t, s.isolation == "SNAPSHOT", snapshots)
			answer := one()
			if sql == "bad" {
				s.inTransaction, answer.late = false, serverError(245) // a failed conversion rolls back
			}
			return answer, nil
		}
		var recorded []string
		session, err := s.open(t).Begin(t.Context(), func(sql string) { recorded = append(recorded, sql) })
		must(t, err)
		for _, sql := range []string{"good", "bad", "good"} {
			_, err := collect(t.Context(), session, sql)
			equal(t, err != nil, sql == "bad")
		}
		must(t, session.Close())
		equal(t, s.inTransaction, false)
		equal(t, slices.Equal(recorded, s.received), true)
	}
}

func TestWhatNoTransactionCanReadRunsAlone(t *testing.T) {
	for _, number := range []int32{650, 3952, 7420, 41332, 41368} {
		s := &server{snapshots: true}
		s.answer = func(sql string, _ ...driver.Value) (*result, error) {
			if s.inTransaction || s.isolation == "SNAPSHOT" || sql == "never" {
				return &result{columns: one().columns, late: serverError(number)}, nil
			}
			return one(), nil
		}
		session := s.begin(t)
		values, err := collect(t.Context(), session, "q")
		must(t, err)
		equal(t, len(values), 1)
		_, err = collect(t.Context(), session, "never")
		equal(t, raised(err, number), true)
	}
}

func TestACancelledQueryIsNotRetried(t *testing.T) {
	s := &server{}
	session := s.begin(t)
	ctx, cancel := context.WithDeadline(t.Context(), time.Time{})
	defer cancel()
	_, err := session.Query(ctx, "q")
	if !errors.Is(err, context.DeadlineExceeded) || dialects.Transient(err) {
		t.Errorf("got %v", err)
	}
}

func TestNamesKeepTheirCaseIfTheCatalogDoes(t *testing.T) {
	for _, sensitive := range []bool{true, false} {
		fold := (&server{caseSensitive: sensitive}).begin(t).Syntax().Fold
		equal(t, fold("Größe") != fold("gRÖße"), sensitive)
	}
}

// The real driver meets a listener of the test's own, which hangs up.
func TestOpenExplainsAndKeepsThePassword(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer func() { must(t, listener.Close()) }()
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = conn.Close()
		}
	}()
	address := listener.Addr().String()
	for dsn, want := range map[string]string{
		"sqlserver://u:hunter2@" + address:                                      "cannot connect",
		"server=" + strings.ReplaceAll(address, ":", ",") + ";password=hunter2": "cannot connect",
		"sqlserver://u:hunter2%zz@" + address:                                   "not valid",
		"postgres://u:hunter2@" + address:                                       "names no server",
		"":                                                                      "names no server",
	} {
		_, err := Open(t.Context(), dsn)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") ||
			dialects.Transient(err) != (want == "cannot connect") {
			t.Errorf("%s gave %v", dsn, err)
		}
	}
}

func TestTheDSNCannotAlterValues(t *testing.T) {
	config, err := configure("server=db;guid conversion=true;timezone=Local")
	must(t, err)
	equal(t, fmt.Sprint(config.Encoding.GuidConversion, config.Encoding.Timezone, " ", config.AppName), "false UTC pilotdb")
}
