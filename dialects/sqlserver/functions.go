package sqlserver

import (
	"context"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// The catalog does not list the built-in functions. One that is not here is not sampled through.
var builtins = map[contract.Class]wordSet{
	contract.Aggregate: setOf(`approx_count_distinct approx_percentile_cont approx_percentile_disc avg checksum_agg count
		count_big json_arrayagg json_objectagg max min product stdev stdevp string_agg sum var varp`),
	contract.Volatile: setOf("crypt_gen_random newid newsequentialid rand"),
	// The server reads its clock once for each call in a statement, and not once for each row.
	contract.Scalar: setOf(`abs acos asin atan atn2 ceiling cos cot degrees exp floor log log10 pi power radians round
		sign sin sqrt square tan greatest least choose isnull isnumeric isdate
		ascii char charindex concat concat_ws datalength difference format len lower ltrim nchar patindex quotename replace
		replicate reverse rtrim soundex space str string_escape stuff substring translate trim unicode upper
		date_bucket dateadd datediff datediff_big datefromparts datename datepart datetime2fromparts datetimefromparts
		datetimeoffsetfromparts datetrunc day eomonth month smalldatetimefromparts switchoffset timefromparts
		todatetimeoffset year getdate getutcdate sysdatetime sysdatetimeoffset sysutcdatetime
		binary_checksum checksum hashbytes bit_count get_bit left_shift right_shift set_bit
		isjson json_path_exists json_query json_value`),
}

// function relies on T-SQL's rule that a user's function must be called with its schema.
func (s *session) function(ctx context.Context, name sqltree.Name) (contract.Function, error) {
	if len(name) == 1 {
		for class, names := range builtins {
			if names[strings.ToLower(name[0])] {
				return contract.Function{Class: class, Builtin: true}, nil
			}
		}
	}
	// A longer name may be a method, as in orders.details.value(…), and its first part no database.
	if len(name) != 2 {
		return contract.Function{}, nil
	}
	found, err := s.ask(ctx, functionQuery, name)
	if err != nil || len(found) == 0 {
		return contract.Function{}, err
	}
	switch typ, deterministic := found[0][0].Text, found[0][1].Int != 0; {
	case typ == "AF":
		return contract.Function{Class: contract.Aggregate}, nil
	case (typ == "FN" || typ == "FS") && deterministic:
		return contract.Function{Class: contract.Scalar}, nil
	default:
		return contract.Function{}, nil
	}
}
