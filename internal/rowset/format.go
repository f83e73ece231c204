package rowset

import (
	"encoding/hex"
	"math"
	"strconv"
	"time"
)

const secondsPerDay = 24 * 60 * 60

// Format writes v as text that loses nothing: ISO 8601 for times (in UTC where the type has a
// zone), the shortest exact digits for floats, and \x with hex digits for bytes. NULL is "".
func (t Type) Format(v Value) string {
	if v.Null {
		return ""
	}
	switch t.Kind {
	case Bool:
		return strconv.FormatBool(v.Int != 0)
	case Int:
		return strconv.FormatInt(v.Int, 10)
	case Float:
		format := byte('g')
		if size := math.Abs(v.Float); size >= 1e-6 && size < 1e21 {
			format = 'f'
		}
		return strconv.FormatFloat(v.Float, format, -1, t.Bits)
	case Date:
		return formatTime(v, secondsPerDay, time.DateOnly)
	case Time:
		if v.Int == secondsPerDay {
			return "24:00:00"
		}
		return formatTime(v, 1, "15:04:05.999999999")
	case Timestamp:
		return formatTime(v, 1, "2006-01-02 15:04:05.999999999")
	case TimestampTZ:
		return formatTime(v, 1, "2006-01-02 15:04:05.999999999-07:00")
	case Bytes:
		return `\x` + hex.EncodeToString([]byte(v.Text))
	default:
		return v.Text
	}
}

func formatTime(v Value, unit int64, layout string) string {
	switch v.Int {
	case math.MaxInt64:
		return "infinity"
	case math.MinInt64:
		return "-infinity"
	}
	return time.Unix(v.Int*unit, int64(v.Nanos)).UTC().Format(layout)
}

// Number returns the float64 nearest to v, or NaN if v is NULL or not a number.
func (t Type) Number(v Value) float64 {
	switch {
	case v.Null:
	case t.Kind == Int:
		return float64(v.Int)
	case t.Kind == Float:
		return v.Float
	case t.Kind == Decimal:
		if f, err := strconv.ParseFloat(v.Text, 64); err == nil {
			return f
		}
	}
	return math.NaN()
}

// FromTime converts a driver's time to a value of type t: its instant for TimestampTZ, and what
// its own clock shows for Date, Time and Timestamp.
func (t Type) FromTime(at time.Time) Value {
	v := Value{Int: at.Unix(), Nanos: int32(at.Nanosecond())}
	if t.Kind == TimestampTZ {
		return v
	}
	_, offset := at.Zone()
	v.Int += int64(offset)
	sinceMidnight := (v.Int%secondsPerDay + secondsPerDay) % secondsPerDay
	switch t.Kind {
	case Date:
		return Value{Int: (v.Int - sinceMidnight) / secondsPerDay}
	case Time:
		v.Int = sinceMidnight
	}
	return v
}
