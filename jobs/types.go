package jobs

import (
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

const (
	// typesFolder, in the state folder, has the types of what each query last published.
	typesFolder  = "types"
	typesVersion = 1
)

// outputTypes is the columns of a query's result, less its bounds, whose types follow from the estimates'.
type outputTypes struct {
	V       int          `json:"v"`
	Columns []outputType `json:"columns"`
}

type outputType struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

// warnOfChangedTypes compares a published result with the one before. Whoever reads several nights' files together
// may cast them all to the first one's types, and so round 30.25 to 30.
func (q *query) warnOfChangedTypes() {
	if q.manifests == nil || q.result.Status != audit.OK {
		return
	}
	now := outputTypes{V: typesVersion}
	for _, column := range q.result.Columns {
		if column.Role == rowset.Plain || column.Role == rowset.Estimate {
			now.Columns = append(now.Columns, outputType{column.Name, typeName(column.Type)})
		}
	}
	path := q.statePath(typesFolder, q.report.Name, q.spec.Name+".json")
	var before outputTypes
	if readJSON(path, &before) != nil || before.V != typesVersion {
		before = outputTypes{}
	}
	if slices.Equal(before.Columns, now.Columns) {
		return
	}
	for _, column := range now.Columns {
		at := slices.IndexFunc(before.Columns, func(c outputType) bool { return c.Name == column.Name })
		if at < 0 {
			continue
		}
		if was := before.Columns[at].Type; was != column.Type {
			q.log.Warn().Str("query", q.spec.Name).Str("column", column.Name).Str("was", was).Str("type", column.Type).
				Msg("a column's type differs from the last run's, and a reader of both outputs may round it; declare its source's type, or cast it in the SQL")
		}
		before.Columns = slices.Delete(before.Columns, at, at+1) // a name may repeat
	}
	q.warn(writeJSON(path, now), "could not save the types of the result")
}

var kindNames = map[rowset.Kind]string{
	rowset.Text: "TEXT", rowset.Bool: "BOOLEAN", rowset.Decimal: "DECIMAL", rowset.Date: "DATE", rowset.Time: "TIME",
	rowset.Timestamp: "TIMESTAMP", rowset.TimestampTZ: "TIMESTAMPTZ", rowset.UUID: "UUID", rowset.Bytes: "BLOB",
}

var (
	integerNames = map[int]string{8: "TINYINT", 16: "SMALLINT", 32: "INTEGER", 64: "BIGINT"}
	floatNames   = map[int]string{32: "FLOAT", 64: "DOUBLE"}
)

func typeName(t rowset.Type) string {
	switch {
	case t.Kind == rowset.Int:
		return integerNames[t.Bits]
	case t.Kind == rowset.Float:
		return floatNames[t.Bits]
	case t.Precision > 0:
		return fmt.Sprintf("%s(%d,%d)", kindNames[t.Kind], t.Precision, t.Scale)
	case t.Scale > 0:
		return fmt.Sprintf("%s(%d)", kindNames[t.Kind], t.Scale)
	}
	return kindNames[t.Kind]
}
