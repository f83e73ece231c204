package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/pilotdb/pilotdb/dialects/internal/fault"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// A session takes its snapshot before its locks. A table that was truncated, rewritten or swapped in between has
// rows that the snapshot cannot see, and lacks those that it could: see "Caveats" under concurrency control in
// PostgreSQL's manual.

// reloadedSQL names a locked table, and if so asked a descendant of one, that is not what the snapshot has.
// pg_class is read in the snapshot, while the functions read the latest catalog and take no lock. Objects
// made after initdb have OIDs from 16384. pg_table_is_visible is NULL for a partition that has been dropped.
const reloadedSQL = `WITH RECURSIVE held(oid) AS (SELECT relation FROM pg_catalog.pg_locks
 WHERE pid = pg_catalog.pg_backend_pid() AND locktype = 'relation' AND relation >= 16384%s
 UNION SELECT inhrelid FROM pg_catalog.pg_inherits JOIN held ON inhparent = held.oid WHERE %t)
SELECT held.oid::pg_catalog.regclass::pg_catalog.text FROM held LEFT JOIN pg_catalog.pg_class c ON c.oid = held.oid
LEFT JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
WHERE CASE WHEN c.oid IS NULL THEN pg_catalog.pg_get_indexdef(held.oid) IS NULL
 WHEN c.relkind IN ('i', 'I') OR c.relpersistence = 't' THEN false
 WHEN c.relfilenode <> pg_catalog.pg_relation_filenode(c.oid) THEN true
 WHEN pg_catalog.pg_table_is_visible(c.oid) IS NULL THEN false
 ELSE (pg_catalog.pg_identify_object_as_address('pg_catalog.pg_class'::pg_catalog.regclass, c.oid, 0)).object_names
  <> ARRAY[n.nspname, c.relname]::pg_catalog.text[] END LIMIT 1`

// checkReloads returns a passing fault if a table that the session has locked was reloaded since its snapshot.
// Partitions are locked only when a statement is planned, so before that withPartitions must be set. Like the
// closing ROLLBACK, the statement is not recorded.
func (s *session) checkReloads(ctx context.Context, withPartitions bool) error {
	if s.plain {
		return nil
	}
	shards := ""
	if s.citus {
		// Citus hides the shards on this node from pg_class. The table that they belong to is checked.
		shards = " AND NOT pg_catalog.relation_is_a_known_shard(relation)"
	}
	result := s.conn.ExecParams(ctx, fmt.Sprintf(reloadedSQL, shards, withPartitions), nil, nil, nil, nil).Read()
	if result.Err != nil || len(result.Rows) == 0 {
		return classify(ctx, result.Err)
	}
	return &fault.Passing{Err: fmt.Errorf("%s was truncated, rewritten or replaced as the query began, which hides its rows; run the query again", result.Rows[0][0])}
}

// checked runs a statement that reads tables. Its rows end in an error if one of those was reloaded.
func (s *session) checked(ctx context.Context, sql, recorded string, m mode) (rowset.Rows, error) {
	result, err := s.run(ctx, sql, recorded, m)
	if err != nil {
		return nil, err
	}
	return &checkedRows{result, sync.OnceValue(func() error {
		err := s.checkReloads(ctx, false)
		if refusalOf(err) != "" { // the privilege has just been revoked, and the next session will do without it
			return &fault.Passing{Err: err}
		}
		return err
	})}, nil
}

type checkedRows struct {
	rowset.Rows
	check func() error
}

func (r *checkedRows) Next() ([]rowset.Value, error) {
	row, err := r.Rows.Next()
	if errors.Is(err, io.EOF) {
		return nil, cmp.Or(r.check(), err)
	}
	return row, err
}
