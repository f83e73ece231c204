package postgres

import (
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// standing says whether a relation has statistics of a column that this role can use, and if not, why.
type standing struct {
	name sqltree.Name
	// Label and Role are the relation's name and the session's role, as SQL.
	Label, Role string
	// Kind is the relation's relkind.
	Kind string
	// Pages is its size, and Analysed the size at which it was last analysed or vacuumed.
	Pages, Analysed float64
	// ByHand is set if the server has a note of an ANALYZE that was not autovacuum's.
	ByHand bool
	// Shown is set if pg_stats has a row for the column, and Inherited if that describes the descendants too.
	Shown, Inherited bool
	// Ungranted and Secured are the two reasons for which pg_stats hides a row. Off is a statistics target of 0.
	Ungranted, Secured, Off bool
}

// standingSQL is the part of [columnStatisticsSQL] that gives a [standing].
const standingSQL = `(SELECT json_build_object('Label', quote_ident(nspname) || '.' || quote_ident(relname), 'Role', quote_ident(current_user),
 'Kind', relkind, 'Pages', pages, 'Analysed', relpages, 'ByHand', pg_stat_get_last_analyze_time(leaf.oid) IS NOT NULL,
 'Shown', filled IS NOT NULL, 'Inherited', inherited, 'Ungranted', NOT has_column_privilege(leaf.oid, attnum, 'SELECT'),
 'Secured', row_security_active(leaf.oid), 'Off', attstattarget = 0) FROM pg_attribute WHERE attrelid = leaf.oid AND attname = %[2]s) AS "Standing"`

// The relkinds that are told apart.
const partitionedKind, viewKind = "p", "v"

const (
	// mostGrowth is how many times larger a relation may be than when it was analysed. Beyond that, the
	// statistics know nothing of most of its rows.
	mostGrowth = 2
	// mostParentGrowth is that for the rows of a partitioned table, which autovacuum never analyses. It is the
	// change at which autovacuum would analyse any other.
	mostParentGrowth = 1.1
)

// isStale reports whether a relation was never analysed with rows in it, or has outgrown that. A TRUNCATE, and an
// ANALYZE that finds no rows, leave the old statistics in place.
func (one statistics) isStale() bool {
	return one.Pages > 0 && (one.rows == 0 || one.Pages > mostGrowth*one.Analysed)
}

func (one statistics) isUsable() bool { return one.Shown && !one.Off && !one.isStale() }

// blindParts returns the leaves or shards that have rows of which no statistics are known, given those of a column.
// A table whose leaves are not known has only its own statistics to go by.
func (t scanned) blindParts(all []statistics) (blind []statistics) {
	named, shards := map[string]statistics{}, map[int64]statistics{}
	var rows float64
	for _, one := range all {
		named[one.name.SQL(sqltree.DoubleQuote)] = one
		if one.leaf.name != nil {
			rows += one.rows
		} else if number := shardNumber(one.name.Last()); !shards[number].isUsable() && !slices.Equal(one.name, t.name) {
			shards[number] = one // of a shard's copies, any that has statistics will do
		}
	}
	parent := named[t.name.SQL(sqltree.DoubleQuote)]
	if len(t.leaves) == 0 && !parent.isUsable() {
		return []statistics{parent}
	}
	for _, l := range t.leaves {
		own := named[l.name.SQL(sqltree.DoubleQuote)]
		switch {
		case len(l.shards) > 0:
			if at := slices.IndexFunc(l.shards, func(number int64) bool { return isBlindShard(shards, number) }); at >= 0 {
				// A shard is analysed through its table.
				shard := shards[l.shards[at]]
				shard.Label, shard.Role = own.Label, own.Role
				blind = append(blind, shard)
			}
		case l.storage == noStorage, l.storage == heapStorage && l.pages == 0:
		case !own.isUsable() && !parent.describes(own, rows):
			blind = append(blind, own)
		}
	}
	return blind
}

// isBlindShard is true of a shard whose node did not answer, too.
func isBlindShard(shards map[int64]statistics, number int64) bool {
	one, answered := shards[number]
	return !answered || one.Pages > 0 && !one.isUsable()
}

// describes reports whether a parent's statistics stand in for a leaf's, when the leaves have so many rows in all.
// ANALYZE goes on from a partitioned table to its partitions, so one that it never reached was not there yet.
func (one statistics) describes(leaf statistics, rows float64) bool {
	if !one.Shown || !one.Inherited || one.Off || leaf.isStale() {
		return false
	}
	isOutgrown := one.rows > 0 && rows > mostParentGrowth*one.rows
	isNewer := one.ByHand && !leaf.ByHand
	return one.Kind != partitionedKind || !isOutgrown && !isNewer
}

// advice says why the first of some blind parts has no statistics, and what to do for all that are like it.
// It is "" if there are none.
func (t scanned) advice(c rangedColumn, blind []statistics) string {
	if len(blind) == 0 {
		return ""
	}
	first := blind[0]
	var labels []string
	for _, one := range blind {
		if one.Ungranted == first.Ungranted && one.Secured == first.Secured && one.Off == first.Off {
			labels = append(labels, one.Label)
		}
	}
	names := briefList(labels)
	switch {
	case first.Kind == viewKind:
		return "belongs to a view, which has no statistics; read its tables instead, or set all_outliers to scan it"
	case first.Secured:
		return fmt.Sprintf("has its statistics hidden by row security on %s; index the column, set all_outliers to scan it, or use a role with BYPASSRLS", names)
	case first.Ungranted:
		return fmt.Sprintf("has its statistics hidden from this role; run GRANT SELECT ON %s TO %s, or ANALYZE %s after each load",
			names, first.Role, t.name.SQL(sqltree.DoubleQuote))
	case first.Off:
		return fmt.Sprintf("has a statistics target of 0; run ALTER TABLE %s ALTER %s SET STATISTICS -1, and then ANALYZE %[1]s", first.Label, c.sql())
	case first.Shown:
		return "has statistics from before most of its rows were loaded; run ANALYZE " + names
	}
	return "has no statistics; run ANALYZE " + names
}
