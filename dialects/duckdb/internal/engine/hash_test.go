package engine

import (
	"testing"

	"github.com/pilotdb/pilotdb/internal/testing/hashtest"
)

func TestHashTellsPackedKeysApart(t *testing.T) {
	s, _ := planned(t, `CREATE TABLE t AS SELECT (a << 32) + b AS packed, ((a << 16) + b)::INTEGER AS whole, packed::DOUBLE AS "double",
		packed::DECIMAL(18, 2) AS narrow, DATE '2000-01-01' + whole AS "day", ['NaN', '-NaN', '0', '-0.0', 'inf'][1 + a % 5]::DOUBLE AS odd_double,
		(a::HUGEINT << 64) + b AS huge, -huge AS negative, huge::UHUGEINT AS unsigned, huge::DECIMAL(38, 0) AS wide, wide * 0.01 AS fractional,
		printf('%016x%016x', a, b)::UUID AS uuid, printf('%016x8%015x', a, b)::UUID AS with_variant,
		printf('%08d%08d', a, b) AS two_words, printf('%08d%08d%08d%08d', a // 10, a % 10, b // 10, b % 10) AS four_words,
		printf('%012d%08d', a, b) AS shifted, a || '/' || b AS short, [a, b] AS no_list, to_days(a::INTEGER) AS no_interval
		FROM range(100) x(a), range(100) y(b)`)
	hashtest.Check(t, s, "t")
}
