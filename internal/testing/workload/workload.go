// Package workload makes the data and the queries of the benchmarks, in DuckDB and in PostgreSQL.
package workload

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"strings"

	_ "github.com/duckdb/duckdb-go/v2" // the database/sql driver
)

// Workload is a set of tables and of queries on them.
type Workload struct {
	Name string
	// Borrows names the workload whose tables it reads, if they are not its own.
	Borrows string
	// generate makes the tables in DuckDB, at the scale %[1]g.
	generate string
	// keys maps a table to its primary key in PostgreSQL. indexes are made after those.
	keys    map[string]string
	indexes []string
	// standard is the function that lists the workload's standard queries, if DuckDB has one.
	standard string
	own      []Query
	// Scan reads one column of the largest table, and does nothing else.
	Scan string
	// Report, if set, is a report file that takes the place of the queries. Its warehouse is named bench,
	// and it writes out/{query}.csv. ReportDate is the date to run it for.
	Report, ReportDate string
}

// Query is a named query.
type Query struct{ Name, SQL string }

// withDuckDB opens a database for the length of some work.
func withDuckDB(dsn string, work func(*sql.DB) error) error {
	separator := "?"
	if strings.Contains(dsn, "?") {
		separator = "&"
	}
	db, err := sql.Open("duckdb", dsn+separator+"autoinstall_known_extensions=false")
	if err != nil {
		return err
	}
	return errors.Join(work(db), db.Close())
}

// Build makes the tables in a DuckDB file, unless the file is there already.
func (w Workload) Build(ctx context.Context, path string, scale float64) error {
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	partial := path + ".partial"
	err := errors.Join(os.RemoveAll(partial), os.RemoveAll(partial+".wal"), withDuckDB(partial, func(db *sql.DB) error {
		_, err := db.ExecContext(ctx, fmt.Sprintf(w.generate, scale))
		return err
	}))
	if err != nil {
		return err
	}
	return os.Rename(partial, path)
}

// Queries lists the workload's queries. The standard ones are named q1, q2 and so on.
func (w Workload) Queries(ctx context.Context) (queries []Query, err error) {
	queries = append(queries, w.own...)
	if w.standard == "" {
		return queries, nil
	}
	err = withDuckDB("", func(db *sql.DB) error {
		standard, err := pairs(ctx, db, "SELECT 'q' || query_nr, query FROM "+w.standard+"() ORDER BY query_nr")
		for _, pair := range standard {
			queries = append(queries, Query{pair[0], pair[1]})
		}
		return err
	})
	return queries, err
}

func pairs(ctx context.Context, db *sql.DB, query string) (all [][2]string, err error) {
	rows, err := db.QueryContext(ctx, query)
	if err != nil {
		return nil, err
	}
	for err == nil && rows.Next() {
		var pair [2]string
		err = rows.Scan(&pair[0], &pair[1])
		all = append(all, pair)
	}
	return all, errors.Join(err, rows.Err(), rows.Close())
}
