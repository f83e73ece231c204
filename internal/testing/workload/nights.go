package workload

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/jackc/pgx/v5"
)

// Feed gives a warehouse the events of [KPI] as they would arrive. It takes them from a DuckDB file that [Workload.Build] made.
type Feed interface {
	// Start leaves the warehouse with just the events before a day.
	Start(ctx context.Context, before time.Time) error
	// Add adds those of one day.
	Add(ctx context.Context, day time.Time) error
}

func midnight(day time.Time) string { return literal(day.Format(time.DateOnly)) }

func eventsOn(day time.Time) string {
	return "FROM source.events WHERE ts >= " + midnight(day) + " AND ts < " + midnight(day.AddDate(0, 0, 1))
}

// fromSource runs statements in a DuckDB database, with a file attached as source.
func fromSource(ctx context.Context, database, source, statements string) error {
	return withDuckDB(database, func(db *sql.DB) error {
		_, err := db.ExecContext(ctx, "ATTACH "+literal(source)+" AS source (READ_ONLY); "+statements)
		return err
	})
}

// DuckDBFeed fills the file at Path.
type DuckDBFeed struct{ Source, Path string }

// Start makes the file anew.
func (f DuckDBFeed) Start(ctx context.Context, before time.Time) error {
	if err := errors.Join(os.RemoveAll(f.Path), os.RemoveAll(f.Path+".wal")); err != nil {
		return err
	}
	return fromSource(ctx, f.Path, f.Source, "CREATE TABLE products AS FROM source.products; CREATE TABLE events AS FROM source.events WHERE ts < "+midnight(before))
}

// Add appends to the table.
func (f DuckDBFeed) Add(ctx context.Context, day time.Time) error {
	return fromSource(ctx, f.Path, f.Source, "INSERT INTO events "+eventsOn(day))
}

// ParquetFeed fills a folder with a file for each month that it starts with, and one for each day after that.
type ParquetFeed struct{ Source, Folder string }

// Tables has the path of each table.
func (f ParquetFeed) Tables() map[string]string {
	return map[string]string{"events": filepath.Join(f.Folder, "events"), "products": filepath.Join(f.Folder, "products.parquet")}
}

func (f ParquetFeed) copyTo(query string, first time.Time) string {
	return "COPY (" + query + ") TO " + literal(filepath.Join(f.Tables()["events"], first.Format("2006-01-02.parquet"))) + ";"
}

// Start makes the folder anew.
func (f ParquetFeed) Start(ctx context.Context, before time.Time) error {
	if err := errors.Join(os.RemoveAll(f.Folder), os.MkdirAll(f.Tables()["events"], 0o755)); err != nil {
		return err
	}
	statements := "COPY source.products TO " + literal(f.Tables()["products"]) + ";"
	for month := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC); month.Before(before); month = month.AddDate(0, 1, 0) {
		query := fmt.Sprintf("FROM source.events WHERE ts >= %s AND ts < %s AND ts < %s", midnight(month), midnight(month.AddDate(0, 1, 0)), midnight(before))
		statements += f.copyTo(query, month)
	}
	return fromSource(ctx, "", f.Source, statements)
}

// Add writes one more file.
func (f ParquetFeed) Add(ctx context.Context, day time.Time) error {
	return fromSource(ctx, "", f.Source, f.copyTo(eventsOn(day), day))
}

// PostgresFeed takes the last days out of a database that [Workload.Copy] filled, and puts them back one by one.
type PostgresFeed struct{ Source, DSN string }

func (f PostgresFeed) with(ctx context.Context, work func(*pgx.Conn) error) error {
	conn, err := pgx.Connect(ctx, f.DSN)
	if err != nil {
		return err
	}
	return errors.Join(work(conn), conn.Close(ctx))
}

// Start deletes the later days.
func (f PostgresFeed) Start(ctx context.Context, before time.Time) error {
	return f.with(ctx, func(conn *pgx.Conn) error {
		if _, err := conn.Exec(ctx, "DELETE FROM events WHERE ts >= "+midnight(before)); err != nil {
			return err
		}
		_, err := conn.Exec(ctx, "VACUUM ANALYZE events")
		return err
	})
}

// Add copies a day in.
func (f PostgresFeed) Add(ctx context.Context, day time.Time) (err error) {
	scratch, err := os.CreateTemp("", "pilotdb-day-*.csv")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, scratch.Close(), os.Remove(scratch.Name())) }()
	if err := fromSource(ctx, "", f.Source, "COPY ("+eventsOn(day)+") TO "+literal(scratch.Name())+" (HEADER false, USE_TMP_FILE false)"); err != nil {
		return err
	}
	return f.with(ctx, func(conn *pgx.Conn) error {
		rows, err := os.Open(scratch.Name())
		if err != nil {
			return err
		}
		_, err = conn.PgConn().CopyFrom(ctx, rows, "COPY events FROM STDIN (FORMAT csv)")
		return errors.Join(err, rows.Close())
	})
}
