package engine

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/duckdb/duckdb-go/v2"
	"github.com/shopspring/decimal"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// storage is how values of one DuckDB type are read.
type storage struct {
	rowset.Type
	// convert is SQL around the column, for types that the driver would alter or refuse.
	convert string
}

var asText = storage{convert: "CAST(%s AS VARCHAR)"}

var storages = map[duckdb.Type]storage{
	duckdb.TYPE_VARCHAR:      {},
	duckdb.TYPE_ENUM:         {},
	duckdb.TYPE_BOOLEAN:      {Type: rowset.Type{Kind: rowset.Bool}},
	duckdb.TYPE_TINYINT:      {Type: rowset.Type{Kind: rowset.Int, Bits: 8}},
	duckdb.TYPE_SMALLINT:     {Type: rowset.Type{Kind: rowset.Int, Bits: 16}},
	duckdb.TYPE_INTEGER:      {Type: rowset.Type{Kind: rowset.Int, Bits: 32}},
	duckdb.TYPE_BIGINT:       {Type: rowset.Type{Kind: rowset.Int, Bits: 64}},
	duckdb.TYPE_UTINYINT:     {Type: rowset.Type{Kind: rowset.Int, Bits: 16}},
	duckdb.TYPE_USMALLINT:    {Type: rowset.Type{Kind: rowset.Int, Bits: 32}},
	duckdb.TYPE_UINTEGER:     {Type: rowset.Type{Kind: rowset.Int, Bits: 64}},
	duckdb.TYPE_UBIGINT:      {Type: rowset.Type{Kind: rowset.Decimal, Precision: 20}},
	duckdb.TYPE_HUGEINT:      {Type: rowset.Type{Kind: rowset.Decimal, Precision: 38}},
	duckdb.TYPE_UHUGEINT:     {Type: rowset.Type{Kind: rowset.Decimal, Precision: 38}},
	duckdb.TYPE_FLOAT:        {Type: rowset.Type{Kind: rowset.Float, Bits: 32}},
	duckdb.TYPE_DOUBLE:       {Type: rowset.Type{Kind: rowset.Float, Bits: 64}},
	duckdb.TYPE_DATE:         {Type: rowset.Type{Kind: rowset.Date}},
	duckdb.TYPE_TIME:         {Type: rowset.Type{Kind: rowset.Time, Scale: 6}, convert: "epoch_us(%s)"}, // the driver loses 24:00
	duckdb.TYPE_TIMESTAMP_S:  {Type: rowset.Type{Kind: rowset.Timestamp}},
	duckdb.TYPE_TIMESTAMP_MS: {Type: rowset.Type{Kind: rowset.Timestamp, Scale: 3}},
	duckdb.TYPE_TIMESTAMP:    {Type: rowset.Type{Kind: rowset.Timestamp, Scale: 6}},
	duckdb.TYPE_TIMESTAMP_NS: {Type: rowset.Type{Kind: rowset.Timestamp, Scale: 9}},
	duckdb.TYPE_TIMESTAMP_TZ: {Type: rowset.Type{Kind: rowset.TimestampTZ, Scale: 6}},
	duckdb.TYPE_UUID:         {Type: rowset.Type{Kind: rowset.UUID}, convert: asText.convert},
	duckdb.TYPE_BLOB:         {Type: rowset.Type{Kind: rowset.Bytes}},
}

func storageOf(stmt *duckdb.Stmt, column int) storage {
	info, err := stmt.ColumnTypeInfo(column)
	if err != nil || info.Alias() != "" {
		return asText
	}
	if details, ok := info.Details().(*duckdb.DecimalDetails); ok {
		return storage{Type: rowset.Type{Kind: rowset.Decimal, Precision: int(details.Width), Scale: int(details.Scale)}}
	}
	if known, ok := storages[info.InternalType()]; ok {
		return known
	}
	return asText
}

// statement is a prepared query.
type statement struct {
	sql     string
	stmt    *duckdb.Stmt
	columns []rowset.Column
	// conversions is a select list that converts its columns, if any of them needs it.
	conversions string
}

func (s *Session) prepare(ctx context.Context, sql string) (*statement, error) {
	prepared, err := s.conn.PrepareContext(ctx, sql)
	if err != nil {
		return nil, err
	}
	st := &statement{sql: sql, stmt: prepared.(*duckdb.Stmt)}
	if st.stmt.NumInput() > 0 {
		return nil, errors.Join(errors.New("the SQL has a ? or $ parameter; write {{name}} and set it under params"), st.close())
	}
	count, err := st.stmt.ColumnCount()
	var items []string
	converts := false
	for i := 0; i < count && err == nil; i++ {
		var name string
		name, err = st.stmt.ColumnName(i)
		stored := storageOf(st.stmt, i)
		st.columns = append(st.columns, rowset.Column{Name: name, Type: stored.Type})
		item := "#" + strconv.Itoa(i+1)
		if stored.convert != "" {
			item, converts = fmt.Sprintf(stored.convert, item), true
		}
		items = append(items, item)
	}
	if err != nil {
		return nil, errors.Join(err, st.close())
	}
	if converts {
		st.conversions = strings.Join(items, ", ")
	}
	return st, nil
}

// converted prints a query with the statement's conversions around it.
func (st *statement) converted(sql string) string {
	return "SELECT " + st.conversions + " FROM query(" + Literal(sql) + ")"
}

func (st *statement) close() error {
	if st == nil {
		return nil
	}
	return st.stmt.Close()
}

// Describe prepares a query, and keeps the plan for a Query that follows.
func (s *Session) Describe(ctx context.Context, sql string) ([]rowset.Column, error) {
	st, err := s.prepare(ctx, sql)
	if err != nil {
		return nil, err
	}
	if s.prepared != nil {
		return st.columns, st.close()
	}
	s.prepared = st
	return st.columns, nil
}

// Query records a query and runs it.
func (s *Session) Query(ctx context.Context, sql string) (rowset.Rows, error) {
	return s.queryAs(ctx, sql, sql)
}

// queryAs runs sql, and records shown in its place.
func (s *Session) queryAs(ctx context.Context, sql, shown string) (rowset.Rows, error) {
	s.record(shown)
	st := s.prepared
	if st != nil && st.sql == sql {
		s.prepared = nil
	} else {
		var err error
		if st, err = s.prepare(ctx, sql); err != nil {
			return nil, err
		}
	}
	var result driver.Rows
	var err error
	if st.conversions != "" {
		s.record(st.converted(shown))
		result, err = s.conn.QueryContext(ctx, st.converted(sql), nil)
	} else {
		result, err = st.stmt.QueryContext(ctx, nil)
	}
	if err != nil {
		return nil, errors.Join(err, st.close())
	}
	n := len(st.columns)
	return &rows{ctx: ctx, statement: st, result: result, raw: make([]driver.Value, n), row: make([]rowset.Value, n)}, nil
}

type rows struct {
	ctx       context.Context
	statement *statement
	result    driver.Rows
	raw       []driver.Value
	row       []rowset.Value
}

func (r *rows) Columns() []rowset.Column { return r.statement.columns }

func (r *rows) Close() error {
	if r.result == nil {
		return nil
	}
	result := r.result
	r.result = nil
	return errors.Join(result.Close(), r.statement.close())
}

func (r *rows) Next() ([]rowset.Value, error) {
	if r.result == nil {
		return nil, errors.New("the result is closed")
	}
	if err := r.ctx.Err(); err != nil {
		return nil, err
	}
	if err := r.result.Next(r.raw); err != nil {
		return nil, err
	}
	for i, raw := range r.raw {
		var err error
		if r.row[i], err = value(r.statement.columns[i].Type, raw); err != nil {
			return nil, fmt.Errorf("column %q: %w", r.statement.columns[i].Name, err)
		}
	}
	return r.row, nil
}

func value(t rowset.Type, raw driver.Value) (v rowset.Value, err error) {
	switch raw := raw.(type) {
	case nil:
		v.Null = true
	case float64:
		v.Float = raw
	case float32:
		v.Float = float64(raw)
	case int64:
		v.Int = raw
		if t.Kind == rowset.Time {
			v.Int, v.Nanos = raw/1e6, int32(raw%1e6*1e3)
		}
	case string:
		v.Text = raw
	case []byte:
		v.Text = string(raw)
	case bool:
		if raw {
			v.Int = 1
		}
	case int8:
		v.Int = int64(raw)
	case int16:
		v.Int = int64(raw)
	case int32:
		v.Int = int64(raw)
	case uint8:
		v.Int = int64(raw)
	case uint16:
		v.Int = int64(raw)
	case uint32:
		v.Int = int64(raw)
	case uint64:
		v.Text = strconv.FormatUint(raw, 10)
	case *big.Int:
		v.Text = raw.String()
	case duckdb.Decimal:
		v.Text = decimal.NewFromBigInt(raw.Value, -int32(raw.Scale)).StringFixed(int32(raw.Scale))
	case time.Time:
		v = instant(t, raw)
	default:
		err = fmt.Errorf("cannot read a value of Go type %T; cast it to VARCHAR", raw)
	}
	return v, err
}

// instant converts a time, in which the driver has taken infinity for the largest stored integer.
func instant(t rowset.Type, at time.Time) rowset.Value {
	v := t.FromTime(at)
	stored, largest := v.Int, int64(math.MaxInt32)
	if t.Kind != rowset.Date {
		perSecond := int64(math.Pow10(t.Scale))
		stored, largest = v.Int*perSecond+int64(v.Nanos)/(1e9/perSecond), math.MaxInt64
	}
	switch stored {
	case largest:
		return rowset.Value{Int: math.MaxInt64}
	case -largest:
		return rowset.Value{Int: math.MinInt64}
	}
	return v
}
