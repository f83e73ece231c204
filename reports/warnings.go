package reports

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/internal/calendar"
	"github.com/pilotdb/pilotdb/internal/sqltext"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

var variableForm = regexp.MustCompile(`\$\{\w+\}`)

// Warnings lists what the report may do against its author's wishes, although it loads.
func (r *Report) Warnings() []string { return slices.Concat(r.faults, r.warnings, r.paramWarnings()) }

// Faults returns the mistakes that will fail one query or one sink, one a line, or nil. [Load] lets
// them pass, so that the rest of the report still runs. They are among the warnings too.
func (r *Report) Faults() error {
	if len(r.faults) == 0 {
		return nil
	}
	return errors.New(strings.Join(r.faults, "\n"))
}

// paramWarnings looks at the values in use, which may come from the command line. It repeats none.
func (r *Report) paramWarnings() (warnings []string) {
	var listed []string
	for _, q := range r.Queries {
		listed = append(listed, sqltext.ListedNames(r.Warehouse.Type, q.SQL)...)
	}
	for _, name := range slices.Sorted(maps.Keys(r.values)) {
		value, start := r.values[name], fmt.Sprintf("%s: parameter %s", cmp.Or(r.Path, r.Name), name)
		if variableForm.MatchString(value.String()) {
			warnings = append(warnings, fmt.Sprintf(`%s looks like ${VAR}, which only a dsn expands, so it is sent as it stands; pass --param %s="$VAR"`, start, name))
		}
		if !value.IsList() && strings.Contains(value.String(), ",") && slices.Contains(listed, name) {
			warnings = append(warnings, fmt.Sprintf("%s is one text with a comma in it, not a list; for several values, declare it in a report as %s: [a, b]", start, name))
		}
	}
	return warnings
}

// scheduleWarnings is given the places of the schedule and of each sink's path.
func (r *Report) scheduleWarnings(at yamlfile.Value, paths []yamlfile.Value) (warnings []string) {
	schedule, err := calendar.Parse(r.Schedule, r.Location)
	if err != nil {
		return nil // the report has no schedule
	}
	if schedule.DiffersFromVixie() {
		warnings = append(warnings, at.Warning("this is due when the day or the weekday matches, where Vixie cron wants both; "+
			"to keep that meaning without this warning, write the * as a range, such as 1-31/2"))
	}
	for _, explanation := range schedule.MisleadingSteps() {
		warnings = append(warnings, at.Warning("%s", explanation))
	}
	if !schedule.SeveralADay() {
		return warnings
	}
	advice := "{time} or {run_id}"
	if schedule.SeveralAMinute() {
		advice = "{run_id}"
	}
	keepsEach := func(s Sink) bool { return s.has("{run_id}") || s.has("{time}") && !schedule.SeveralAMinute() }
	for i, s := range r.Sinks {
		// Beside a sink that keeps every slot, a path with no date is meant to hold the latest.
		latest := !s.has("{date}") && !s.has("{yesterday}") && slices.ContainsFunc(r.Sinks, keepsEach)
		if !keepsEach(s) && !latest && s.Type != tableSink {
			warnings = append(warnings, paths[i].Warning("the schedule has several slots a day, and this path keeps only the last; put %s in it", advice))
		}
	}
	return warnings
}

// SeveralADay says whether the report's runs for one date are meant to differ: its schedule has
// several slots a day, or a path has {time}.
func (r *Report) SeveralADay() bool {
	schedule, err := calendar.Parse(r.Schedule, r.Location)
	return err == nil && schedule.SeveralADay() || slices.ContainsFunc(r.Sinks, func(s Sink) bool { return s.has("{time}") })
}
