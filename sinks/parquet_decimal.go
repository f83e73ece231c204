package sinks

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/xitongsys/parquet-go/parquet"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

// A bare decimal has neither precision nor scale, as PostgreSQL's SUM and AVG of numeric. Its
// Parquet type must be the same every night, so it cannot come from the data.
const (
	barePrecision = 38
	bareScale     = 18
	// int64Digits is the most digits that always fit an int64.
	int64Digits = 18
)

var bareType = rowset.Type{Kind: rowset.Decimal, Precision: barePrecision, Scale: bareScale}

func decimalType(t rowset.Type) (*parquet.SchemaElement, encoder) {
	precision, scale := t.Precision, t.Scale
	if precision == 0 {
		precision, scale = barePrecision, bareScale
	}
	// PostgreSQL allows a negative scale, and one above the precision. Parquet allows neither.
	precision, scale = max(precision-min(scale, 0), scale), max(scale, 0)

	element := physical(parquet.Type_INT64)
	pack := func(digits string) (any, error) { return strconv.ParseInt(digits, 10, 64) }
	if precision > int64Digits {
		limit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(precision)), nil)
		width := limit.BitLen()/8 + 1 // with room for the sign
		element = physical(parquet.Type_FIXED_LEN_BYTE_ARRAY)
		element.TypeLength = new(int32(width))
		pack = twosComplement(width)
	}
	element.ConvertedType = new(parquet.ConvertedType_DECIMAL)
	element.Precision, element.Scale = new(int32(precision)), new(int32(scale))
	element.LogicalType = &parquet.LogicalType{DECIMAL: &parquet.DecimalType{Precision: int32(precision), Scale: int32(scale)}}

	zeros := strings.Repeat("0", scale)
	return element, func(v rowset.Value) (any, error) {
		whole, fraction, _ := strings.Cut(v.Text, ".")
		fraction = strings.TrimRight(fraction, "0")
		if len(fraction) <= scale && len(strings.TrimLeft(whole, "-0")) <= precision-scale {
			if packed, err := pack(whole + fraction + zeros[len(fraction):]); err == nil {
				return packed, nil
			}
		}
		return nil, fmt.Errorf("%s does not fit DECIMAL(%d,%d); CAST the column to a numeric that holds it, "+
			"to double precision or to text", v.Text, precision, scale)
	}
}

// twosComplement returns a function that packs a whole number into width big-endian bytes.
func twosComplement(width int) func(digits string) (any, error) {
	modulus := new(big.Int).Lsh(big.NewInt(1), uint(8*width))
	number, packed := new(big.Int), make([]byte, width)
	return func(digits string) (any, error) {
		if _, ok := number.SetString(digits, 10); !ok {
			return nil, strconv.ErrSyntax
		}
		if number.Sign() < 0 {
			number.Add(number, modulus)
		}
		return string(number.FillBytes(packed)), nil
	}
}
