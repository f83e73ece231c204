package engine

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// DuckDB takes time for the whole of a list for each vector that it unnests of it. So held values travel in runs of one
// vector, which are split apart first. No value has the characters of runEnd, and no two NULLs are side by side.
const runEnd = contract.ValueEnd + contract.NullValue + contract.NullValue

// inRuns rewrites [contract.Held.Values] with runEnd between the runs, and nothing after the last value.
func inRuns(values string) string {
	var runs strings.Builder
	count := 0
	for value := range strings.SplitSeq(strings.TrimSuffix(values, contract.ValueEnd), contract.ValueEnd) {
		switch {
		case count == 0:
		case count%VectorRows == 0:
			runs.WriteString(runEnd)
		default:
			runs.WriteString(contract.ValueEnd)
		}
		runs.WriteString(value)
		count++
	}
	return runs.String()
}

// characters prints a text of control characters.
func characters(text string) string {
	var calls []string
	for _, c := range text {
		calls = append(calls, fmt.Sprintf("chr(%d)", c))
	}
	return strings.Join(calls, " || ")
}

// Hold puts each column in a variable. A subquery reads it, since the planner takes five times as long to split a constant.
func (h History) Hold(ctx context.Context, rows int, columns []contract.Held) (string, error) {
	var runs, texts, values []string
	for _, column := range columns {
		variable := "pilotdb_" + rand.Text()
		if err := h.Session.ExecUnrecorded(ctx, "SET VARIABLE "+variable+" = CAST(? AS VARCHAR)", inRuns(column.Values)); err != nil {
			return "", err
		}
		runs = append(runs, fmt.Sprintf("unnest(string_split((SELECT getvariable('%s')), %s)) AS %s", variable, characters(runEnd), column.Name))
		texts = append(texts, fmt.Sprintf("unnest(string_split(%[1]s, %[2]s)) AS %[1]s", column.Name, characters(contract.ValueEnd)))
		values = append(values, fmt.Sprintf("CAST(nullif(%[1]s, %[2]s) AS %[3]s) AS %[1]s", column.Name, characters(contract.NullValue), column.Type.Name))
	}
	// An empty text would split into one value.
	return fmt.Sprintf("SELECT %s FROM (SELECT %s FROM (SELECT %s WHERE %t) AS runs) AS texts",
		strings.Join(values, ", "), strings.Join(texts, ", "), strings.Join(runs, ", "), rows > 0), nil
}
