package engine

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Fingerprints reads every row, since nothing shows which of a stored table's have changed.
func (h History) Fingerprints(ctx context.Context, check contract.Check) (contract.Stamped, error) {
	rows, err := h.Session.Query(ctx, h.PrintsSQL(check, check.Table.Name.SQL(sqltree.DoubleQuote), "''"))
	if err != nil {
		return nil, err
	}
	return ReadPrints(rows)
}

// quarterHour is in microseconds. Every zone's days start at one, so a date need only be found once for each.
const quarterHour = 15 * 60 * 1_000_000

// PrintsSQL prints a check of the rows in from, by day and by the text of the expression part. GROUP BY ALL
// leaves that out if it is a constant.
func (h History) PrintsSQL(check contract.Check, from, part string) string {
	const totals = "count(*) AS n, sum(CAST(%s >> 1 AS BIGINT)) AS h"
	const outer = "SELECT part, %s, CAST(sum(n) AS BIGINT), CAST(sum(h) %% 9223372036854775808 AS BIGINT) FROM (%s) WHERE n > 0 GROUP BY 1, 2"
	head := "SELECT " + part + " AS part, " + fmt.Sprintf(totals, rowHash(check.Columns))
	if check.Time == nil {
		return fmt.Sprintf(outer, "0", head+" FROM "+from+" GROUP BY ALL")
	}
	line, time := h.Timeline(*check.Time), sqltree.DoubleQuote(check.Time.Name)
	bucket, date := "CAST("+time+" AS DATE)", "bucket"
	switch {
	case check.Time.Type == zonedNanoseconds:
		bucket = fmt.Sprintf("epoch_ns(%s) // %d", time, quarterHour*1000)
	case line.Zoned:
		bucket = fmt.Sprintf("epoch_us(%s) // %d", time, quarterHour)
	case check.Time.Type == "TIMESTAMP_NS":
		bucket = fmt.Sprintf("DATE '1970-01-01' + CAST(epoch_ns(%s) // 86400000000000 AS INTEGER)", time) // a cast might round
	}
	if line.Zoned {
		date = fmt.Sprintf("CAST(make_timestamptz(bucket * %d) AS DATE)", quarterHour)
	}
	inner := head + ", " + bucket + " AS bucket FROM " + from + " WHERE " + line.Within(time, check.Days) + " GROUP BY ALL"
	return fmt.Sprintf(outer, date+" - DATE '1970-01-01'", inner)
}

// ReadPrints reads and closes the result of [History.PrintsSQL].
func ReadPrints(result rowset.Rows) (contract.Stamped, error) {
	rows, err := rowset.Collect(result)
	parts := contract.Stamped{}
	for _, row := range rows {
		if parts[row[0].Text] == nil {
			parts[row[0].Text] = contract.Prints{}
		}
		parts[row[0].Text][contract.Date(row[1].Int)] = contract.Print{Rows: row[2].Int, Sum: row[3].Int}
	}
	return parts, err
}

// plainTypes are those, beside wordTypes, whose hash is one to one.
var plainTypes = regexp.MustCompile(`(?s)^(BOOLEAN|FLOAT|TIME|TIMESTAMP[A-Z_ ]*|ENUM\(.*\))$`)

// safeBytes is the longest text whose differences cannot cancel as [hash] describes, since its second word is half empty.
const safeBytes = 12

// rowHash hashes twice, since DuckDB only XORs in the last of several values.
func rowHash(columns []contract.Column) string {
	values := []string{"1"}
	for _, column := range columns {
		value := sqltree.DoubleQuote(column.Name)
		if wordTypes.MatchString(column.Type) || plainTypes.MatchString(column.Type) {
			values = append(values, value)
			continue
		}
		if column.Type != "VARCHAR" {
			value = "CAST(" + value + " AS VARCHAR)"
		}
		values = append(values, value, fmt.Sprintf("CASE WHEN strlen(%[1]s) > %[2]d THEN hash('four' || %[1]s) END", value, safeBytes))
	}
	return "hash(hash(" + strings.Join(values, ", ") + "))"
}
