package filetable

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/csvfile"
	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/datafile"
)

// csvRequest is what a user has said of CSV files, in a table's declaration or in the options of read_csv.
type csvRequest struct {
	dialect csvfile.Dialect
	// knowsNames is set if the user has said whether there are names, and knowsSkip if where they are.
	knowsNames, knowsSkip bool
	// dateFormat and timeFormat are for strptime.
	dateFormat, timeFormat string
	// isPlain is set unless an option changes how a file is split into values, in a way that only DuckDB knows.
	isPlain bool
	// isSniffed is set if DuckDB must look at each file for its names, since it is not plain or the names differ.
	isSniffed bool
	// isTyped is set if the options leave no type for us to choose.
	isTyped bool
	// isText and isByName stand for all_varchar and union_by_name.
	isText, isByName bool
	// types and typesByPlace are from the option types. DuckDB reads those columns as it is told.
	types        map[string]string
	typesByPlace []string
	// hasNotation is set if an option has DuckDB read numbers or dates in a local way.
	hasNotation bool
}

// optionAliases gives the name that is used here for each option of read_csv that has several.
var optionAliases = map[string]string{
	"sep": "delim", "separator": "delim", "delimiter": "delim", "null": "nullstr", "column_types": "types", "dtypes": "types",
	"date_format": "dateformat", "timestamp_format": "timestampformat", "column_names": "names",
}

var (
	// listOptions add columns that say where a row is from, or choose among the files.
	listOptions = []string{"filename", "hive_partitioning", "hive_types", "hive_types_autocast", "file_row_number", "allow_empty"}
	// idleOptions change no name or value of a regular file.
	idleOptions = []string{
		"parallel", "buffer_size", "compression", "column_statistics", "strict_mode", "ignore_errors", "max_line_size", "maximum_line_size",
		"store_rejects", "rejects_table", "rejects_scan", "rejects_limit",
	}
	// typingOptions fix every type, or say how DuckDB is to guess them.
	typingOptions = []string{"columns", "schema", "auto_type_candidates"}
	// replacedOptions are given to the reader afresh once the files have been read.
	replacedOptions = []string{"types", "all_varchar", "sample_size", "files_to_sniff", "auto_detect", "union_by_name", "header", "skip"}
)

// csvRequestOf takes from a source the options that it replaces.
func (s *Session) csvRequestOf(ctx context.Context, src *Source) (csvRequest, error) {
	d := src.declared
	r := csvRequest{dialect: csvfile.Dialect{Delimiter: d.Delimiter}, dateFormat: d.DateFormat, isPlain: true}
	if d.Decimal != "" {
		r.dialect.Decimal = d.Decimal[0]
	}
	if d.Skip != nil {
		r.dialect.Skip, r.knowsSkip, r.knowsNames = *d.Skip, true, true
	}
	for _, o := range src.options {
		if slices.Contains(listOptions, o.name) || slices.Contains(idleOptions, o.name) {
			continue
		}
		value, err := s.valueOf(ctx, o.value)
		if err == nil {
			err = r.take(o.name, value)
		}
		if err != nil {
			return r, fmt.Errorf("option %s of %s: %w", o.name, src.reader, err)
		}
	}
	if r.isTyped {
		if _, guesses := src.option("auto_type_candidates"); guesses {
			src.supply("sample_size", "-1")
		}
		return r, nil
	}
	if _, named := src.option("names"); named && !r.knowsNames {
		// Whether these names replace a line of others is for DuckDB to say.
		first := Source{reader: "sniff_csv", options: src.optionsBut(slices.Concat(listOptions, []string{"union_by_name"})...)}
		first.fixDialect(csvfile.Header{}, true)
		rows, err := s.Collect(ctx, "SELECT HasHeader FROM "+first.call(engine.Literal(datafile.Escape(src.Files[0].Path))))
		if err != nil {
			return r, err
		}
		r.dialect.NoNames, r.knowsNames = rows[0][0].Int == 0, true
	}
	src.options = src.optionsBut(replacedOptions...)
	if r.dialect.Delimiter != "" {
		src.options = src.optionsBut("delim")
	}
	return r, nil
}

// valueOf evaluates an option.
func (s *Session) valueOf(ctx context.Context, sql string) (json.RawMessage, error) {
	rows, err := s.Collect(ctx, "SELECT coalesce(CAST(to_json("+sql+") AS VARCHAR), 'null')")
	if err != nil {
		return nil, err
	}
	return json.RawMessage(rows[0][0].Text), nil
}

// take reads one option of read_csv.
func (r *csvRequest) take(name string, value json.RawMessage) (err error) {
	text := string(value)
	_ = json.Unmarshal(value, &text) // a number or a Boolean stays as it is printed
	switch name {
	case "delim":
		if text = strings.ReplaceAll(text, `\t`, "\t"); len(text) == 1 {
			r.dialect.Delimiter = text
		} else {
			r.isPlain = false
		}
	case "quote", "escape":
		r.isPlain = r.isPlain && text == `"`
	case "skip":
		r.knowsSkip = true
		r.dialect.Skip, err = strconv.Atoi(text)
	case "header":
		r.knowsNames, r.dialect.NoNames = true, text == "false"
	case "nullstr":
		if json.Unmarshal(value, &r.dialect.Nulls) != nil {
			r.dialect.Nulls = []string{text}
		}
	case "types":
		if json.Unmarshal(value, &r.typesByPlace) != nil {
			err = json.Unmarshal(value, &r.types)
		}
	case "all_varchar":
		r.isText = text == "true"
	case "union_by_name":
		r.isByName = text == "true"
	case "auto_detect":
		r.isTyped = r.isTyped || text == "false"
	case "dateformat":
		r.dateFormat, r.hasNotation = formatOf(text), true
	case "timestampformat":
		r.timeFormat, r.hasNotation = formatOf(text), true
	case "decimal_separator":
		r.hasNotation = true
		if text == "," || text == "." {
			r.dialect.Decimal = text[0]
		}
	case "thousands":
		r.hasNotation = true
		r.dialect.Decimal = cmp.Or(r.dialect.Decimal, '.')
	case "sample_size", "files_to_sniff":
	default:
		r.isTyped = r.isTyped || slices.Contains(typingOptions, name)
		r.isPlain = false
	}
	return err
}

// formatOf returns "" for the word that asks for the usual forms.
func formatOf(option string) string {
	if strings.EqualFold(option, "auto") || strings.EqualFold(option, "iso") {
		return ""
	}
	return option
}

// typeIn finds a column's type in a declaration or an option, or returns "".
func typeIn(types map[string]string, column string) string {
	for _, name := range slices.Sorted(maps.Keys(types)) {
		if sameName(name, column) {
			return types[name]
		}
	}
	return ""
}
