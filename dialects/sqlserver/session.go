package sqlserver

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

const (
	// The catalog's collation decides whether names keep their case.
	databaseQuery = `SELECT name, CAST(IIF(snapshot_isolation_state = 1, 1, 0) AS bit),
CAST(IIF(OBJECT_ID(N'SYS.OBJECTS') IS NULL, 0, 1) AS bit) FROM sys.databases WHERE name = DB_NAME()`

	snapshot      = "SET TRANSACTION ISOLATION LEVEL SNAPSHOT"
	readCommitted = "SET TRANSACTION ISOLATION LEVEL READ COMMITTED"
	begin         = "IF @@TRANCOUNT = 0 BEGIN TRANSACTION"
	rollback      = "IF @@TRANCOUNT > 0 ROLLBACK TRANSACTION"

	cleanupTime = 10 * time.Second
)

// needAutocommit are the errors for what a transaction cannot read, though a lone statement can: the
// hint READPAST, a database without snapshots, a linked server, and memory-optimised tables.
var needAutocommit = []int32{650, 3952, 7420, 41332, 41368}

// session runs its statements in a transaction that is never committed. It steers that transaction
// in SQL, because the driver's own would refuse all statements after an error has rolled it back.
type session struct {
	warehouse   *warehouse
	conn        *sql.Conn
	record      func(string)
	database    string
	ignoresCase bool
	autocommit  bool
	// pending is SQL that must run before the next statement.
	pending string
	// sizes has the tables looked up so far, by quoted name.
	sizes map[string]size
	// masked names a table that was looked up and has a column masked for this user.
	masked string
	// refusal, if set, is the first view of the catalog that the login was denied. Queries are then exact.
	refusal string
	// logicalNames has the quoted names of databases by their physical ones. It is nil until it is needed.
	logicalNames map[string]string
}

func (w *warehouse) Begin(ctx context.Context, record func(string)) (contract.Session, error) {
	conn, err := w.db.Conn(ctx)
	if err != nil {
		return nil, classify(ctx, err)
	}
	s := &session{warehouse: w, conn: conn, record: record, sizes: map[string]size{}}
	var snapshots bool
	record(databaseQuery)
	if err := s.absorb(conn.QueryRowContext(ctx, databaseQuery).Scan(&s.database, &snapshots, &s.ignoresCase)); err != nil {
		s.discard()
		return nil, classify(ctx, err)
	}
	if s.pending = readCommitted + "; " + begin; snapshots {
		s.pending = snapshot + "; " + begin
	}
	return s, nil
}

// UseTimeZone does nothing, since a SQL Server session has no zone of its own.
func (s *session) UseTimeZone(context.Context, string) (string, error) { return "", nil }

func (s *session) Syntax() contract.Syntax {
	syntax := contract.Syntax{
		Quote:         quote,
		Fold:          func(name string) string { return name },
		Double:        "float",
		BigInt:        "bigint",
		Sum:           func(expr string) string { return "SUM(CAST(" + expr + " AS float))" },
		Count:         "COUNT_BIG",
		CastTruncates: true,
		ExactOnly:     s.refusal,
		NullsFirst:    func(descending bool) bool { return !descending },
	}
	if s.ignoresCase {
		syntax.Fold = strings.ToLower
	}
	return syntax
}

func (s *session) Close() error {
	if s.cleanUp(rollback) {
		return s.conn.Close()
	}
	return nil // the server rolls back for a connection that is gone
}

// cleanUp runs a statement even after a cancellation. If it fails the connection is given up, so that
// no later statement meets the state that this one should have ended.
func (s *session) cleanUp(sql string) bool {
	ctx, cancel := context.WithTimeout(context.Background(), cleanupTime)
	defer cancel()
	if s.exec(ctx, sql) != nil {
		s.discard()
		return false
	}
	return true
}

func (s *session) discard() { _ = s.conn.Raw(func(any) error { return driver.ErrBadConn }) }

func (s *session) exec(ctx context.Context, sql string) error {
	s.record(sql)
	_, err := s.conn.ExecContext(ctx, sql)
	return err
}

// attempt calls run inside the transaction, and again outside it if the server demands that.
func (s *session) attempt(ctx context.Context, run func() error) error {
	if s.pending != "" {
		if err := s.exec(ctx, s.pending); err != nil {
			return classify(ctx, err)
		}
		s.pending = ""
	}
	err := run()
	if !s.autocommit && raised(err, needAutocommit...) {
		s.autocommit, s.pending = true, rollback+"; "+readCommitted
		return s.attempt(ctx, run)
	}
	return s.failed(ctx, err)
}

// failed allows for an error's having ended the transaction, as a failed conversion does.
func (s *session) failed(ctx context.Context, err error) error {
	if err != nil && !s.autocommit {
		s.pending = begin
	}
	return classify(ctx, err)
}

func (s *session) Query(ctx context.Context, sql string) (rowset.Rows, error) {
	return s.query(ctx, sql)
}

func (s *session) Sample(ctx context.Context, statement contract.Statement) (rowset.Rows, error) {
	return s.query(ctx, statement.SQL())
}

func (s *session) query(ctx context.Context, sql string, args ...any) (rowset.Rows, error) {
	var result *rows
	err := s.attempt(ctx, func() (err error) {
		result, err = s.open(ctx, sql, args...)
		return err
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

func (s *session) collect(ctx context.Context, sql string, args ...any) ([][]rowset.Value, error) {
	result, err := s.query(ctx, sql, args...)
	if err != nil {
		return nil, err
	}
	return rowset.Collect(result)
}

const describeQuery = "EXEC sys.sp_describe_first_result_set @tsql = @p1"

// The places of columns in the answer to describeQuery.
const (
	describedName      = 2
	describedType      = 5
	describedPrecision = 7
	describedScale     = 8
)

func (s *session) Describe(ctx context.Context, sql string) ([]rowset.Column, error) {
	described, err := s.collect(ctx, describeQuery, sql)
	if err != nil {
		return nil, err
	}
	if len(described) == 0 {
		return nil, errors.New("SQL Server describes no result for the query")
	}
	columns := make([]rowset.Column, len(described))
	for i, row := range described {
		name, _, _ := strings.Cut(row[describedType].Text, "(")
		columns[i] = rowset.Column{Name: row[describedName].Text, Type: typeOf(name, row[describedPrecision].Int, row[describedScale].Int)}
	}
	return columns, nil
}
