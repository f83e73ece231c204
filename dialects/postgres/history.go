package postgres

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// history is a [contract.History]. It creates nothing, so it works for a read-only role and on a standby.
type history struct{ *session }

func (s *session) History() contract.History { return history{s} }

// isUsers is the condition that the object o of a catalog is neither built in nor part of an extension.
func isUsers(catalog string) string {
	return "(o.oid >= 16384 AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = '" + catalog + "'::regclass AND objid = o.oid AND deptype = 'e'))"
}

// basisSQL has the enums, domains, composite types and collations, which SQL knows only by name. It also names a function
// behind a user's operator or cast that is not immutable. No query shows where those apply.
var basisSQL = `WITH hidden AS (SELECT * FROM pg_proc WHERE oid IN (SELECT oprcode::oid FROM pg_operator o WHERE ` + isUsers("pg_operator") + `
 UNION ALL SELECT castfunc FROM pg_cast o WHERE ` + isUsers("pg_cast") + `))
SELECT concat_ws(' | ', current_user, current_database(), current_schemas(true), version(),
 (SELECT string_agg(coalesce(current_setting(name, true), ''), ' | ') FROM unnest(ARRAY['DateStyle', 'IntervalStyle', 'extra_float_digits',
  'bytea_output', 'lc_monetary', 'lc_numeric', 'lc_time', 'timezone_abbreviations', 'transform_null_equals', 'array_nulls']) AS name),
 (SELECT md5(string_agg(concat_ws(' ', enumtypid, enumsortorder, quote_literal(enumlabel)), ',' ORDER BY enumtypid, enumsortorder)) FROM pg_enum),
 (SELECT md5(string_agg(concat_ws(' ', format_type(t.oid, NULL), format_type(typbasetype, typtypmod), typcollation,
  attname, format_type(atttypid, atttypmod), attcollation), ',' ORDER BY typnamespace, typname, attnum))
  FROM pg_type t LEFT JOIN pg_attribute ON attrelid = typrelid WHERE typtype = 'd' OR typrelid IN (SELECT oid FROM pg_class WHERE relkind = 'c')),
 (SELECT string_agg(oid::text, ',' ORDER BY oid) FROM pg_collation WHERE oid >= 16384),
 (SELECT string_agg(extname || extversion, ',' ORDER BY extname) FROM pg_extension),
 (SELECT string_agg(concat(oid, ' ', xmin), ',' ORDER BY oid) FROM pg_proc WHERE oid IN (SELECT oid FROM hidden))),
(SELECT min(proname::text) FROM hidden WHERE provolatile <> 'i')`

func (h history) Basis(ctx context.Context) (string, error) {
	if h.version < hashVersion {
		return "", contract.Refusal("keeping totals needs PostgreSQL 11 or later")
	}
	if err := h.checkSearchPath(ctx); err != nil {
		return "", err
	}
	rows, err := h.ask(ctx, basisSQL)
	if err != nil {
		return "", err
	}
	if unfixed := rows[0][1]; !unfixed.Null {
		return "", contract.Refusal("an operator or a cast in this database calls " + unfixed.Text + "(), which is not immutable")
	}
	return rows[0][0].Text, nil
}

// Moment is the snapshot. That of a Citus coordinator says nothing of its workers.
func (h history) Moment(ctx context.Context, _ *contract.Table) (string, error) {
	if h.citus {
		return "", contract.Refusal("Citus has no snapshot across its nodes, so no check could vouch for the totals; " +
			"only a table with check: none, and joined to no other, can be kept")
	}
	rows, err := h.ask(ctx, "SELECT concat(txid_current_snapshot(), ' ', pg_postmaster_start_time())")
	if err != nil {
		return "", err
	}
	return rows[0][0].Text, nil
}

// unfixedSQL allows the stable functions that depend only on the zone and on the settings in basisSQL.
var unfixedSQL = `SELECT w.name FROM (VALUES %s) w(i, schema, name) JOIN pg_proc o ON o.proname = w.name::name JOIN pg_namespace n ON n.oid = o.pronamespace
WHERE CASE w.schema WHEN '' THEN n.nspname = ANY (current_schemas(true)) ELSE n.nspname = w.schema::name END AND (` + isUsers("pg_proc") + `
 OR o.provolatile <> 'i' AND w.name <> ALL (ARRAY['date_trunc', 'date_part', 'extract', 'date', 'timezone', 'timestamp', 'timestamptz', 'to_char',
 'to_date', 'to_timestamp', 'to_number', 'make_timestamptz', 'concat', 'concat_ws', 'format', 'length', 'array_to_string', 'numeric', 'overlaps'])) LIMIT 1`

func (h history) Unfixed(ctx context.Context, names []sqltree.Name) (string, error) {
	if len(names) == 0 {
		return "", nil
	}
	rows, err := h.ask(ctx, fmt.Sprintf(unfixedSQL, nameList(names)))
	if len(rows) == 0 {
		return "", err
	}
	return rows[0][0].Text, err
}

func (h history) Timeline(column contract.Column) contract.Timeline {
	name, _, _ := strings.Cut(column.Type, "_out ")
	t := contract.Timeline{Zoned: name == "timestamptz"}
	t.Midnight = func(date string) string { return "CAST(" + date + " AS " + name + ")" }
	t.Last = func(date string) string { return "(" + t.Midnight(date+" + 1") + " - interval '1 microsecond')" }
	if name == "date" {
		t.Last = t.Midnight
	}
	return t
}

// Meeting has a scan for each condition, unless that is clearly dearer than one for all, as it is without an index. Under
// an OR the planner takes the rows of a few days to lie all over the table, and so may read all of it.
func (h history) Meeting(ctx context.Context, table *contract.Table, conditions []string) (string, error) {
	const allowance = 1.25
	var scans []string
	for _, condition := range conditions {
		scans = append(scans, contract.OneScan(table, []string{condition}))
	}
	apart, together := strings.Join(scans, " UNION ALL "), contract.OneScan(table, conditions)
	apartPlan, err := h.survey(ctx, contract.Plain(apart), noJIT)
	if err != nil {
		return "", err
	}
	togetherPlan, err := h.survey(ctx, contract.Plain(together), noJIT)
	if err != nil || apartPlan.cost > allowance*togetherPlan.cost {
		return together, err
	}
	return apart, nil
}

// Numbered takes the number from a join. The planner expects a group for every row of an expression on a time, and
// would then sort them all, in one process. LEFT and DISTINCT tell it that the join neither drops rows nor adds any.
func (h history) Numbered(rows, time string, midnights []string, name string) string {
	return fmt.Sprintf("SELECT * FROM (%[1]s) AS dated LEFT JOIN (SELECT DISTINCT n FROM generate_series(0, %[2]d) AS n) AS numbers (%[3]s) "+
		"ON %[3]s = coalesce(width_bucket(%[4]s, ARRAY[%[5]s]), 0)",
		rows, len(midnights), name, time, strings.Join(midnights, ", "))
}

func (h history) Interpolated(low, high, part string) string {
	return fmt.Sprintf("%[1]s + %[3]s * (%[2]s - %[1]s)", low, high, part)
}

// storableSQL has the types whose values come back the same from text.
const storableSQL = `(SELECT typtype = 'e' OR typname = ANY (ARRAY['bool', 'int2', 'int4', 'int8', 'float4', 'float8', 'numeric', 'text', 'varchar',
'bpchar', 'citext', 'date', 'time', 'timestamp', 'timestamptz', 'interval', 'uuid', 'inet', 'cidr']) FROM pg_type WHERE oid = %[1]d)`

func (h history) Types(ctx context.Context, sql string, _ []*contract.Table) ([]contract.Storable, error) {
	if err := h.ready(ctx, h.catalogMode()); err != nil {
		return nil, err
	}
	sent := time.Now()
	description, err := h.conn.Prepare(ctx, "", sql, nil)
	if err != nil {
		return nil, h.classify(ctx, err, sent)
	}
	var items, names []string
	for i, field := range description.Fields {
		names = append(names, fmt.Sprint("c", i))
		items = append(items, fmt.Sprintf("format_type(%[1]d, %[2]d), "+storableSQL+
			", CASE WHEN (SELECT typcollation <> 0 FROM pg_type WHERE oid = %[1]d) THEN pg_collation_for(c%[3]d::text) ELSE '' END",
			field.DataTypeOID, field.TypeModifier, i))
	}
	rows, err := h.ask(ctx, "SELECT "+strings.Join(items, ", ")+" FROM (SELECT) AS one LEFT JOIN (SELECT * FROM ("+sql+") AS q WHERE false) AS q ("+
		strings.Join(names, ", ")+") ON true")
	if err != nil {
		return nil, err
	}
	types := make([]contract.Storable, len(names))
	for i, field := range description.Fields {
		name, storable, collation := rows[0][3*i], rows[0][3*i+1], rows[0][3*i+2]
		column, _ := columnOf(field, h.settings.moneyScale)
		types[i] = contract.Storable{Type: column.Type, Name: name.Text, Collation: collation.Text}
		if storable.Int == 0 {
			types[i].Obstacle = "of type " + name.Text
		} else if collation.Null {
			types[i].Obstacle = "text with no one collation"
		}
	}
	return types, nil
}

// Hold puts each column in a setting, which ends with the transaction. Names are used again, since a connection never
// forgets one.
func (h history) Hold(ctx context.Context, rows int, columns []contract.Held) (string, error) {
	if err := h.ready(ctx, serverSettings); err != nil {
		return "", err
	}
	var texts, values []string
	for _, column := range columns {
		h.held++
		setting := fmt.Sprint("pilotdb.held_", h.held)
		result := h.conn.ExecParams(ctx, "SELECT set_config($1, $2, true) IS NULL", [][]byte{[]byte(setting), append([]byte{}, column.Values...)}, nil, nil, nil).Read()
		if result.Err != nil {
			return "", classify(ctx, result.Err)
		}
		texts = append(texts, fmt.Sprintf("unnest((string_to_array(current_setting('%s'), chr(%d), chr(%d)))[1:%d]) AS %s",
			setting, contract.ValueEnd[0], contract.NullValue[0], rows, column.Name))
		value := "CAST(" + column.Name + " AS " + column.Type.Name + ")"
		if column.Type.Collation != "" {
			value += " COLLATE " + column.Type.Collation
		}
		values = append(values, value+" AS "+column.Name)
	}
	return "SELECT " + strings.Join(values, ", ") + " FROM (SELECT " + strings.Join(texts, ", ") + ") AS texts", h.exec(ctx, savepointSQL)
}
