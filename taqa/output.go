package taqa

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// outputColumns adds the bounds to the query's columns. A bound whose name is taken gets a number.
func (q query) outputColumns() (columns []rowset.Column) {
	taken := map[string]bool{}
	for _, column := range q.columns {
		taken[strings.ToLower(column.Name)] = true
	}
	bound := func(of rowset.Column, suffix string, role rowset.Role) rowset.Column {
		name := of.Name + suffix
		for n := 2; taken[strings.ToLower(name)]; n++ {
			name = of.Name + suffix + "_" + strconv.Itoa(n)
		}
		taken[strings.ToLower(name)] = true
		return rowset.Column{Name: name, Type: of.Type, Role: role}
	}
	for i, column := range q.columns {
		if !q.estimates[i] {
			columns = append(columns, column)
			continue
		}
		column.Role = rowset.Estimate
		columns = append(columns, column, bound(column, "_lower", rowset.Lower), bound(column, "_upper", rowset.Upper))
	}
	return columns
}

// exactRows streams an exact result, and ends the session with it. Each estimate is its own bounds, which are
// NULL instead if the engine approximates it.
type exactRows struct {
	rowset.Rows
	endSession func() error
	estimates  []bool
	unbounded  []bool
	columns    []rowset.Column
	row        []rowset.Value
}

// exactly sends the user's own text. Closing the rows ends the session.
func exactly(ctx context.Context, session contract.Session, q query) (rowset.Rows, error) {
	rows, err := session.Query(ctx, q.sql)
	if err != nil {
		return nil, err
	}
	if !slices.EqualFunc(rows.Columns(), q.columns, func(a, b rowset.Column) bool { return a.Type.Kind == b.Type.Kind }) {
		return nil, errors.Join(errors.New("the query's columns changed while it ran"), rows.Close())
	}
	return &exactRows{
		Rows: rows, endSession: sync.OnceValue(session.Close),
		estimates: q.estimates, unbounded: q.approximations.Affected, columns: q.outputColumns(),
	}, nil
}

func (e *exactRows) Columns() []rowset.Column { return e.columns }

func (e *exactRows) Close() error { return errors.Join(e.Rows.Close(), e.endSession()) }

func (e *exactRows) Next() ([]rowset.Value, error) {
	values, err := e.Rows.Next()
	if err != nil || len(values) == len(e.columns) {
		return values, err
	}
	e.row = e.row[:0]
	for i, value := range values {
		bound := value
		if e.unbounded[i] {
			bound = rowset.Value{Null: true}
		}
		e.row = append(e.row, value)
		if e.estimates[i] {
			e.row = append(e.row, bound, bound)
		}
	}
	return e.row, nil
}
