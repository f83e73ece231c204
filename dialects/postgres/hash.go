package postgres

import (
	"fmt"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// hashVersion is the first server whose hash functions take a seed.
const hashVersion = 110000

// ownHash reaches a type's own seeded hash through an array, for those whose function SQL cannot always call.
const ownHash = "hash_array_extended(ARRAY[%[1]s], %[2]d)"

// hashFormats prints the hash of a value and a salt, by the type's output function, which a domain shares with the
// type beneath it. Each honours the type's equality, and that of text its collation. In each, all that tells
// two values apart is mixed with the salt, or they would be drawn together under every salt.
//
// Other types have no hash. The server's hashes of arrays, rows, ranges and jsonb add or XOR those of their parts,
// and that of an interval folds it as a bigint is folded.
var hashFormats = map[string]string{
	"int2out":    "hashint2extended(%[1]s, %[2]d)",
	"int4out":    "hashint4extended(%[1]s, %[2]d)",
	"textout":    "hashtextextended(%[1]s, %[2]d)",
	"varcharout": "hashtextextended(%[1]s, %[2]d)",
	"uuid_out":   "uuid_hash_extended(%[1]s, %[2]d)",

	// The server XORs the halves of a bigint before it applies the seed, but mixes in the seed whole.
	"int8out": "hashint8extended(%[1]s, %[1]s # %[2]d)",
	// It folds times in the same way, so their bytes are hashed.
	"time_out":        "hash_array_extended(ARRAY[time_send(%[1]s)], %[2]d)",
	"timestamp_out":   "hash_array_extended(ARRAY[timestamp_send(%[1]s)], %[2]d)",
	"timestamptz_out": "hash_array_extended(ARRAY[timestamptz_send(%[1]s)], %[2]d)",
	// Its hash of a numeric leaves out the sign, takes NaN for infinity, and has the exponent only in its last bits.
	"numeric_out": "hashint4extended(CASE WHEN %[1]s < 0 THEN 1 WHEN %[1]s = 'NaN' THEN 2 ELSE 0 END, hash_numeric_extended(%[1]s, %[2]d))",

	"boolout": ownHash, "charout": ownHash, "oidout": ownHash, "enum_out": ownHash, "date_out": ownHash,
	"float4out": ownHash, "float8out": ownHash, "bpcharout": ownHash, "byteaout": ownHash, "citextout": ownHash,
	"inet_out": ownHash, "cidr_out": ownHash, "macaddr_out": ownHash, "macaddr8_out": ownHash,
}

func hash(column contract.Column, expr string, salt int64) string {
	output, _, _ := strings.Cut(column.Type, " ")
	format, known := hashFormats[output]
	if !known {
		return ""
	}
	return fmt.Sprintf(format, expr, salt)
}

// below is an equality, for which the planner expects 0.5% of the rows. For < it would expect a third, and
// not gather so many from parallel workers.
func below(expr string, limit int64) string { return fmt.Sprintf("%s / %d = 0", expr, limit) }

func oneOf(_ contract.Column, expr, literals string) string { return expr + " IN (" + literals + ")" }
