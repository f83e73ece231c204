package tablesink

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/duckdb/duckdb-go/v2"

	"github.com/pilotdb/pilotdb/internal/duckfile"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	lockPoll = 100 * time.Millisecond
	// flushBytes bounds the text that the appender holds.
	flushBytes = 4 << 20
	// fieldBytes is what a value takes there beside its text.
	fieldBytes = 16
	// DuckDB would fill most of the host's memory with the table, so it gets baseMemory. But it cannot spill
	// the vectorRows rows that it works on, so it also gets room for a few copies of those.
	baseMemory   = 96 << 20
	vectorRows   = 2048
	vectorCopies = 4
)

// duckDBDefaults hold unless the DSN has them. A new file has the format that the drivers of BI tools can read.
var duckDBDefaults = map[string]string{"storage_compatibility_version": "v1.0.0", "threads": "1", "autoinstall_known_extensions": "false"}

// duckDBIgnored are settings that no stored value depends on. Given at the start, they make DuckDB look for an ICU to download.
var duckDBIgnored = []string{"timezone", "calendar"}

const (
	duckDBObjects = `SELECT table_schema, table_name, table_type FROM information_schema.tables WHERE table_catalog = current_database()`
	duckDBColumns = `SELECT column_name, data_type, comment FROM duckdb_columns()
WHERE database_name = current_database() AND schema_name = %s AND table_name = %s ORDER BY column_index`
)

// duckDB has its file to itself.
type duckDB struct {
	connector *duckdb.Connector
	conn      *duckdb.Conn
	release   func()
	catalog   string
}

func beginDuckDB(ctx context.Context, to Database, lockWait time.Duration, largestVector int64) (transaction, error) {
	settings, err := duckDBSettings(to.DSN, baseMemory+vectorCopies*largestVector)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(to.file()), 0o777); err != nil {
		return nil, err
	}
	for deadline := time.Now().Add(lockWait); ; time.Sleep(lockPoll) {
		d := &duckDB{}
		err := d.begin(ctx, to.file(), settings)
		if err == nil {
			return d, nil
		}
		d.close()
		if !duckfile.IsLocked(err) || ctx.Err() != nil {
			return nil, err
		}
		if time.Now().After(deadline) {
			return nil, passing{fmt.Errorf("the file stayed locked for %v; DuckDB can write to it only while no other program has it open, even to read: %w", lockWait, err)}
		}
	}
}

func duckDBSettings(dsn string, memory int64) (string, error) {
	_, options, _ := strings.Cut(dsn, "?")
	written, err := url.ParseQuery(options)
	if err != nil {
		return "", errors.New("the DuckDB settings after the ? are not of the form name=value&name=value")
	}
	settings := url.Values{"memory_limit": {fmt.Sprint(memory, "B")}}
	for name, value := range duckDBDefaults {
		settings.Set(name, value)
	}
	for name, values := range written {
		name = strings.NewReplacer("max_memory", "memory_limit", "worker_threads", "threads").Replace(strings.ToLower(name))
		if !slices.Contains(duckDBIgnored, name) {
			settings[name] = values
		}
	}
	return "?" + settings.Encode(), nil
}

func (d *duckDB) begin(ctx context.Context, path, settings string) (err error) {
	if d.release, err = duckfile.Own(path); err != nil {
		return err
	}
	// Opened by its path, the file is known to the driver, which protects a program around PilotDB that has it
	// open too. But the driver reads a path as a URL.
	dsn, setUp := path+settings, ""
	if strings.ContainsAny(path, "#%") {
		dsn, setUp = settings, "ATTACH "+literal(path)+" AS pilotdb_sink (TYPE duckdb); USE pilotdb_sink; "
	}
	if d.connector, err = duckdb.NewConnector(dsn, nil); err != nil {
		return err
	}
	conn, err := d.connector.Connect(ctx)
	if err != nil {
		return err
	}
	d.conn = conn.(*duckdb.Conn)
	if err := d.exec(ctx, setUp+"BEGIN"); err != nil {
		return err
	}
	// DuckDB opens a CSV or a Parquet file as a database in memory, where the rows would be lost.
	rows, err := d.ask(ctx, "SELECT database_name FROM duckdb_databases() WHERE database_name = current_database() AND type = 'duckdb' AND path IS NOT NULL")
	if err != nil {
		return err
	}
	if len(rows) == 0 {
		return errors.New("the file is not a DuckDB database")
	}
	d.catalog = rows[0][0]
	return nil
}

func (d *duckDB) exec(ctx context.Context, sql string) error {
	_, err := d.conn.ExecContext(ctx, sql, nil)
	return err
}

func (d *duckDB) ask(ctx context.Context, sql string) (rows [][]string, err error) {
	result, err := d.conn.QueryContext(ctx, sql, nil)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, result.Close()) }()
	values := make([]driver.Value, len(result.Columns()))
	for {
		if err := result.Next(values); errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		row := make([]string, len(values))
		for i, value := range values {
			row[i], _ = value.(string)
		}
		rows = append(rows, row)
	}
}

func (d *duckDB) claim(ctx context.Context, schema, name string) (found stored, err error) {
	schema = cmp.Or(schema, "main")
	found.sql = sqltree.Name{d.catalog, schema, name}.SQL(sqltree.DoubleQuote)
	objects, err := d.ask(ctx, duckDBObjects)
	if err != nil {
		return found, err
	}
	at := slices.IndexFunc(objects, func(o []string) bool {
		return sameName(sqltext.DuckDB, o[0], schema) && sameName(sqltext.DuckDB, o[1], name)
	})
	if at < 0 {
		return found, d.exec(ctx, "CREATE SCHEMA IF NOT EXISTS "+sqltree.Name{d.catalog, schema}.SQL(sqltree.DoubleQuote))
	}
	found.exists = true
	if objects[at][2] != "BASE TABLE" {
		return found, nil
	}
	columns, err := d.ask(ctx, fmt.Sprintf(duckDBColumns, literal(objects[at][0]), literal(objects[at][1])))
	found.columns = storedColumns(columns)
	return found, err
}

// insert appends text, and leaves its reading to DuckDB, since the driver's own types lose some values.
func (d *duckDB) insert(ctx context.Context, table string, columns []column, lines io.Reader, own []string) (count int64, err error) {
	appender, err := d.appender(table, columns, own)
	if err != nil {
		return 0, err
	}
	defer func() { err = cmp.Or(err, appender.CloseWithCancel(ctx)) }()
	row, held := make([]driver.Value, len(columns)), 0
	err = eachLine(lines, func(line string) error {
		held += len(line) + fieldBytes*len(row)
		for i := range row {
			var field string
			field, line, _ = strings.Cut(line, "\t")
			row[i] = fieldValue(field)
		}
		count++
		if err := appender.AppendRow(row...); err != nil || held < flushBytes {
			return err
		}
		held = 0
		return cmp.Or(ctx.Err(), appender.FlushWithCancel(ctx))
	})
	return count, err
}

func fieldValue(field string) driver.Value {
	switch {
	case field == nullField:
		return nil
	case strings.Contains(field, `\`):
		return unescaper.Replace(field)
	}
	return field
}

func (d *duckDB) appender(table string, columns []column, own []string) (*duckdb.Appender, error) {
	text, err := duckdb.NewTypeInfo(duckdb.TYPE_VARCHAR)
	if err != nil {
		return nil, err
	}
	var names, items []string
	for i, c := range columns {
		name := fmt.Sprint("c", i)
		item := "CAST(" + name + " AS " + c.sqlType + ")"
		if c.holds.Kind == rowset.Bytes {
			item = "unhex(" + name + "[3:])"
		}
		names, items = append(names, name), append(items, item)
	}
	for _, value := range own {
		items = append(items, literal(value))
	}
	const appended = sqltree.Prefix + "rows"
	sql := "INSERT INTO " + table + " (" + columnList(columns) + ") SELECT " + strings.Join(items, ", ") + " FROM " + appended
	return duckdb.NewQueryAppender(d.conn, sql, appended, slices.Repeat([]duckdb.TypeInfo{text}, len(columns)), names)
}

// commit is not cancelled, since it waits for nobody. Any error but the transaction's own may be that of
// the checkpoint which follows it.
func (d *duckDB) commit(ctx context.Context) error {
	err := d.exec(context.WithoutCancel(ctx), "COMMIT")
	if reported, ok := errors.AsType[*duckdb.Error](err); err == nil || ok && reported.Type == duckdb.ErrorTypeTransaction {
		return err
	}
	return fmt.Errorf("%w: %w", ErrUnconfirmed, err)
}

// close cannot lose what was committed: whoever opens the file next reads that from its log.
func (d *duckDB) close() {
	if d.conn != nil {
		_ = d.conn.Close()
	}
	if d.connector != nil {
		_ = d.connector.Close()
	}
	if d.release != nil {
		d.release()
	}
}
