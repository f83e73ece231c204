package timeline

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// spelling is a way to write a period as text or as a number.
type spelling struct {
	parse func(string) (time.Time, bool)
	// step is unknown if the spelling is that of a date or a time, which may start a period of any length.
	step step
	// bare says that it has only digits, as an ID does, so that the column's name must speak of time.
	bare bool
}

var spellings = []spelling{
	{parse: layouts("2006"), step: year, bare: true},
	{parse: layouts("200601"), step: month, bare: true},
	{parse: layouts("20060102"), bare: true},
	{parse: layouts("2006-01", "2006/01", "01/2006", "Jan 2006", "January 2006", "Jan-2006", "2006-Jan"), step: month},
	{parse: layouts("2006-01-02 15", "2006-01-02T15"), step: hour},
	{parse: layouts(time.DateOnly, "2006/01/02", "2006-01-02 15:04", "2006-01-02T15:04", time.DateTime, "2006-01-02T15:04:05")},
	{parse: numbered(`^(?<year>\d{4})[- ]?[Qq](?<n>[1-4])$`, quarterOfYear), step: quarter},
	{parse: numbered(`^[Qq](?<n>[1-4])[- ](?<year>\d{4})$`, quarterOfYear), step: quarter},
	{parse: numbered(`^(?<year>\d{4})-?W(?<n>\d\d)$`, weekOfYear), step: week},
}

func layouts(all ...string) func(string) (time.Time, bool) {
	return func(text string) (time.Time, bool) {
		for _, layout := range all {
			if at, err := time.Parse(layout, text); err == nil {
				return at, true
			}
		}
		return time.Time{}, false
	}
}

func numbered(pattern string, of part) func(string) (time.Time, bool) {
	form := regexp.MustCompile(pattern)
	return func(text string) (time.Time, bool) {
		match := form.FindStringSubmatch(text)
		if match == nil {
			return time.Time{}, false
		}
		newYear, _ := time.Parse("2006", match[form.SubexpIndex("year")]) // the pattern has checked both
		n, _ := strconv.Atoi(match[form.SubexpIndex("n")])
		return of.start(newYear, n), true
	}
}

func readSpelt(k key, form spelling) (series, bool) {
	named := k.namedStep()
	switch {
	case form.step != unknown && k.says("fiscal", "fy", "season"): // not the calendar's
		return series{}, false
	case form.step != unknown && named.length() < form.step.length(): // 2026-09 may be a week
		return series{}, false
	case form.step == month && named == quarter:
		return series{}, false
	case form.bare && named == unknown && !k.says("date", "dt", "period"):
		return series{}, false
	}
	s := series{columns: []int{k.index}, moments: make([]Moment, len(k.values)), step: form.step}
	for i, v := range k.values {
		if v.Null {
			continue
		}
		text := strings.Join(strings.Fields(k.Type.Format(v)), " ") // to_char pads the names of months
		at, ok := form.parse(text)
		if !ok {
			return series{}, false
		}
		s.moments[i] = Moment{Known: true, At: at, Label: text}
	}
	if len(s.starts()) == 0 {
		return series{}, false
	}
	if s.step == unknown {
		s.moveEndsToStarts(k)
		s.step = stepOf(s.starts(), named)
	}
	return s, true
}

// part is a way to number the periods within a longer one, from first to last.
type part struct {
	whole, step step
	first, last int
	format      string
}

var (
	quarterOfYear = part{year, quarter, 1, 4, "%s-Q%d"}
	weekOfYear    = part{year, week, 1, 53, "%s-W%02d"}
	// parts is in the order in which they are tried. A month is tried before the quarter that it makes needless.
	parts = []part{{year, month, 1, 12, "%s-%02d"}, weekOfYear, quarterOfYear, {month, day, 1, 31, "%s-%02d"}, {day, hour, 0, 23, "%s %02d:00"}}
)

func (p part) start(whole time.Time, n int) time.Time {
	if p.step == week { // ISO 8601's first week is that of 4 January
		fourth := whole.AddDate(0, 0, 3)
		whole = fourth.AddDate(0, 0, -(int(fourth.Weekday())+6)%7)
	}
	before := n - p.first
	return whole.AddDate(0, before*p.step.months, 0).Add(time.Duration(before) * p.step.fixed)
}

func (p part) label(whole string, n int) string { return fmt.Sprintf(p.format, whole, n) }

// ordinal reads 3, Q3, Mar and March as 3.
func ordinal(text string) (int, bool) {
	text = strings.TrimSpace(text)
	if at, ok := layouts("Jan", "January")(text); ok {
		return int(at.Month()), true
	}
	n, err := strconv.Atoi(strings.TrimLeft(text, "HhMmPpQqWw"))
	return n, err == nil && n >= 0
}
