package postgres

import (
	"testing"

	"github.com/pilotdb/pilotdb/internal/testing/hashtest"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/internal/testing/searchtest"
)

func TestHashTellsPackedKeysApart(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, `CREATE EXTENSION citext; CREATE DOMAIN id AS bigint; CREATE DOMAIN user_id AS id; CREATE TYPE pair AS (a bigint, b bigint);
		CREATE TYPE mood AS ENUM ('up', 'down');
		CREATE TABLE t AS SELECT packed, (a - 50) << 32 | b AS signed, packed::user_id AS in_domain, (a << 16 | b)::int AS whole, (a << 8 | b)::int2 AS short,
		timestamp '2000-01-01' + micros AS stamp, timestamptz '2000-01-01 00:00+00' + micros AS zoned, time '00:00' + micros AS clock, date '2000-01-01' + n AS day,
		(a - 50) * 10000::numeric ^ b AS scaled, round(a / 4.0, 2 + b::int) AS padded, packed::float8 AS double, n::float4 AS single,
		(ARRAY['NaN', '0', '0.00', '1', '-1'])[1 + n % 5]::numeric AS odd_numeric, (ARRAY['NaN', '-NaN', '0', '-0', 'Infinity'])[1 + n % 5]::float8 AS odd_double,
		digits, digits::varchar(40) AS varying, digits::bytea AS bytes, digits::uuid AS uuid, (a || repeat(' ', b::int))::bpchar AS blank_padded,
		(CASE WHEN b < 50 THEN 'name' ELSE 'NAME' END || a)::citext AS any_case, a < b AS truth, (enum_range(NULL::mood))[1 + n % 2] AS mood,
		chr(20 + a::int)::"char" AS letter, n::oid AS object, inet '::' + packed AS address, (inet '::' + packed)::cidr AS network,
		right(digits, 12)::macaddr AS mac, right(digits, 16)::macaddr8 AS mac8,
		micros AS no_interval, ARRAY[packed] AS no_array, (a, b)::pair AS no_row, to_jsonb(packed) AS no_jsonb, int8range(0, packed) AS no_range
		FROM generate_series(0::int8, 99) a, generate_series(0::int8, 99) b, LATERAL (SELECT a << 32 | b, (100 * a + b)::int) AS p(packed, n),
		LATERAL (SELECT packed * interval '1 microsecond', lpad(a::text, 16, '0') || lpad(b::text, 16, '0')) AS q(micros, digits)`)
	s, _ := searchtest.Plan(t, open(t, dsn), "t")
	hashtest.Check(t, s, "t")
}
