package engine

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// runRows is the most values in one list. DuckDB takes time for the whole of a list for each vector that it unnests of it.
const runRows = 32 * VectorRows

// firstRun splits [contract.Held.Values] after so many of them.
func firstRun(values string, rows int) (run, rest string) {
	rest = values
	for range rows {
		_, rest, _ = strings.Cut(rest, contract.ValueEnd)
	}
	return values[:len(values)-len(rest)], rest
}

// Hold puts each run of each column in a variable. A subquery reads it, since the planner takes five times as long to
// split a constant.
func (h History) Hold(ctx context.Context, rows int, columns []contract.Held) (string, error) {
	var values, rests, runs []string
	for _, column := range columns {
		values = append(values, fmt.Sprintf("CAST(nullif(%[1]s, chr(%[2]d)) AS %[3]s) AS %[1]s", column.Name, contract.NullValue[0], column.Type.Name))
		rests = append(rests, column.Values)
	}
	for left := rows; left > 0 || runs == nil; left -= runRows {
		var texts []string
		for i, column := range columns {
			var run string
			run, rests[i] = firstRun(rests[i], min(left, runRows))
			variable := "pilotdb_" + rand.Text()
			if err := h.Session.ExecUnrecorded(ctx, "SET VARIABLE "+variable+" = CAST(? AS VARCHAR)", run); err != nil {
				return "", err
			}
			texts = append(texts, fmt.Sprintf("unnest(list_slice(string_split((SELECT getvariable('%s')), chr(%d)), 1, %d)) AS %s",
				variable, contract.ValueEnd[0], min(left, runRows), column.Name))
		}
		runs = append(runs, "SELECT "+strings.Join(texts, ", "))
	}
	return "SELECT " + strings.Join(values, ", ") + " FROM (" + strings.Join(runs, " UNION ALL ") + ") AS texts", nil
}
