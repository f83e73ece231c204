package sqlserver

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	mssql "github.com/microsoft/go-mssqldb"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// result is an answer in the forms that go-mssqldb gives.
type result struct {
	// columns are written as "name TYPE" or "name TYPE precision scale".
	columns []string
	rows    [][]driver.Value
	// late is an error that comes after the rows.
	late   error
	second bool
}

// storedTable is what the catalog views hold for one object.
type storedTable struct {
	typ, definition                                string
	inMemory, external, columnstore, partial, mask bool
	rows, pages                                    int64
	columns                                        []string
}

// server stands in for SQL Server behind database/sql. It keeps the state that the documentation
// describes for a connection, answers the catalog queries from tables, and leaves the rest to answer.
type server struct {
	snapshots, caseSensitive bool
	tables                   map[string]storedTable
	plan                     func(sql string) (string, error)
	answer                   func(sql string, args ...driver.Value) (*result, error)
	// fail, if it returns an error, stops a statement before it has any effect.
	fail func(sql string) error

	inTransaction, showplan bool
	isolation               string
	connections             int
	received                []string
}

func (s *server) open(t *testing.T) *warehouse {
	w := &warehouse{db: sql.OpenDB(s)}
	t.Cleanup(func() { must(t, w.Close()) })
	return w
}

func (s *server) begin(t *testing.T) contract.Session {
	t.Helper()
	session, err := s.open(t).Begin(t.Context(), func(string) {})
	must(t, err)
	t.Cleanup(func() { must(t, session.Close()) })
	return session
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return string(data)
}

func serverError(number int32) error {
	return mssql.Error{Number: number, Message: fmt.Sprint("error ", number)}
}

func (s *server) Driver() driver.Driver { return nil }

func (s *server) Connect(context.Context) (driver.Conn, error) {
	s.connections++
	s.inTransaction, s.showplan, s.isolation = false, false, "READ COMMITTED"
	return connection{s}, nil
}

type connection struct{ *server }

func (connection) Prepare(string) (driver.Stmt, error) { return nil, errors.ErrUnsupported }
func (connection) Begin() (driver.Tx, error)           { return nil, errors.ErrUnsupported }
func (connection) Close() error                        { return nil }

func (s *server) receive(ctx context.Context, sql string) error {
	if s.received = append(s.received, sql); s.fail != nil {
		return s.fail(sql)
	}
	return ctx.Err()
}

func (c connection) ExecContext(ctx context.Context, sql string, _ []driver.NamedValue) (driver.Result, error) {
	if err := c.receive(ctx, sql); err != nil {
		return nil, err
	}
	if sql == showplanOn || sql == showplanOff {
		c.showplan = sql == showplanOn
		return driver.ResultNoRows, nil
	}
	for statement := range strings.SplitSeq(sql, "; ") {
		level, setsLevel := strings.CutPrefix(statement, "SET TRANSACTION ISOLATION LEVEL ")
		switch {
		case c.showplan: // statements are only planned
		case setsLevel:
			c.isolation = level
		case statement == begin || statement == rollback:
			c.inTransaction = statement == begin
		default:
			return nil, serverError(102)
		}
	}
	return driver.ResultNoRows, nil
}

func (c connection) QueryContext(ctx context.Context, sql string, named []driver.NamedValue) (driver.Rows, error) {
	if err := c.receive(ctx, sql); err != nil {
		return nil, err
	}
	var args []driver.Value
	for _, arg := range named {
		args = append(args, arg.Value)
	}
	switch {
	case c.showplan:
		document, err := c.plan(sql)
		return &result{columns: []string{"plan NVARCHAR"}, rows: [][]driver.Value{{document}}}, err
	case sql == databaseQuery:
		return &result{columns: []string{"a NVARCHAR", "b BIT", "c BIT"}, rows: [][]driver.Value{{"sales", c.snapshots, !c.caseSensitive}}}, nil
	}
	database := "sales"
	if other, rest, found := strings.Cut(sql, "].sys.sp_executesql N'"); found {
		database = strings.TrimPrefix(other, "EXEC [")
		sql = strings.ReplaceAll(strings.TrimSuffix(rest, "', N'@p1 nvarchar(4000)', @p1"), "''", "'")
	}
	if sql == tableQuery || sql == columnsQuery {
		return c.catalog(sql, database, args[0].(string)), nil
	}
	return c.answer(sql, args...)
}

func (s *server) catalog(sql, database, object string) *result {
	name := strings.ToLower(strings.Trim(object[strings.LastIndex(object, "["):], "[]"))
	table, found := s.tables[name]
	if sql == columnsQuery {
		columns := &result{columns: []string{"name NVARCHAR", "type NVARCHAR", "is_masked BIT", "is_hidden BIT"}}
		for _, column := range table.columns {
			columns.rows = append(columns.rows, []driver.Value{column, "56 4 10 0 ", table.mask, column == "hidden"})
		}
		return columns
	}
	facts := &result{columns: strings.Split("a NVARCHAR,b NVARCHAR,c NVARCHAR,d VARCHAR,e NVARCHAR,f BIT,g BIT,h INT,i INT,j INT,k BIGINT,l BIGINT", ",")}
	count := map[bool]int64{true: 1}
	switch {
	case found && table.typ == "":
		facts.rows = [][]driver.Value{{
			database, "dbo", name, "U", nil, table.inMemory, table.external,
			count[table.columnstore], count[!table.partial], int64(0), table.rows, table.pages,
		}}
	case found:
		facts.rows = [][]driver.Value{{database, "dbo", name, table.typ, table.definition, nil, nil, int64(0), int64(1), int64(0), nil, nil}}
	}
	return facts
}

func (r *result) Columns() (names []string) {
	for _, column := range r.columns {
		name, _, _ := strings.Cut(column, " ")
		names = append(names, name)
	}
	return names
}

func (r *result) ColumnTypeDatabaseTypeName(i int) string { return strings.Split(r.columns[i], " ")[1] }

func (r *result) ColumnTypePrecisionScale(i int) (precision, scale int64, ok bool) {
	_, err := fmt.Sscan(strings.Join(strings.Split(r.columns[i], " ")[2:], " "), &precision, &scale)
	return precision, scale, err == nil
}

func (r *result) Close() error           { return nil }
func (r *result) HasNextResultSet() bool { return r.second }
func (r *result) NextResultSet() error   { return nil }

func (r *result) Next(row []driver.Value) error {
	if len(r.rows) > 0 {
		copy(row, r.rows[0])
		r.rows = r.rows[1:]
		return nil
	}
	if r.late != nil {
		return r.late
	}
	return io.EOF
}

// described is sp_describe_first_result_set's answer for columns, as far as its tenth column.
func described(columns []string) *result {
	source := &result{columns: columns}
	answer := &result{columns: strings.Split("is_hidden BIT,column_ordinal INT,name NVARCHAR,is_nullable BIT,system_type_id INT,"+
		"system_type_name NVARCHAR,max_length SMALLINT,precision TINYINT,scale TINYINT,collation_name NVARCHAR", ",")}
	for i, name := range source.Columns() {
		row := []driver.Value{false, int64(i + 1), name, true, int64(0), strings.ToLower(source.ColumnTypeDatabaseTypeName(i)), int64(0), int64(0), int64(0), nil}
		if precision, scale, ok := source.ColumnTypePrecisionScale(i); ok {
			row[5], row[7], row[8] = fmt.Sprintf("%s(%d)", row[5], scale), precision, scale
		}
		if name == "" {
			row[2] = nil
		}
		answer.rows = append(answer.rows, row)
	}
	return answer
}
