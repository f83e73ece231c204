package csvfile

import (
	"bytes"
	"time"
)

// cursor reads the parts of a date or a time.
type cursor struct {
	rest []byte
	// failed is set once a part was not as expected.
	failed bool
}

// number takes so many digits, which must be in a range.
func (c *cursor) number(fewest, most, least, greatest int) (n int) {
	length := 0
	for length < len(c.rest) && length < most && isDigit(c.rest[length]) {
		n = 10*n + int(c.rest[length]-'0')
		length++
	}
	c.rest = c.rest[length:]
	c.failed = c.failed || length < fewest || n < least || n > greatest
	return n
}

func (c *cursor) takes(mark byte) bool {
	if len(c.rest) == 0 || c.rest[0] != mark {
		return false
	}
	c.rest = c.rest[1:]
	return true
}

func (c *cursor) needs(mark byte) { c.failed = !c.takes(mark) || c.failed }

func (c *cursor) isDone() bool { return !c.failed && len(c.rest) == 0 }

// timeShape takes a date that starts with its year, with or without a time, or a time of day with its seconds.
func timeShape(v []byte) (shape, bool) {
	c := cursor{rest: v}
	if len(v) >= len("1:00:00") && (v[1] == ':' || v[2] == ':') {
		_, hasSeconds, scale := c.timeOfDay()
		return shape{form: clock, scale: scale}, c.isDone() && hasSeconds && scale <= microDigits
	}
	if len(v) < len("2000-1-1") || v[4] != '-' && v[4] != '/' {
		return shape{}, false
	}
	year := c.number(4, 4, 1, 9999)
	c.needs(v[4])
	month := c.number(1, 2, 1, 12)
	c.needs(v[4])
	day := c.number(1, 2, 1, 31)
	if c.failed || day > 28 && time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Day() != day {
		return shape{}, false
	}
	if !c.takes(' ') && !c.takes('T') {
		return shape{form: date}, c.isDone()
	}
	hour, _, scale := c.timeOfDay()
	switch {
	case c.failed || scale > nanoDigits:
		return shape{}, false
	case c.isDone():
		return shape{form: instant, scale: scale}, true
	case bytes.EqualFold(c.rest, []byte(" AM")) || bytes.EqualFold(c.rest, []byte(" PM")):
		return shape{form: meridiem}, hour >= 1 && hour <= 12 && v[4] == '-' && !bytes.ContainsAny(v, ".T")
	}
	return shape{form: zoned, scale: scale}, c.zone()
}

// The digits of a second that DuckDB's times keep.
const microDigits, nanoDigits = 6, 9

func (c *cursor) timeOfDay() (hour int, hasSeconds bool, scale int) {
	hour = c.number(1, 2, 0, 23)
	c.needs(':')
	c.number(2, 2, 0, 59)
	if !c.takes(':') {
		return hour, false, 0
	}
	c.number(2, 2, 0, 59)
	if c.takes('.') {
		end := digitsAt(c.rest, 0)
		scale = len(trimZeros(c.rest[:end]))
		c.failed = c.failed || end == 0
		c.rest = c.rest[end:]
	}
	return hour, true, scale
}

// zone reports whether the rest is Z, UTC or an offset.
func (c *cursor) zone() bool {
	if string(c.rest) == "Z" || string(c.rest) == " UTC" {
		return true
	}
	if !c.takes('+') && !c.takes('-') {
		return false
	}
	c.number(2, 2, 0, 23)
	if c.takes(':') || len(c.rest) > 0 {
		c.number(2, 2, 0, 59)
	}
	return c.isDone()
}
