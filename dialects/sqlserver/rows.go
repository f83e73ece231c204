package sqlserver

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	mssql "github.com/microsoft/go-mssqldb"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// typeOf takes a type's name from the driver or from the server.
func typeOf(name string, precision, scale int64) rowset.Type {
	switch strings.ToLower(name) {
	case "char", "varchar", "text", "nchar", "nvarchar", "ntext", "xml", "json", "vector", "sql_variant":
		return rowset.Type{Kind: rowset.Text}
	case "bit":
		return rowset.Type{Kind: rowset.Bool}
	case "tinyint", "smallint": // tinyint has no sign
		return rowset.Type{Kind: rowset.Int, Bits: 16}
	case "int":
		return rowset.Type{Kind: rowset.Int, Bits: 32}
	case "bigint":
		return rowset.Type{Kind: rowset.Int, Bits: 64}
	case "real":
		return rowset.Type{Kind: rowset.Float, Bits: 32}
	case "float":
		return rowset.Type{Kind: rowset.Float, Bits: 64}
	case "decimal", "numeric":
		return rowset.Type{Kind: rowset.Decimal, Precision: int(precision), Scale: int(scale)}
	case "money":
		return rowset.Type{Kind: rowset.Decimal, Precision: 19, Scale: 4}
	case "smallmoney":
		return rowset.Type{Kind: rowset.Decimal, Precision: 10, Scale: 4}
	case "date":
		return rowset.Type{Kind: rowset.Date}
	case "time":
		return rowset.Type{Kind: rowset.Time, Scale: int(scale)}
	case "smalldatetime":
		return rowset.Type{Kind: rowset.Timestamp}
	case "datetime":
		return rowset.Type{Kind: rowset.Timestamp, Scale: 3}
	case "datetime2":
		return rowset.Type{Kind: rowset.Timestamp, Scale: int(scale)}
	case "datetimeoffset":
		return rowset.Type{Kind: rowset.TimestampTZ, Scale: int(scale)}
	case "uniqueidentifier":
		return rowset.Type{Kind: rowset.UUID}
	default: // the binary types, and CLR types such as geography
		return rowset.Type{Kind: rowset.Bytes}
	}
}

type rows struct {
	source  *sql.Rows
	columns []rowset.Column
	cells   []any // one *cell for each column
	row     []rowset.Value
	// fetched says that source has moved to a row that Next has yet to return.
	fetched bool
	// end is what Next returns after the last row.
	end    error
	failed func(error) error
}

// open waits for the first row, because the server sends the columns before it meets most errors.
func (s *session) open(ctx context.Context, query string, args ...any) (*rows, error) {
	s.record(query)
	source, err := s.conn.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	types, err := source.ColumnTypes()
	if err != nil {
		return nil, errors.Join(err, source.Close())
	}
	r := &rows{source: source, row: make([]rowset.Value, len(types)), failed: func(err error) error { return s.failed(ctx, err) }}
	for i, column := range types {
		precision, scale, _ := column.DecimalSize()
		r.columns = append(r.columns, rowset.Column{Name: column.Name(), Type: typeOf(column.DatabaseTypeName(), precision, scale)})
		r.cells = append(r.cells, &cell{r.columns[i].Type, &r.row[i]})
	}
	if err := r.fetch(); err != nil {
		return nil, errors.Join(err, source.Close())
	}
	return r, nil
}

func (r *rows) fetch() error {
	if r.fetched = r.source.Next(); r.fetched {
		return nil
	}
	r.end = io.EOF
	if r.source.NextResultSet() {
		return fmt.Errorf("%w, and this SQL has a second result", contract.ErrNotAQuery)
	}
	return r.source.Err()
}

func (r *rows) Columns() []rowset.Column { return r.columns }

func (r *rows) Close() error { return r.failed(r.source.Close()) }

func (r *rows) Next() ([]rowset.Value, error) {
	if !r.fetched && r.end == nil {
		if err := r.fetch(); err != nil {
			r.end = r.failed(err)
		}
	}
	if !r.fetched {
		return nil, r.end
	}
	r.fetched = false
	if err := r.source.Scan(r.cells...); err != nil {
		r.end = r.failed(err)
		return nil, r.end
	}
	return r.row, nil
}

// cell converts the driver's values for one column.
type cell struct {
	rowset.Type
	value *rowset.Value
}

// errVariant is for the values of a sql_variant that the driver gives without their type.
var errVariant = errors.New("a sql_variant holds a decimal, binary, GUID or time value; CAST the column to that type")

func (c *cell) Scan(from any) error {
	*c.value = rowset.Value{}
	variant := c.Kind == rowset.Text
	switch from := from.(type) {
	case nil:
		c.value.Null = true
	case string:
		c.value.Text = from
	case bool:
		if variant {
			c.value.Text = strconv.FormatBool(from)
		} else if from {
			c.value.Int = 1
		}
	case int64:
		if variant {
			c.value.Text = strconv.FormatInt(from, 10)
		} else {
			c.value.Int = from
		}
	case float64:
		if variant {
			c.value.Text = strconv.FormatFloat(from, 'g', -1, 64)
		} else {
			c.value.Float = from
		}
	case time.Time:
		if variant {
			return errVariant
		}
		*c.value = c.FromTime(from)
	case []byte:
		return c.scanBytes(from)
	default:
		return fmt.Errorf("the driver gave a value of the unknown type %T", from)
	}
	return nil
}

func (c *cell) scanBytes(from []byte) error {
	switch c.Kind {
	case rowset.Text:
		return errVariant
	case rowset.UUID:
		var id mssql.UniqueIdentifier // knows the server's order of bytes
		if err := id.Scan(from); err != nil {
			return err
		}
		c.value.Text = strings.ToLower(id.String())
	default: // decimals come as their digits
		c.value.Text = string(from)
	}
	return nil
}
