package postgres

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/outlier"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// statistics is what the catalog says of one column in one leaf or shard. The planner's statistics come from
// a sample of the rows, so they can show that a value exists but never that none does.
type statistics struct {
	// leaf is zero for a shard, and for the parent's statistics.
	leaf leaf
	rows float64
	// index is the kind of an index that finds a range of its values: "btree", "brin" or none.
	index string
	// extremes are the least and greatest values shown. bulk is a range beyond each end of which, or at it, lie
	// at least 1% of the values. Either may be nil.
	extremes, bulk *contract.Range
	// repeats estimates the most rows that share a value. It is 0 if that is unknown.
	repeats float64
	standing
}

const (
	// statisticsSQL lists, as JSON so that a Citus worker can return it, the rows of columnStatisticsSQL.
	statisticsSQL = `WITH leaf AS (SELECT c.oid, n.nspname, c.relname, greatest(c.reltuples, 0)::float8 AS tuples, c.relkind, c.relpages,
pg_relation_size(c.oid) / current_setting('block_size')::int AS pages
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE %s) SELECT coalesce(json_agg(listed), '[]')::text FROM (%s) AS listed`

	// columnStatisticsSQL takes the column's number, its name, its arrays of bounds and common values, and
	// then the float8 of v and of four bounds. k counts the buckets that hold 1% of the values. A common value's
	// frequency is believed from 0.1%, which is 30 rows of ANALYZE's default sample.
	columnStatisticsSQL = `SELECT %[1]d AS "Column", nspname AS "Schema", relname AS "Table", tuples AS "Rows",
(SELECT max(am.amname::text) FROM pg_index x JOIN pg_attribute a ON a.attrelid = x.indrelid AND a.attnum = x.indkey[0]
 JOIN pg_opclass o ON o.oid = x.indclass[0] JOIN pg_am am ON am.oid = o.opcmethod
 WHERE x.indrelid = leaf.oid AND a.attname = %[2]s AND x.indisvalid AND x.indpred IS NULL
 AND (am.amname = 'btree' AND o.opcdefault OR am.amname = 'brin' AND o.opcname LIKE '%%minmax%%')) AS "Index",
ARRAY[least(m.low, %[6]s), greatest(m.high, %[7]s), least(m.bulk_low, %[8]s), greatest(m.bulk_high, %[9]s)]::text[] AS "Ends",
greatest(CASE WHEN f[1] >= 0.001 THEN f[1] * tuples END,
 filled * CASE WHEN n_distinct < 0 THEN -1 / n_distinct WHEN n_distinct > 0 THEN tuples / n_distinct END) AS "Repeats",
` + standingSQL + `
FROM leaf LEFT JOIN LATERAL (SELECT %[3]s AS h, %[4]s AS common, most_common_freqs AS f, 1 - null_frac AS filled, n_distinct, inherited FROM pg_stats
 WHERE schemaname = nspname AND tablename = relname AND attname = %[2]s ORDER BY inherited LIMIT 1) s ON true,
LATERAL (SELECT min(x) AS low, max(x) AS high, min(x) FILTER (WHERE q >= filled / 100) AS bulk_low, max(x) FILTER (WHERE q >= filled / 100) AS bulk_high,
 coalesce(sum(q), 0) AS share FROM unnest(common, f) u(v, q), LATERAL (SELECT %[5]s) w(x)) m,
LATERAL (SELECT cardinality(h), ceil((cardinality(h) - 1) * filled / 100 / greatest(filled - share, 1e-4))::int) b(n, k)`
)

func (c rangedColumn) statisticsSQL(number int) string {
	bounds, common := "histogram_bounds::text::"+c.name+"[]", "most_common_vals::text::"+c.name+"[]"
	if !c.isOrdered() {
		bounds, common, c.format = "NULL::float8[]", "NULL::float8[]", "%s"
	}
	return fmt.Sprintf(columnStatisticsSQL, number, literal(c.column), bounds, common,
		c.number("v"), c.number("h[1]"), c.number("h[n]"), c.number("h[1 + k]"), c.number("h[n - k]"))
}

// statistics returns, for each column, those of each leaf that the query reads or, under Citus, of each shard.
// It adds the parent's if a leaf's own may be hidden from this role.
func (s *session) statistics(ctx context.Context, t scanned, columns []rangedColumn) ([][]statistics, error) {
	var selects, names, shards []string
	for i, c := range columns {
		selects = append(selects, c.statisticsSQL(i))
	}
	leaves := map[[2]string]leaf{}
	for _, l := range t.leaves {
		leaves[[2]string(l.name)], names = l, append(names, "("+literal(l.name[0])+", "+literal(l.name[1])+")")
		for _, shard := range l.shards {
			shards = append(shards, literal(strconv.FormatInt(shard, 10)))
		}
	}
	if len(names) == 0 || !t.isDirect() {
		names = append(names, "("+literal(t.name[0])+", "+literal(t.name[1])+")")
	}
	statement := func(list func([]string) string) string {
		local := "(n.nspname, c.relname) IN (SELECT a::name, b::name FROM (VALUES " + list(names) + ") AS named(a, b))"
		sql := fmt.Sprintf(statisticsSQL, local, strings.Join(selects, " UNION ALL "))
		if len(shards) == 0 {
			return sql
		}
		remote := "c.relkind = 'r' AND substring(c.relname::text FROM '_([0-9]+)$') IN (" + list(shards) + ")"
		return "(" + sql + ") UNION ALL SELECT result FROM run_command_on_all_nodes(" +
			literal(fmt.Sprintf(statisticsSQL, remote, strings.Join(selects, " UNION ALL "))) + ") WHERE success"
	}
	rows, err := s.collectOnce(ctx, statement(fullList), statement(briefList), sampleSettings)
	found := make([][]statistics, len(columns))
	for _, row := range rows {
		var listed []struct {
			Column               int
			Schema, Table, Index string
			Rows, Repeats        float64
			Ends                 [4]string
			Standing             standing
		}
		if err := json.Unmarshal([]byte(row[0].Text), &listed); err != nil {
			return nil, err
		}
		for _, one := range listed {
			one.Standing.name = sqltree.Name{one.Schema, one.Table}
			found[one.Column] = append(found[one.Column], statistics{
				leaf: leaves[[2]string{one.Schema, one.Table}], rows: one.Rows, index: one.Index, repeats: one.Repeats,
				extremes: parseRange(one.Ends[0], one.Ends[1]), bulk: parseRange(one.Ends[2], one.Ends[3]), standing: one.Standing,
			})
		}
	}
	return found, err
}

// parseRange returns nil for a NULL, which JSON leaves empty.
func parseRange(least, greatest string) *contract.Range {
	low, lowErr := strconv.ParseFloat(least, 64)
	high, highErr := strconv.ParseFloat(greatest, 64)
	if lowErr != nil || highErr != nil {
		return nil
	}
	return &contract.Range{Min: outlier.Sorted(low), Max: outlier.Sorted(high)}
}

// shown is the range of all that statistics show, or nil.
func shown(all []statistics) (r *contract.Range) {
	for _, one := range all {
		r = outlier.Union(r, one.extremes)
	}
	return r
}

// isDirect reports whether every leaf that the query reads may be read by its own name.
func (t scanned) isDirect() bool {
	return !slices.ContainsFunc(t.leaves, func(l leaf) bool { return !l.direct })
}

func (t scanned) hasShards() bool {
	return slices.ContainsFunc(t.leaves, func(l leaf) bool { return len(l.shards) > 0 })
}

// isIndexed reports whether every leaf that has pages has an index of one of the kinds.
func (t scanned) isIndexed(all []statistics, kinds ...string) bool {
	indexed := map[string]bool{}
	for _, one := range all {
		indexed[one.leaf.name.SQL(sqltree.DoubleQuote)] = slices.Contains(kinds, one.index)
	}
	return len(t.leaves) > 0 && !t.hasShards() && !slices.ContainsFunc(t.leaves, func(l leaf) bool {
		return (l.pages > 0 || l.storage != heapStorage) && !indexed[l.name.SQL(sqltree.DoubleQuote)]
	})
}
