package taqa

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// outputColumns adds the bounds to the query's columns. A bound whose name is taken gets a number.
func (r *run) outputColumns() (columns []rowset.Column) {
	taken := map[string]bool{}
	for _, column := range r.columns {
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
	for i, column := range r.columns {
		if !r.estimates[i] {
			columns = append(columns, column)
			continue
		}
		column.Role = rowset.Estimate
		columns = append(columns, column, bound(column, "_lower", rowset.Lower), bound(column, "_upper", rowset.Upper))
	}
	return columns
}

// exactRows streams an exact result with each estimate as its own bounds, and ends the session with it.
type exactRows struct {
	rowset.Rows
	run     *run
	columns []rowset.Column
	row     []rowset.Value
}

func (r *run) exactRows(rows rowset.Rows) (rowset.Rows, error) {
	if !slices.EqualFunc(rows.Columns(), r.columns, func(a, b rowset.Column) bool { return a.Type.Kind == b.Type.Kind }) {
		return nil, errors.Join(errors.New("the query's columns changed while it ran"), rows.Close())
	}
	return &exactRows{Rows: rows, run: r, columns: r.outputColumns()}, nil
}

func (e *exactRows) Columns() []rowset.Column { return e.columns }

func (e *exactRows) Close() error { return errors.Join(e.Rows.Close(), e.run.close()) }

func (e *exactRows) Next() ([]rowset.Value, error) {
	values, err := e.Rows.Next()
	if err != nil || len(values) == len(e.columns) {
		return values, err
	}
	e.row = e.row[:0]
	for i, value := range values {
		if e.row = append(e.row, value); e.run.estimates[i] {
			e.row = append(e.row, value, value)
		}
	}
	return e.row, nil
}
