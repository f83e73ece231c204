// Package postgres is the dialect for PostgreSQL, and for Citus, which it detects.
//
// A session is one read-only REPEATABLE READ transaction. The locks that it takes keep tables from
// being rewritten or truncated between one statement and the next. A role that is refused our probes
// gets a plain session, which only runs exact queries.
package postgres

import (
	"cmp"
	"context"
	"errors"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/internal/spelling"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/pgclient"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

type warehouse struct {
	pool *pgxpool.Pool
	server
}

// server is what does not change between sessions.
type server struct {
	version, pageBytes int64
	citus              bool
	dsnSetsZone        bool
	// refusal, if set, is the first probe that the role was refused. Queries are then exact.
	refusal string
}

// serverSQL starts with what no role can be refused.
const serverSQL = `SHOW server_version_num; SHOW block_size; SELECT EXISTS (SELECT FROM pg_catalog.pg_extension WHERE extname = 'citus')`

// Open connects to a server, given a URL or key=value pairs as libpq reads them.
func Open(ctx context.Context, dsn string) (dialects.Warehouse, error) {
	config, err := pgclient.ParseDSN(dsn)
	if err != nil {
		return nil, err
	}
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	w := &warehouse{pool: pool, server: server{dsnSetsZone: setsTimeZone(dsn, config.ConnConfig.RuntimeParams)}}
	if err := pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error { return w.probe(ctx, conn.Conn().PgConn()) }); err != nil {
		pool.Close()
		return nil, classify(ctx, err)
	}
	return w, nil
}

func (s *server) probe(ctx context.Context, conn *pgconn.PgConn) error {
	const shown = 2
	results, err := conn.Exec(ctx, serverSQL).ReadAll()
	s.refusal = refusalOf(err)
	if len(results) < shown || err != nil && s.refusal == "" {
		return err
	}
	s.citus = err == nil && string(results[shown].Rows[0][0]) == "t"
	if s.version, err = strconv.ParseInt(string(results[0].Rows[0][0]), 10, 64); err != nil {
		return err
	}
	s.pageBytes, err = strconv.ParseInt(string(results[1].Rows[0][0]), 10, 64)
	return err
}

func (w *warehouse) Close() error {
	w.pool.Close()
	return nil
}

func (w *warehouse) Begin(ctx context.Context, record func(string)) (contract.Session, error) {
	pooled, err := w.pool.Acquire(ctx)
	if err != nil {
		return nil, classify(ctx, err)
	}
	s := &session{server: w.server, pooled: pooled, conn: pooled.Conn().PgConn(), record: record, oids: map[string]int64{}, types: map[columnID]rangedType{}}
	s.unchecked, s.found = map[int64][]rangedColumn{}, map[columnID]contract.Extent{}
	s.answers, s.scanCosts = map[string][][]rowset.Value{}, map[string]float64{}
	s.settings, err = s.begin(ctx)
	if refusal := cmp.Or(s.refusal, refusalOf(err)); refusal != "" {
		err = s.beginPlain(ctx, refusal)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

type session struct {
	server
	pooled *pgxpool.Conn
	conn   *pgconn.PgConn
	record func(string)
	// oids has the tables that Lookup found, by their quoted full names.
	oids map[string]int64
	// types has the types of their columns.
	types map[columnID]rangedType
	// unchecked has the columns whose outliers only a scan can find, and found those of which one has.
	unchecked map[int64][]rangedColumn
	found     map[columnID]contract.Extent
	// answers has the rows of [session.collectOnce], and scanCosts what scans were found to cost, by their SQL.
	answers   map[string][][]rowset.Value
	scanCosts map[string]float64
	settings  settings
	// mode is the planner settings that are in force.
	mode mode
	// described is set once a statement has been described, which locks the tables that it names.
	described bool
	// plain is set if the transaction is that of [session.beginPlain].
	plain bool
	// held counts the settings that hold kept totals.
	held int
}

func (s *session) Close() error {
	if s.pooled == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), pgclient.CancelGrace)
	defer cancel()
	// Nothing was written, and the pool drops a connection that is still in a transaction.
	_ = s.conn.Exec(ctx, "ROLLBACK").Close()
	s.pooled.Release()
	s.pooled = nil
	return nil
}

func (s *session) Syntax() contract.Syntax {
	syntax := contract.Syntax{
		Quote:  sqltree.DoubleQuote,
		Fold:   func(name string) string { return name }, // the parser has folded them
		Double: "double precision",
		BigInt: "bigint",
		Sum:    func(expr string) string { return "CAST(sum(" + expr + ") AS double precision)" },
		Count:  "count",
		Epoch:  epoch,

		UsingFirst: true,
		NullsFirst: func(descending bool) bool { return descending },
		Rereads:    !s.citus, // which would bring the rows to the coordinator
		SameKey:    sameKey,
		Composes:   true,
		ExactOnly:  s.refusal,
	}
	if s.version >= hashVersion {
		syntax.Hash, syntax.Below, syntax.OneOf = hash, below, oneOf
	}
	return spelling.LikePostgres(syntax)
}

func (s *session) exec(ctx context.Context, sql string) error {
	s.record(sql)
	return classify(ctx, s.conn.Exec(ctx, sql).Close())
}

func (s *session) Query(ctx context.Context, sql string) (rowset.Rows, error) {
	return s.checked(ctx, sql, sql, serverSettings)
}

func (s *session) Sample(ctx context.Context, statement contract.Statement) (rowset.Rows, error) {
	m, err := s.runningMode(ctx, statement)
	if err != nil {
		return nil, err
	}
	return s.checked(ctx, statement.SQL(), statement.Brief(), m)
}

// sameKey compares arrays, whose NULLs are equal, since IS NOT DISTINCT FROM cannot be hashed. The rest
// tells a NULL array from an empty one, in a form that the planner takes to be nearly always true.
func sameKey(a, b string) string {
	return "ARRAY[" + a + "] = ARRAY[" + b + "] AND num_nulls(" + a + ", " + b + ") <> 1"
}
