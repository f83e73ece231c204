package calendar

import (
	"fmt"
	"math/bits"
	"strconv"
	"strings"
)

// stepping is how a field's steps are judged and spoken of.
type stepping struct {
	field
	// cycle is the number of values after which the field starts again, or 0 if that varies.
	cycle int
	// within names that period.
	within string
	// every is the unit of @every that one value is, times perValue. It is empty if there is none.
	every    string
	perValue int
}

// steppings are in the order of a schedule's fields.
var steppings = []stepping{
	{minuteField, 60, "hour", "m", 1},
	{hourField, 24, "day", "h", 1},
	{dayField, 0, "month", "h", 24},
	{monthField, 12, "year", "", 0},
	{weekdayField, daysInWeek, "week", "h", 24},
}

func (f stepping) countsDays() bool { return f.name == dayField.name || f.name == weekdayField.name }

const (
	monthPlace   = 3
	weekdayPlace = 4
	// longestAdvisedStep keeps the advice within what @every takes.
	longestAdvisedStep = 100_000
)

// MisleadingSteps explains each step that does not mean "every n", as it seems to.
func (s *Schedule) MisleadingSteps() (explanations []string) {
	for place, text := range s.texts {
		if steppings[place].countsDays() && s.DiffersFromVixie() {
			continue // which has to be settled first
		}
		for _, item := range items(text) {
			if explanation := steppings[place].judge(item); explanation != "" {
				explanations = append(explanations, explanation)
			}
		}
		if s.repeatsWithinStep(place) {
			finer := steppings[place-1]
			explanations = append(explanations, fmt.Sprintf("with * as the %s, this is due every %[1]s of each %s that %s matches; for once in each, write %d as the %[1]s, and otherwise %[4]d-%d",
				finer.name, steppings[place].name, strings.ToUpper(text), finer.first, finer.last))
		}
	}
	return explanations
}

// repeatsWithinStep finds the likes of "* */2 * * *", which is due sixty times in every second hour.
func (s *Schedule) repeatsWithinStep(place int) bool {
	if place == 0 || place == weekdayPlace || place == monthPlace && !s.days.ofWeek.open {
		return false
	}
	span, step, stepped := strings.Cut(s.texts[place], "/")
	return stepped && step != "1" && isStar(span) && isStar(s.texts[place-1])
}

// judge is given an item that has been read without an error. It returns "" if the item means what it seems to.
func (f stepping) judge(item string) string {
	span, stepText, _ := strings.Cut(item, "/")
	step, err := strconv.Atoi(stepText)
	if err != nil || step == 1 {
		return ""
	}
	matched, _ := f.read([]string{item})
	first, last := bits.TrailingZeros64(matched.bits), bits.Len64(matched.bits)-1
	from, to, _ := f.span(span, true)
	// A range shows that its author knows where the count starts and ends. So does 1-31, the usual way to say so of days.
	bounded := strings.Contains(span, "-") && (f.countsDays() || from > f.first || to < f.last)
	if first != last && bounded || f.cycle-(last-first) == step {
		return ""
	}
	var numbers []string
	for n := first; n <= last; n++ {
		if matched.has(n) {
			numbers = append(numbers, strconv.Itoa(n))
		}
	}
	list := strings.Join(numbers, ",")
	meant := list
	if f.countsDays() && first != last {
		meant = fmt.Sprintf("%d-%d/%d", from, to, step)
	}
	advice := "write " + meant + " if that is meant"
	if f.every != "" && step <= longestAdvisedStep {
		advice += fmt.Sprintf(", or @every %d%s for even gaps", step*f.perValue, f.every)
	}
	return fmt.Sprintf("a step starts again each %s, so the %s %s matches only %s and is not every %d %ss; %s",
		f.within, f.name, strings.ToUpper(item), list, step, strings.TrimPrefix(f.name, "week"), advice)
}
