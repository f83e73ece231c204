package reports

import (
	"errors"
	"slices"
	"strconv"

	"github.com/pilotdb/pilotdb/internal/tolerance"
	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

// ColumnSpec is the error of the output column with a Name, in place of the query's. It has either a relative Error
// or an absolute one, Within.
type ColumnSpec = tolerance.Column

// ColumnSpecs returns the errors that the query gives to single columns, in the file's order. An exact query has none.
func (q Query) ColumnSpecs() []ColumnSpec {
	if q.columns == nil || q.Confidence == 0 {
		return nil
	}
	return slices.Clone(*q.columns)
}

// IsExact reports whether the query allows no error, for itself or for any column.
func (q Query) IsExact() bool { return q.Error == 0 && q.ColumnSpecs() == nil }

func readColumnSpecs(mapping yamlfile.Value) *[]ColumnSpec {
	var specs []ColumnSpec
	for _, entry := range mapping.Entries() {
		specs = append(specs, readColumnSpec(entry))
	}
	if specs == nil {
		return nil
	}
	return &specs
}

func readColumnSpec(entry yamlfile.Value) ColumnSpec {
	const form = "write a column's error as {error: 1%}, or as {within: 0.5} in the column's own units"
	spec := ColumnSpec{Name: entry.Key}
	if !entry.IsMapping() {
		entry.Failf("%s", form)
		return spec
	}
	fields := entry.Fields("error", "within")
	if fields["error"].Present() == fields["within"].Present() {
		entry.Failf("%s, with just one of the two", form)
	}
	yamlfile.Set(&spec.Error, fields["error"], parseError)
	yamlfile.Set(&spec.Within, fields["within"], parseWithin)
	return spec
}

func parseWithin(text string) (float64, error) {
	digits, err := parseLimit(text)
	if err != nil {
		return 0, errors.New(yamlfile.Quote(text) + " is not a number in the column's units, such as 0.5 or 1000; for a percentage, write error in place of within")
	}
	within, err := strconv.ParseFloat(digits, 64)
	if err != nil || within <= 0 {
		return 0, errors.New("must be more than 0, and a number that a float can hold; for no error, write exact: true")
	}
	return within, nil
}
