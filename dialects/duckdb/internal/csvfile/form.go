package csvfile

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
)

// Forms is a set of ways in which a value can be written.
type Forms uint32

// The forms. Each value has one.
const (
	// whole is 12 or -12, and long is one that needs more than 64 bits.
	whole Forms = 1 << iota
	long
	// fraction is 1.5 or 1.5e3. dotted is 1.234, whose point may separate thousands, and power is 1E5, which may be a code.
	fraction
	dotted
	power
	// local has a decimal comma, or groups of digits. It is known only once the decimal mark is declared.
	local
	// code is a number with a zero or a plus in front, such as 007 or +49.
	code
	// notFinite is NaN or inf, and infinity is that word, which can also be a date.
	notFinite
	infinity
	boolean
	date
	// instant is a date and a time. zoned has an offset as well, and meridiem AM or PM.
	instant
	zoned
	meridiem
	// clock is 10:30:00.
	clock
	// figure is text that looks like a number or a date, such as 1,5 or 01/02/2024 or 12 EUR.
	figure
	// spaced is other text with a space at either end.
	spaced
	text

	numbers = whole | long | fraction | dotted | power | local
	times   = date | instant | zoned | meridiem
	// typed are the forms that a column need not be text for.
	typed = numbers | notFinite | infinity | boolean | times | clock
)

// shape is what one value asks of its column's type.
type shape struct {
	form Forms
	// digits counts those before the decimal mark, and scale those after it, less any zeros at the end. In a time,
	// scale is for the fraction of a second.
	digits, scale int
	// rounds is set for a number that a DOUBLE would not give back.
	rounds bool
}

func isDigit(c byte) bool { return c-'0' < 10 }

func isSpaced(v []byte) bool { return len(v) > 0 && (v[0] == ' ' || v[len(v)-1] == ' ') }

// digitsAt returns the end of the digits that start at a place.
func digitsAt(v []byte, at int) int {
	for at < len(v) && isDigit(v[at]) {
		at++
	}
	return at
}

// shapeOf judges a value that is not NULL. decimal is the declared decimal mark, or 0.
func shapeOf(written []byte, decimal byte) shape {
	v := written
	if isSpaced(v) {
		v = bytes.Trim(v, " ")
	}
	if len(v) == 0 {
		return shape{form: spaced}
	}
	if first := v[0]; first <= '9' || first >= 0xc2 {
		if s, ok := timeShape(v); ok {
			return s
		}
		if s, ok := numberShape(v, decimal); ok {
			return s
		}
		if isFigure(v) {
			return shape{form: figure}
		}
	}
	if form := wordForm(v); form != text || len(v) == len(written) {
		return shape{form: form}
	}
	return shape{form: spaced}
}

var words = map[string]Forms{
	"true": boolean, "false": boolean, "nan": notFinite, "inf": notFinite, "-inf": notFinite, "infinity": infinity, "-infinity": infinity,
}

func wordForm(v []byte) Forms {
	var lower [len("-infinity")]byte
	if first := v[0] | ' '; len(v) > len(lower) || first != 't' && first != 'f' && first != 'n' && first != 'i' && first != '-' {
		return text
	}
	for i, c := range v {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		lower[i] = c
	}
	if form, known := words[string(lower[:len(v)])]; known {
		return form
	}
	return text
}

// isFigure holds for digits among signs, with at most a short word after a space.
func isFigure(v []byte) bool {
	digits, letters, afterSpace := 0, 0, false
	for _, c := range v {
		switch {
		case isDigit(c):
			digits++
		case c == ' ':
			afterSpace = true
		case c|' ' >= 'a' && c|' ' <= 'z':
			letters++
			if !afterSpace || letters > 3 {
				return false
			}
		case c >= 0xc3 && c != 0xe2 && c != 0xef: // a letter of another script
			return false
		}
	}
	return digits > 0
}

// GroupMarks may separate thousands, as may whichever of the point and the comma is not the decimal mark.
const GroupMarks = " '\u00a0\u202f"

var localNumbers = map[byte]*regexp.Regexp{
	'.': regexp.MustCompile(`^-?[1-9]\d{0,2}([,` + GroupMarks + `]\d{3})+(\.\d+)?$`),
	',': regexp.MustCompile(`^-?[1-9]\d{0,2}([.` + GroupMarks + `]\d{3})+(,\d+)?$`),
}

func numberShape(v []byte, decimal byte) (shape, bool) {
	if decimal == 0 {
		return plainShape(v, '.')
	}
	s, ok := plainShape(v, decimal)
	if !ok && localNumbers[decimal].Match(v) {
		s, _ = plainShape(bytes.Map(func(r rune) rune {
			if r == '-' || r == rune(decimal) || '0' <= r && r <= '9' {
				return r
			}
			return -1
		}, v), decimal)
		s.form = local
		return s, true
	}
	switch {
	case decimal == ',' && bytes.IndexByte(v, ',') >= 0 && s.form != code:
		s.form = local
	case s.form == dotted:
		s.form = fraction
	}
	return s, ok
}

// plainShape takes a sign, digits, a decimal mark and an exponent.
func plainShape(v []byte, mark byte) (s shape, ok bool) {
	start := 0
	if v[0] == '-' || v[0] == '+' {
		start = 1
	}
	end := digitsAt(v, start)
	before, after, hasMark := v[start:end], v[:0], end < len(v) && v[end] == mark
	if hasMark {
		after = v[end+1 : digitsAt(v, end+1)]
		end += 1 + len(after)
	}
	exponent, isSigned := 0, false
	if end+1 < len(v) && v[end]|' ' == 'e' {
		isSigned = !isDigit(v[end+1])
		parsed, err := strconv.ParseInt(string(v[end+1:]), 10, 16)
		if err != nil {
			return s, false
		}
		exponent = int(parsed)
	} else if end < len(v) {
		return s, false
	}
	if len(before)+len(after) == 0 {
		return s, false
	}
	needed := trimZeros(after)
	s.digits, s.scale = max(0, len(before)+exponent), max(0, len(needed)-exponent)
	if len(before)+len(needed) > doubleDigits || exponent > 290 || exponent < -290 {
		s.rounds = rounds(before, needed, exponent)
	}
	switch hasExponent := end < len(v); {
	case len(before) > 1 && before[0] == '0', v[0] == '+' && !hasMark:
		s.form = code
	case hasExponent && !hasMark && !isSigned:
		s.form = power
	case !hasExponent && len(after) == 3 && len(before) > 0 && len(before) <= 3 && before[0] != '0':
		s.form = dotted
	case hasExponent || hasMark:
		s.form = fraction
	case len(before) > 18 && !fitsInt64(v):
		s.form = long
	default:
		s.form = whole
	}
	return s, true
}

func trimZeros(digits []byte) []byte {
	for len(digits) > 0 && digits[len(digits)-1] == '0' {
		digits = digits[:len(digits)-1]
	}
	return digits
}

func fitsInt64(v []byte) bool {
	_, err := strconv.ParseInt(string(v), 10, 64)
	return err == nil
}

// doubleDigits is how many digits a DOUBLE always keeps.
const doubleDigits = 15

// rounds reports whether the nearest DOUBLE prints as other digits. Programs print doubles with 17 digits or more,
// and those lose nothing.
func rounds(before, after []byte, exponent int) bool {
	if len(after) == 0 && exponent == 0 && len(before) <= 19 { // as in a column of ids
		n, _ := strconv.ParseUint(string(before), 10, 64) // so few digits fit
		return uint64(float64(n)) != n
	}
	var written, printed [48]byte
	number := append(append(written[:0], before...), after...)
	digits := bytes.TrimLeft(number, "0")
	if len(after) == 0 && exponent != 0 {
		digits = trimZeros(digits)
	}
	if len(digits) == 0 {
		return false
	}
	f, err := strconv.ParseFloat(string(strconv.AppendInt(append(number, 'e'), int64(exponent-len(after)), 10)), 64)
	if err != nil || f == 0 || math.IsInf(f, 0) {
		return true
	}
	for _, precision := range []int{-1, len(digits) - 1} {
		back := strconv.AppendFloat(printed[:0], f, 'e', precision, 64)
		back = back[:bytes.IndexByte(back, 'e')]
		if len(back) > 1 { // the first digit takes the point's place
			back[1] = back[0]
			back = back[1:]
		}
		if bytes.Equal(trimZeros(back), trimZeros(digits)) {
			return false
		}
	}
	return true
}
