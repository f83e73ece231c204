package datafile

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/yamlfile"
)

// Declaration is what a user has said of a table's files. Every field may be left out.
type Declaration struct {
	// Columns has the types of some columns or Hive keys, by name: text, integer, double, decimal(12,2), boolean, date,
	// time, timestamp, timestamptz or uuid.
	Columns map[string]string
	// Delimiter separates the fields of CSV. It is one ASCII character.
	Delimiter string
	// Decimal is "." or ",".
	Decimal string
	// DateFormat is as in "%d.%m.%Y".
	DateFormat string
	// Skip counts the lines above the names. If it is set, even to 0, the line after those is not doubted.
	Skip *int
}

// IsForCSV reports whether it says anything that only CSV has.
func (d Declaration) IsForCSV() bool {
	return d.Delimiter != "" || d.Decimal != "" || d.DateFormat != "" || d.Skip != nil
}

// Checked returns it with DuckDB's names for its types, or an error for the first field that is wrong.
func (d Declaration) Checked() (Declaration, error) {
	written := d.Columns
	d.Columns = map[string]string{}
	for name, typ := range written {
		checked, err := parseType(typ)
		if err != nil {
			return d, fmt.Errorf("column %s: %w", name, err)
		}
		d.Columns[name] = checked
	}
	for _, field := range d.texts() {
		if *field.value == "" {
			continue
		}
		checked, err := field.parse(*field.value)
		if err != nil {
			return d, fmt.Errorf("%s: %w", field.key, err)
		}
		*field.value = checked
	}
	return d, nil
}

// textField is a field that is one text, with its key in a report file.
type textField struct {
	key   string
	value *string
	parse func(string) (string, error)
}

func (d *Declaration) texts() []textField {
	return []textField{
		{"delimiter", &d.Delimiter, parseDelimiter}, {"decimal", &d.Decimal, yamlfile.OneOf(".", ",")}, {"date_format", &d.DateFormat, parseDateFormat},
	}
}

var typeNames = map[string]string{
	"text": "VARCHAR", "varchar": "VARCHAR", "string": "VARCHAR", "integer": "BIGINT", "int": "BIGINT", "bigint": "BIGINT",
	"double": "DOUBLE", "float": "DOUBLE", "boolean": "BOOLEAN", "bool": "BOOLEAN", "date": "DATE", "time": "TIME",
	"timestamp": "TIMESTAMP", "datetime": "TIMESTAMP", "timestamptz": "TIMESTAMPTZ", "uuid": "UUID",
}

var decimalType = regexp.MustCompile(`^(?:decimal|numeric) *\( *(\d\d?) *, *(\d\d?) *\)$`)

func parseType(written string) (string, error) {
	name := strings.ToLower(strings.TrimSpace(written))
	if typ, known := typeNames[name]; known {
		return typ, nil
	}
	if match := decimalType.FindStringSubmatch(name); match != nil {
		digits, _ := strconv.Atoi(match[1])
		scale, _ := strconv.Atoi(match[2])
		if digits < 1 || digits > 38 || scale > digits {
			return "", errors.New("a decimal has from 1 to 38 digits, and no more than that after its point")
		}
		return fmt.Sprintf("DECIMAL(%d,%d)", digits, scale), nil
	}
	return "", fmt.Errorf(`%s is not one of text, integer, double, "decimal(12,2)" with any digits, boolean, date, time, timestamp, timestamptz, uuid`, yamlfile.Quote(written))
}

func parseDelimiter(text string) (string, error) {
	if text == `\t` || strings.EqualFold(text, "tab") {
		return "\t", nil
	}
	if len(text) != 1 || strings.ContainsAny(text, "\"\r\n\x00") {
		return "", errors.New(`must be one ASCII character other than a quote or a line break, such as ";", or tab`)
	}
	return text, nil
}

func parseDateFormat(text string) (string, error) {
	if !strings.Contains(text, "%Y") && !strings.Contains(text, "%y") {
		return "", errors.New(`has no year; write it as in "%d.%m.%Y"`)
	}
	return text, nil
}

// TableKeys are those of a table that is a mapping.
var TableKeys = []string{"path", "columns", "delimiter", "decimal", "date_format", "skip"}

// maxSkip is far more lines than any title has.
const maxSkip = 10_000

// ReadTables reads a warehouse's tables, each of which is a path or a mapping. Both results are nil if there is none.
func ReadTables(tables yamlfile.Value) (paths map[string]string, declarations map[string]Declaration) {
	for _, table := range tables.Entries() {
		if paths == nil {
			paths, declarations = map[string]string{}, map[string]Declaration{}
		}
		path := table
		if table.IsMapping() {
			fields := table.Fields(TableKeys...)
			table.Require(fields, "path")
			path, declarations[table.Key] = fields["path"], readDeclaration(fields)
		}
		if text, ok := path.Text(); ok {
			paths[table.Key] = strings.TrimSpace(text)
		}
	}
	return paths, declarations
}

func readDeclaration(fields yamlfile.Fields) (d Declaration) {
	d.Columns = map[string]string{}
	seen := map[string]bool{}
	for _, column := range fields["columns"].Entries() {
		if seen[strings.ToLower(column.Key)] {
			column.Failf("is declared twice, since SQL ignores letter case")
		}
		seen[strings.ToLower(column.Key)] = true
		var typ string
		if yamlfile.Set(&typ, column, parseType) {
			d.Columns[column.Key] = typ
		}
	}
	for _, field := range d.texts() {
		text, given := fields[field.key].Text() // not trimmed, since a delimiter may be a tab
		if !given {
			continue
		}
		checked, err := field.parse(text)
		if err != nil {
			fields[field.key].Failf("%v", err)
		}
		*field.value = checked
	}
	var skip int
	if yamlfile.Set(&skip, fields["skip"], yamlfile.Count(0, maxSkip)) {
		d.Skip = &skip
	}
	return d
}
