package postgres

import (
	"context"
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// treeSQL lists a table and its partitions.
const treeSQL = `WITH RECURSIVE tree(oid) AS (SELECT %[1]d::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = tree.oid)
`

// partitionsSQL has a version of the columns of each. One that is detached can have them replaced, and then return.
const partitionsSQL = treeSQL + `SELECT attrelid::int8, md5(string_agg(concat(attnum, ' ', a.xmin), ',' ORDER BY attnum))
FROM tree JOIN pg_attribute a ON attrelid = tree.oid WHERE attnum > 0 GROUP BY 1 ORDER BY 1`

// storageSQL says whether a table has foreign parts, whether xmin can stand for its rows, and whether it has
// partitions. The last column has all else that a stamp depends on: a restored copy can repeat both OIDs and
// transactions, and a column can be replaced without a row being written.
const storageSQL = treeSQL + `SELECT bool_or(relkind = 'f'),
bool_and(NOT relrowsecurity AND (relkind = 'p' OR relkind IN ('r', 'm') AND (relam = 0 OR relam = (SELECT oid FROM pg_am WHERE amname = 'heap'))))
 AND has_table_privilege(%[1]d::oid, 'SELECT') AND NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'timescaledb'),
count(*) > 1,
concat_ws(' ', %[1]d, extract(epoch FROM pg_postmaster_start_time()), (SELECT oid FROM pg_database WHERE datname = current_database()),
 (SELECT string_agg(concat_ws(' ', attnum, attname, xmin), ',' ORDER BY attnum) FROM pg_attribute WHERE attrelid = %[1]d::oid AND attnum > 0),
 (SELECT md5(string_agg(concat(oid, enumlabel), ',' ORDER BY oid)) FROM pg_enum))
FROM tree JOIN pg_class USING (oid)`

func (h history) Fingerprints(ctx context.Context, check contract.Check) (contract.Stamped, error) {
	rows, err := h.ask(ctx, fmt.Sprintf(storageSQL, h.oid(check.Table)))
	if err != nil {
		return nil, err
	}
	foreign, hasStamps, partitioned, storage := rows[0][0].Int != 0, rows[0][1].Int != 0, rows[0][2].Int != 0, rows[0][3].Text
	if foreign {
		return nil, contract.Refusal(check.Table.Name.Last() + " is a foreign table or has one as a partition, so its rows may change between the check and the totals")
	}
	c := checker{history: h, Check: check, storage: storage, writers: "0", places: "0, 0"}
	if hasStamps {
		c.writers = "sum(hash_array(ARRAY[t.xmin]))"
	}
	if hasStamps && partitioned {
		c.writers = "sum(hash_array(ARRAY[t.xmin]) # hashoid(t.tableoid))"
		c.places = "min(t.tableoid)::int8, max(t.tableoid)::int8"
		if c.partitions, err = h.ask(ctx, fmt.Sprintf(partitionsSQL, h.oid(check.Table))); err != nil {
			return nil, err
		}
	}
	parts, changed := contract.Stamped{}, []contract.Days{check.Days}
	if hasStamps {
		if parts, changed, err = c.recognise(ctx); err != nil || changed == nil {
			return parts, err
		}
	}
	days, err := c.read(ctx, changed, c.contents())
	for day, found := range days {
		stamp := ""
		if hasStamps {
			stamp = found.stamp.String()
		}
		if parts[stamp] == nil {
			parts[stamp] = contract.Prints{}
		}
		parts[stamp][day] = found.Print
	}
	return parts, err
}

// checker runs the statements of one check.
type checker struct {
	history
	contract.Check
	// writers is the aggregate over the rows' transactions, and places are those for the least and the greatest OID of their tables.
	storage, writers, places string
	// partitions has the rows of partitionsSQL.
	partitions [][]rowset.Value
}

type stampedDay struct {
	contract.Print
	stamp stamp
}

func (c checker) from() string { return c.Table.Name.SQL(sqltree.DoubleQuote) + " AS t" }

func (c checker) time() string { return "t." + sqltree.DoubleQuote(c.Time.Name) }

func (c checker) within(stretches ...contract.Days) string {
	return c.Timeline(*c.Time).Within(c.time(), stretches...)
}

// contents hashes each row's binary form, which no setting changes and in which a NULL has a place.
func (c checker) contents() string {
	var columns []string
	for _, column := range c.Columns {
		columns = append(columns, "t."+sqltree.DoubleQuote(column.Name))
	}
	return "(sum(hash_array_extended(ARRAY[record_send(ROW(" + strings.Join(columns, ", ") + "))], 0)) % 9223372036854775808)::int8"
}

// read takes the day from a join, for the reason that [history.Numbered] gives.
func (c checker) read(ctx context.Context, stretches []contract.Days, contents string) (map[contract.Date]stampedDay, error) {
	totals := "count(*), " + c.writers + ", " + contents + ", " + c.places + " FROM " + c.from()
	sql := "SELECT 0, " + totals
	if c.Time != nil {
		sql = fmt.Sprintf("SELECT d.date, %s LEFT JOIN (SELECT DISTINCT DATE '1970-01-01' + n FROM generate_series(%d, %d) AS n) AS d (date) "+
			"ON d.date = CAST(%s AS date) WHERE %s GROUP BY 1",
			totals, stretches[0].From, stretches[len(stretches)-1].To, c.time(), c.within(stretches...))
	}
	result, err := c.Query(ctx, sql)
	if err != nil {
		return nil, err
	}
	rows, err := rowset.Collect(result)
	days := map[contract.Date]stampedDay{}
	for _, row := range rows {
		s := stamp{Day: contract.Date(row[0].Int), Rows: row[1].Int, Writers: row[2].Int, Least: row[4].Int, Greatest: row[5].Int}
		s.Storage = c.storageOf(s)
		days[s.Day] = stampedDay{contract.Print{Rows: s.Rows, Sum: row[3].Int}, s}
	}
	return days, err
}
