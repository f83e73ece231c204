package tablesink

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// stored is what a database has under a table's name.
type stored struct {
	// sql is the quoted, full name.
	sql    string
	exists bool
	// columns is empty for anything but an ordinary table.
	columns []storedColumn
}

type storedColumn struct{ name, sqlType, comment string }

// storedColumns reads rows of a name, a type and a comment.
func storedColumns(rows [][]string) (columns []storedColumn) {
	for _, row := range rows {
		columns = append(columns, storedColumn{row[0], row[1], row[2]})
	}
	return columns
}

func literal(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// replace deletes and inserts. TRUNCATE would show an empty table to a reader with an older snapshot, and a swap of
// tables would also lose their views and grants.
func (b *Batch) replace(ctx context.Context, table *Table, earlier []*Table, readers map[string]string) error {
	found, err := b.open.claim(ctx, table.Schema, table.Name)
	if err != nil {
		return err
	}
	own := mark{MadeBy: maker, V: markVersion, ID: rand.Text(), Report: b.run.Report, Query: b.run.Query, Table: table.Name}
	if found.exists {
		err = b.clear(ctx, table, found, own, readers)
	} else {
		table.ID, table.HadLater = own.ID, false
		err = b.create(ctx, found.sql, own)
	}
	if err != nil {
		return err
	}
	if slices.ContainsFunc(earlier, func(other *Table) bool { return other.ID == table.ID }) {
		return errors.New("is also the table of another sink, by another name; choose another table")
	}
	if table.IsLeftAlone() {
		return nil
	}
	count, err := b.open.insert(ctx, found.sql, b.columns, b.lines(), []string{b.run.Date, b.run.ID, b.run.Mode})
	if err == nil && count != b.rows {
		return fmt.Errorf("the table took %d of the %d rows, so nothing was replaced; see whether it has a trigger", count, b.rows)
	}
	return err
}

func (b *Batch) allColumns() []column { return slices.Concat(b.columns, ownColumns(b.Database.Engine)) }

func (b *Batch) create(ctx context.Context, table string, own mark) error {
	var definitions []string
	for _, c := range b.allColumns() {
		definitions = append(definitions, c.definition())
	}
	return b.open.exec(ctx, "CREATE TABLE "+table+" ("+strings.Join(definitions, ", ")+"); "+own.statement(table))
}

// clear readies a table that exists for the new rows.
func (b *Batch) clear(ctx context.Context, table *Table, found stored, own mark, readers map[string]string) (err error) {
	if table.ID, err = own.check(found, b.Database.Engine); err != nil {
		return err
	}
	if reader, isRead := readers[table.ID]; isRead {
		return ReadBy(reader)
	}
	date, only := sqltree.DoubleQuote(dateColumn), ""
	if table.ByDate {
		only = " WHERE " + date + " = " + literal(b.run.Date)
	} else if b.run.Date < b.run.Today {
		later, err := b.open.ask(ctx, fmt.Sprintf("SELECT 'found' FROM %s WHERE %s > %s AND %[2]s <= %[4]s LIMIT 1", found.sql, date, literal(b.run.Date), literal(b.run.Today)))
		if err != nil {
			return err
		}
		table.HadLater = len(later) > 0
	}
	if table.IsLeftAlone() {
		return nil
	}
	added, err := b.newColumns(found)
	if err != nil {
		return err
	}
	for _, c := range added {
		if err := b.open.exec(ctx, "ALTER TABLE "+found.sql+" ADD COLUMN "+c.definition()); err != nil {
			return err
		}
	}
	return b.open.exec(ctx, "DELETE FROM "+found.sql+only)
}

// newColumns returns the columns that a table lacks. Any other difference but their order is an error.
func (b *Batch) newColumns(found stored) (added []column, err error) {
	added = b.allColumns()
	var changes []string
	for _, has := range found.columns {
		at := slices.IndexFunc(added, func(c column) bool { return sameName(b.Database.Engine, c.name, has.name) })
		if at < 0 {
			changes = append(changes, fmt.Sprintf("the table has a column %q, which the result lacks", has.name))
			continue
		}
		if wanted := added[at].sqlType; wanted != has.sqlType {
			changes = append(changes, fmt.Sprintf("column %q is %s in the table and %s in the result", has.name, has.sqlType, wanted))
		}
		added = slices.Delete(added, at, at+1)
	}
	if len(changes) > 0 {
		return nil, errors.New(strings.Join(changes, "; ") + ". The table is unchanged, since only new columns are added: make the query match it, or alter it to match the query")
	}
	return added, nil
}
