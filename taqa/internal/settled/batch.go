package settled

import (
	"context"
	"errors"
	"math"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// batch is stored rows. Each column is as [contract.Held] has it, so that they need not be parsed on their way to the engine.
type batch struct {
	Rows    int
	Columns []string
}

// joinBatches puts the rows of some batches, which have so many columns, into one.
func joinBatches(width int, batches []batch) batch {
	all := batch{Columns: make([]string, width)}
	for i := range all.Columns {
		var pieces []string
		for _, b := range batches {
			pieces = append(pieces, b.Columns[i])
		}
		all.Columns[i] = strings.Join(pieces, "")
	}
	for _, b := range batches {
		all.Rows += b.Rows
	}
	return all
}

func (b batch) values(column int) []string {
	return strings.Split(b.Columns[column], contract.ValueEnd)[:b.Rows]
}

// builder gathers rows for a batch.
type builder struct {
	rows    int
	columns []strings.Builder
}

func newBuilder(width int) *builder { return &builder{columns: make([]strings.Builder, width)} }

func (b *builder) add(columns []rowset.Column, row []rowset.Value) error {
	b.rows++
	for i := range b.columns {
		text, err := storedText(columns[i].Type, row[i])
		if err != nil {
			return err
		}
		b.columns[i].WriteString(text)
		b.columns[i].WriteString(contract.ValueEnd)
	}
	return nil
}

func (b *builder) batch() batch {
	built := batch{Rows: b.rows}
	for i := range b.columns {
		built.Columns = append(built.Columns, b.columns[i].String())
	}
	return built
}

// The days of the years 1 and 10000, between which the engines read a date as Go writes it.
const firstWritable, lastWritable = -719162, 2932897

func storedText(t rowset.Type, v rowset.Value) (string, error) {
	day := v.Int
	if t.Kind != rowset.Date {
		day = v.Int / (24 * 60 * 60)
	}
	isDated := t.Kind == rowset.Date || t.Kind == rowset.Timestamp || t.Kind == rowset.TimestampTZ
	switch {
	case v.Null:
		return contract.NullValue, nil
	case isDated && v.Int != math.MaxInt64 && v.Int != math.MinInt64 && (day < firstWritable || day >= lastWritable):
		return "", lasting{"a key or a total is a time outside the years 1 to 9999, which cannot be stored"}
	case t.Kind == rowset.Text && strings.ContainsAny(v.Text, "\x00"+contract.NullValue+contract.ValueEnd):
		return "", lasting{"a key or a total has one of the control characters 0, 30 and 31, which cannot be stored"}
	}
	return t.Format(v), nil
}

// stream runs a statement, and passes on each of its rows.
func (a *asking) stream(ctx context.Context, sql string, visit func([]rowset.Column, []rowset.Value) error) (err error) {
	rows, err := a.Session.Query(ctx, sql)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	columns := rows.Columns()
	return rowset.Each(rows, func(row []rowset.Value) error { return visit(columns, row) })
}

func (a *asking) collect(ctx context.Context, sql string) ([][]rowset.Value, error) {
	rows, err := a.Session.Query(ctx, sql)
	if err != nil {
		return nil, err
	}
	return rowset.Collect(rows)
}

// readBatches runs a statement whose first column says which of so many batches the rest of the row is for.
func (k *keeping) readBatches(ctx context.Context, sql string, count int) ([]batch, error) {
	builders, rows := make([]*builder, count), 0
	for i := range builders {
		builders[i] = newBuilder(len(k.method.types))
	}
	err := k.stream(ctx, sql, func(columns []rowset.Column, row []rowset.Value) error {
		rows++
		if rows > mostStored {
			return k.tooLarge(k.method)
		}
		return builders[row[0].Int].add(columns[1:], row[1:])
	})
	batches := make([]batch, count)
	for i, b := range builders {
		batches[i] = b.batch()
	}
	return batches, err
}
