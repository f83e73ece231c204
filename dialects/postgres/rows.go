package postgres

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// binaryTypes are read in binary, which no setting of the server changes. The rest come as text.
var binaryTypes = map[uint32]rowset.Type{
	pgtype.BoolOID:        {Kind: rowset.Bool},
	pgtype.Int2OID:        {Kind: rowset.Int, Bits: 16},
	pgtype.Int4OID:        {Kind: rowset.Int, Bits: 32},
	pgtype.Int8OID:        {Kind: rowset.Int, Bits: 64},
	pgtype.Float4OID:      {Kind: rowset.Float, Bits: 32},
	pgtype.Float8OID:      {Kind: rowset.Float, Bits: 64},
	pgtype.DateOID:        {Kind: rowset.Date},
	pgtype.TimeOID:        {Kind: rowset.Time, Scale: 6},
	pgtype.TimestampOID:   {Kind: rowset.Timestamp, Scale: 6},
	pgtype.TimestamptzOID: {Kind: rowset.TimestampTZ, Scale: 6},
	pgtype.ByteaOID:       {Kind: rowset.Bytes},
}

// PostgreSQL counts from 2000-01-01.
const (
	epochDays    = 10957
	epochSeconds = epochDays * 24 * 60 * 60
)

const (
	// moneyOID is the type money, which the driver has no name for.
	moneyOID = 790
	// moneyDigits are those of the 64-bit integer that it is stored as.
	moneyDigits = 19
)

func columnOf(field pgconn.FieldDescription, moneyScale int) (column rowset.Column, format int16) {
	column.Name = field.Name
	switch known, isBinary := binaryTypes[field.DataTypeOID]; {
	case isBinary:
		column.Type, format = known, pgtype.BinaryFormatCode
	case field.DataTypeOID == moneyOID:
		column.Type, format = rowset.Type{Kind: rowset.Decimal, Precision: moneyDigits, Scale: moneyScale}, pgtype.BinaryFormatCode
	case field.DataTypeOID == pgtype.UUIDOID:
		column.Type.Kind = rowset.UUID
	case field.DataTypeOID == pgtype.NumericOID:
		column.Type.Kind = rowset.Decimal
		if modifier := field.TypeModifier - 4; modifier >= 0 {
			// From version 15 the scale has 11 bits, and may be negative or exceed the precision.
			precision, scale := int(modifier>>16), int((modifier&0x7ff)^1024)-1024
			column.Type.Precision, column.Type.Scale = max(precision-min(scale, 0), scale), max(scale, 0)
		}
	}
	return column, format
}

// prepare makes sql the connection's unnamed statement.
func (s *session) prepare(ctx context.Context, sql string, m mode) (columns []rowset.Column, formats []int16, err error) {
	if err := s.ready(ctx, m); err != nil {
		return nil, nil, err
	}
	sent := time.Now()
	description, err := s.conn.Prepare(ctx, "", sql, nil)
	if err != nil {
		return nil, nil, s.classify(ctx, err, sent)
	}
	if len(description.ParamOIDs) > 0 {
		return nil, nil, errors.New("the SQL has a $ parameter; write {{name}} and set it under params")
	}
	for _, field := range description.Fields {
		column, format := columnOf(field, s.settings.moneyScale)
		columns, formats = append(columns, column), append(formats, format)
	}
	return columns, formats, nil
}

func (s *session) Describe(ctx context.Context, sql string) ([]rowset.Column, error) {
	columns, _, err := s.prepare(ctx, sql, s.mode)
	if err != nil || s.described {
		return columns, err
	}
	// A reload that is found here, before any row has been passed on, can always be retried.
	s.described = true
	err = s.checkReloads(ctx, true)
	if refusal := refusalOf(err); refusal != "" {
		err = s.restartPlain(ctx, refusal)
	}
	return columns, err
}

// run returns once the first row has come, so that most errors are reported here.
func (s *session) run(ctx context.Context, sql, recorded string, m mode) (rowset.Rows, error) {
	columns, formats, err := s.prepare(ctx, sql, m)
	s.record(recorded)
	if err != nil {
		return nil, err
	}
	statement, cancel := context.WithCancel(ctx)
	sent := time.Now()
	classify := func(err error) error { return s.classify(ctx, err, sent) }
	r := &rows{classify: classify, cancel: cancel, columns: columns, formats: formats, row: make([]rowset.Value, len(columns))}
	r.reader = s.conn.ExecPrepared(statement, "", nil, nil, formats)
	if r.waiting = r.advance(); !r.waiting && !errors.Is(r.end, io.EOF) {
		return nil, r.end
	}
	return r, nil
}

// ask runs a query on the catalog.
func (s *session) ask(ctx context.Context, sql string) ([][]rowset.Value, error) {
	return s.collect(ctx, sql, sql, s.catalogMode())
}

// collect runs a statement of our own and returns all of its rows.
func (s *session) collect(ctx context.Context, sql, recorded string, m mode) ([][]rowset.Value, error) {
	result, err := s.run(ctx, sql, recorded, m)
	if hasCode(err, insufficientPrivilege) {
		return nil, fmt.Errorf("%w: %w", contract.Refusal(refusalOf(err)), err)
	}
	if err != nil {
		return nil, err
	}
	return rowset.Collect(result)
}

// collectOnce is [session.collect] for a statement on a table that each of a report's queries would repeat. The
// session has one snapshot, so the rows would be the same. The caller must not change them.
func (s *session) collectOnce(ctx context.Context, sql, recorded string, m mode) ([][]rowset.Value, error) {
	if rows, isKnown := s.answers[sql]; isKnown {
		return rows, nil
	}
	rows, err := s.collect(ctx, sql, recorded, m)
	if err == nil {
		s.answers[sql] = rows
	}
	return rows, err
}

type rows struct {
	classify func(error) error
	cancel   context.CancelFunc
	reader   *pgconn.ResultReader
	columns  []rowset.Column
	formats  []int16
	row      []rowset.Value
	// waiting is set while the reader holds a row that Next has not returned.
	waiting bool
	end     error
}

func (r *rows) Columns() []rowset.Column { return r.columns }

func (r *rows) advance() bool {
	if r.end != nil {
		return false
	}
	if r.reader.NextRow() {
		return true
	}
	r.end = io.EOF
	if _, err := r.reader.Close(); err != nil {
		r.end = r.classify(err)
	}
	r.cancel()
	return false
}

func (r *rows) Next() ([]rowset.Value, error) {
	if !r.waiting && !r.advance() {
		return nil, r.end
	}
	r.waiting = false
	for i, raw := range r.reader.Values() {
		r.row[i] = value(r.columns[i].Type, r.formats[i], raw)
	}
	return r.row, nil
}

// Close cancels a statement that is still sending rows. Its error is then of no interest.
func (r *rows) Close() error {
	if r.end == nil {
		r.cancel()
		_, _ = r.reader.Close()
		r.end, r.waiting = errors.New("the result is closed"), false
	}
	return nil
}

func value(t rowset.Type, format int16, raw []byte) (v rowset.Value) {
	if raw == nil {
		return rowset.Value{Null: true}
	}
	switch t.Kind {
	case rowset.Bool, rowset.Int:
		v.Int = integer(raw)
	case rowset.Float:
		v.Float = math.Float64frombits(uint64(integer(raw)))
		if t.Bits == 32 {
			v.Float = float64(math.Float32frombits(uint32(integer(raw))))
		}
	case rowset.Date:
		switch v.Int = integer(raw); v.Int {
		case math.MaxInt32:
			v.Int = math.MaxInt64
		case math.MinInt32:
			v.Int = math.MinInt64
		default:
			v.Int += epochDays
		}
	case rowset.Time, rowset.Timestamp, rowset.TimestampTZ:
		if v.Int = integer(raw); v.Int == math.MaxInt64 || v.Int == math.MinInt64 {
			break
		}
		micros := (v.Int%1e6 + 1e6) % 1e6
		v.Int, v.Nanos = (v.Int-micros)/1e6, int32(micros*1e3)
		if t.Kind != rowset.Time {
			v.Int += epochSeconds
		}
	case rowset.Decimal:
		if v.Text = string(raw); format == pgtype.BinaryFormatCode { // money, in its smallest unit
			v.Text = big.NewRat(integer(raw), int64(math.Pow10(t.Scale))).FloatString(t.Scale)
		}
	default:
		v.Text = string(raw)
	}
	return v
}

func integer(raw []byte) int64 {
	switch len(raw) {
	case 1:
		return int64(raw[0])
	case 2:
		return int64(int16(binary.BigEndian.Uint16(raw)))
	case 4:
		return int64(int32(binary.BigEndian.Uint32(raw)))
	default:
		return int64(binary.BigEndian.Uint64(raw))
	}
}
