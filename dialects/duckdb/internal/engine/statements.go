package engine

import (
	"context"
	"database/sql/driver"
	"errors"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// Collect runs a statement of our own and returns all of its rows.
func (s *Session) Collect(ctx context.Context, sql string) ([][]rowset.Value, error) {
	result, err := s.Query(ctx, sql)
	if err != nil {
		return nil, err
	}
	return rowset.Collect(result)
}

// Exec runs a statement of our own that returns nothing.
func (s *Session) Exec(ctx context.Context, sql string) error {
	s.record(sql)
	return execute(ctx, s.conn, sql)
}

// ExecUnrecorded is [Session.Exec] for a statement that reads no data. Each text fills a ? of the SQL.
func (s *Session) ExecUnrecorded(ctx context.Context, sql string, texts ...string) error {
	var arguments []driver.NamedValue
	for i, text := range texts {
		arguments = append(arguments, driver.NamedValue{Ordinal: i + 1, Value: text})
	}
	_, err := s.conn.ExecContext(ctx, sql, arguments)
	return err
}

// Texts runs a query that has one parameter, one column of text and at least one row. It is not recorded.
func (s *Session) Texts(ctx context.Context, sql, argument string) ([]string, error) {
	return queryTexts(ctx, s.conn, sql, argument)
}

// queryTexts runs a query that has one parameter, one column of text and at least one row.
func queryTexts(ctx context.Context, conn driver.QueryerContext, sql, argument string) ([]string, error) {
	result, err := conn.QueryContext(ctx, sql, []driver.NamedValue{{Ordinal: 1, Value: argument}})
	if err != nil {
		return nil, err
	}
	var texts []string
	for row := make([]driver.Value, 1); result.Next(row) == nil; {
		text, _ := row[0].(string)
		texts = append(texts, text)
	}
	if err := result.Close(); err != nil || len(texts) == 0 {
		return nil, errors.Join(errors.New("DuckDB returned nothing"), err)
	}
	return texts, nil
}

// ColumnsOf describes what a FROM clause reads.
func (s *Session) ColumnsOf(ctx context.Context, from string) ([]contract.Column, error) {
	rows, err := s.Collect(ctx, "SELECT column_name, column_type FROM (DESCRIBE SELECT * FROM "+from+")")
	columns := make([]contract.Column, len(rows))
	for i, row := range rows {
		columns[i] = contract.Column{Name: row[0].Text, Type: row[1].Text, Temporal: temporalTypes[row[1].Text].Literal != nil}
	}
	return columns, err
}

// RecordBriefly has [Session.Sample] record each draw as its Brief, until restore is called.
func (s *Session) RecordBriefly() (restore func()) {
	s.briefly = true
	return func() { s.briefly = false }
}

// shown is a statement as it is recorded.
func (s *Session) shown(statement contract.Statement) string {
	if s.briefly {
		return statement.Brief()
	}
	return statement.SQL()
}

// ForgetPrepared drops the plan that [Session.Describe] has kept, so that the statement is planned again when it runs.
func (s *Session) ForgetPrepared() error {
	prepared := s.prepared
	s.prepared = nil
	return prepared.close()
}
