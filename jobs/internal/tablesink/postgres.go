package tablesink

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"net"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/pilotdb/pilotdb/internal/pgclient"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const lockNotAvailable = "55P03"

// A load must see what the one before it committed while it waited, so it needs READ COMMITTED. Nothing here outlasts
// the transaction, and so a pooler may hand the connection on. Under row security a DELETE might miss rows, and with
// that off it fails instead.
const (
	postgresBegin = `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL row_security TO off; SET CONSTRAINTS ALL IMMEDIATE;
SELECT pg_catalog.set_config('lock_timeout', '%d', true) WHERE pg_catalog.current_setting('lock_timeout') = '0'`
	postgresKind = `SELECT c.relkind FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
WHERE n.nspname = %s AND c.relname = %s`
	postgresColumns = `SELECT attname, pg_catalog.format_type(atttypid, atttypmod), pg_catalog.col_description(attrelid, attnum)
FROM pg_catalog.pg_attribute WHERE attrelid = %s::pg_catalog.regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum`
)

type postgres struct{ conn *pgconn.PgConn }

func beginPostgres(ctx context.Context, dsn string, lockWait time.Duration) (transaction, error) {
	config, err := pgclient.ParseDSN(dsn)
	if err != nil {
		return nil, err
	}
	conn, err := pgconn.ConnectConfig(ctx, &config.ConnConfig.Config)
	if err != nil {
		return nil, classify(err)
	}
	p := &postgres{conn}
	if err := p.exec(ctx, fmt.Sprintf(postgresBegin, lockWait.Milliseconds())); err != nil {
		p.close()
		return nil, err
	}
	return p, nil
}

func classify(err error) error {
	reported, isReported := errors.AsType[*pgconn.PgError](err)
	_, isNetwork := errors.AsType[net.Error](err)
	switch {
	case isReported && reported.Code == lockNotAvailable:
		return passing{fmt.Errorf("is locked by another session; end that one, or give the sink's role a longer lock_timeout: %w", err)}
	case isReported && !pgclient.IsPassing(reported):
		return withHint(err, reported.Hint)
	case isReported, isNetwork, errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, pgconn.ErrConnClosed):
		return passing{err}
	}
	return err
}

// withHint adds the server's advice, which the driver leaves out.
func withHint(err error, hint string) error {
	if hint == "" {
		return err
	}
	return fmt.Errorf("%w. %s", err, hint)
}

func (p *postgres) exec(ctx context.Context, sql string) error {
	return classify(p.conn.Exec(ctx, sql).Close())
}

func (p *postgres) ask(ctx context.Context, sql string) (rows [][]string, err error) {
	results, err := p.conn.Exec(ctx, sql).ReadAll()
	if err != nil {
		return nil, classify(err)
	}
	for _, raw := range results[0].Rows {
		var row []string
		for _, value := range raw {
			row = append(row, string(value))
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// lock works on a name, so it also orders two loads that would both create a table. Readers never wait for it.
func (p *postgres) lock(ctx context.Context, name string) error {
	key := fnv.New64a()
	_, _ = io.WriteString(key, maker+" "+name) // a hash takes every write
	return p.exec(ctx, fmt.Sprintf("SELECT pg_catalog.pg_advisory_xact_lock(%d)", key.Sum64()>>1))
}

func (p *postgres) claim(ctx context.Context, schema, name string) (found stored, err error) {
	if schema == "" {
		schema, err = p.defaultSchema(ctx)
	} else {
		err = p.makeSchema(ctx, schema)
	}
	if err != nil {
		return found, err
	}
	found.sql = sqltree.Name{schema, name}.SQL(sqltree.DoubleQuote)
	if err := p.lock(ctx, found.sql); err != nil {
		return found, err
	}
	kind, err := p.ask(ctx, fmt.Sprintf(postgresKind, literal(schema), literal(name)))
	found.exists = len(kind) > 0
	if !found.exists || kind[0][0] != "r" {
		return found, err
	}
	// This lock keeps the table from being dropped or altered after it is described.
	if err := p.exec(ctx, "LOCK TABLE ONLY "+found.sql+" IN ROW EXCLUSIVE MODE"); err != nil {
		return found, err
	}
	columns, err := p.ask(ctx, fmt.Sprintf(postgresColumns, literal(found.sql)))
	found.columns = storedColumns(columns)
	return found, err
}

func (p *postgres) defaultSchema(ctx context.Context) (string, error) {
	rows, err := p.ask(ctx, "SELECT pg_catalog.current_schema()")
	if err != nil {
		return "", err
	}
	if rows[0][0] == "" {
		return "", errors.New("the role's search_path has no schema that it may use; write the table as schema.name")
	}
	return rows[0][0], nil
}

// makeSchema looks first, since even CREATE SCHEMA IF NOT EXISTS needs the right to create one.
func (p *postgres) makeSchema(ctx context.Context, schema string) error {
	rows, err := p.ask(ctx, "SELECT 'found' FROM pg_catalog.pg_namespace WHERE nspname = "+literal(schema))
	if err != nil || len(rows) > 0 {
		return err
	}
	quoted := sqltree.DoubleQuote(schema)
	if err := p.lock(ctx, quoted); err != nil {
		return err
	}
	if err := p.exec(ctx, "CREATE SCHEMA IF NOT EXISTS "+quoted); err != nil {
		return fmt.Errorf("cannot create the schema %s: %w", quoted, err)
	}
	return nil
}

func (p *postgres) insert(ctx context.Context, table string, columns []column, lines io.Reader, own []string) (int64, error) {
	reader, writer := io.Pipe()
	defer func() { _ = reader.Close() }() // which ends the writer too
	go func() { _ = writer.CloseWithError(complete(writer, lines, strings.Join(own, "\t")+"\n")) }()
	tag, err := p.conn.CopyFrom(ctx, reader, "COPY "+table+" ("+columnList(columns)+") FROM STDIN")
	return tag.RowsAffected(), classify(err)
}

// complete writes each line of a spool with an ending.
func complete(w io.Writer, lines io.Reader, ending string) error {
	out := bufio.NewWriterSize(w, bufferBytes)
	err := eachLine(lines, func(line string) error {
		_, _ = out.WriteString(line) // the next write repeats its error
		_, err := out.WriteString(ending)
		return err
	})
	return errors.Join(err, out.Flush())
}

// commit takes only an ordinary error for a rollback. A lost connection or a shutdown may have come after the commit.
func (p *postgres) commit(ctx context.Context) error {
	err := p.conn.Exec(ctx, "COMMIT").Close()
	if reported, ok := errors.AsType[*pgconn.PgError](err); err == nil || ok && reported.SeverityUnlocalized == "ERROR" {
		return err
	}
	return fmt.Errorf("%w: %w", ErrUnconfirmed, err)
}

func (p *postgres) close() {
	ctx, cancel := context.WithTimeout(context.Background(), pgclient.CancelGrace)
	defer cancel()
	// If either step fails, the server rolls back when it finds the connection gone.
	if p.conn.TxStatus() != 'I' {
		_ = p.exec(ctx, "ROLLBACK")
	}
	_ = p.conn.Close(ctx)
}
