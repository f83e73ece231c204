package engine

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// History is a [contract.History] for stored tables.
type History struct{ Session *Session }

// History returns what keeping totals needs.
func (s *Session) History() contract.History { return History{s} }

// Basis is DuckDB's version and the [definitions]. A setting that changes what SQL means obstructs every query.
func (h History) Basis(ctx context.Context) (string, error) {
	versions, err := h.Session.Texts(ctx, "SELECT CAST(? AS VARCHAR) || version()", "DuckDB ")
	if err != nil {
		return "", err
	}
	defined, err := h.Session.definitions(ctx)
	if err != nil {
		return "", err
	}
	return versions[0] + defined.text, nil
}

// Moment is the same for as long as the file is open, since its lock keeps writers out.
func (h History) Moment(context.Context, *contract.Table) (string, error) {
	return h.Session.instance.id, nil
}

// unfixedFunctions read the clock or the session. A test holds the pattern against duckdb_functions().
var unfixedFunctions = regexp.MustCompile(`^(current_.*|get_current_.*|now|today|ago|age|transaction_timestamp|txid_current|` +
	`getvariable|getenv|in_search_path|version|stats|vector_type|alias)$`)

// Unfixed takes only DuckDB's own functions for fixed, and of its macros only those whose bodies are known.
func (h History) Unfixed(ctx context.Context, names []sqltree.Name) (string, error) {
	_, functions, err := h.Session.Lookup(ctx, nil, names)
	for i, f := range functions {
		if !f.Builtin || f.Class != contract.Scalar && f.Class != contract.Aggregate || unfixedFunctions.MatchString(Fold(names[i].Last())) {
			return names[i].String(), nil
		}
	}
	return "", err
}

// Timeline takes the next midnight for the last instant of a day of nanoseconds, which no interval can reach.
func (h History) Timeline(column contract.Column) contract.Timeline {
	t := contract.Timeline{Zoned: column.Type == zonedNanoseconds || column.Type == "TIMESTAMP WITH TIME ZONE"}
	plain := "TIMESTAMP"
	if t.Zoned {
		plain = "TIMESTAMPTZ"
	}
	t.Midnight = func(date string) string { return "CAST(CAST(" + date + " AS " + plain + ") AS " + column.Type + ")" }
	t.Last = func(date string) string { return "(CAST(" + date + " + 1 AS " + plain + ") - INTERVAL 1 MICROSECOND)" }
	switch {
	case column.Type == "DATE":
		t.Midnight = func(date string) string { return "CAST(" + date + " AS DATE)" }
		t.Last = t.Midnight
	case strings.HasSuffix(column.Type, "_NS"):
		t.Last = func(date string) string { return t.Midnight(date + " + 1") }
	}
	return t
}

// Meeting is one scan, since DuckDB skips row groups and files under an OR too.
func (h History) Meeting(_ context.Context, table *contract.Table, conditions []string) (string, error) {
	return contract.OneScan(table, conditions), nil
}

// Numbered searches by halves, which is much faster than finding a date in a zone.
func (h History) Numbered(rows, time string, midnights []string, name string) string {
	var search func(low, high int) string
	search = func(low, high int) string {
		if low == high {
			return strconv.Itoa(low)
		}
		middle := (low + high) / 2
		return "CASE WHEN " + time + " >= " + midnights[middle] + " THEN " + search(middle+1, high) + " ELSE " + search(low, middle) + " END"
	}
	return "SELECT *, " + search(0, len(midnights)) + " AS " + name + " FROM (" + rows + ")"
}

// Interpolated is low * (1 - part) + high * part, in which DuckDB does not round the first product. SQL has no such fused
// step, so the sum is taken in whole units of 2^-63, and text takes it to the nearest float. Plain floats must do where
// the sum would not fit, or the part is finer than a unit.
func (h History) Interpolated(low, high, part string) string {
	const units, limit = "9223372036854775808", "1.8e19" // 2^63, and a little less than 2^64
	whole := func(float string) string { return "CAST(" + float + " AS HUGEINT)" }
	inUnits := func(float string) string { return "(" + float + ") * " + units }
	weight, rest := "(1 - "+part+")", high+" * "+part
	fits := fmt.Sprintf("greatest(-%s, %s) < %s AND %[4]s = floor(%[4]s)", low, high, limit, inUnits(part))
	sum := whole(low) + " * " + whole(inUnits(weight)) + " + " + whole(inUnits(rest))
	return fmt.Sprintf("CASE WHEN %s THEN CAST(CAST(%s AS VARCHAR) AS DOUBLE) / %s ELSE %s * %s + %s END", fits, sum, units, low, weight, rest)
}

var (
	// storableTypes are the other types, beside numbers, whose values come back the same from text.
	storableTypes = regexp.MustCompile(`(?s)^(VARCHAR|DATE|TIME|TIMESTAMP(_S|_MS|_NS| WITH TIME ZONE)?|TIMESTAMPTZ_NS|UUID|INTERVAL|ENUM\(.*\))$`)
	decimalType   = regexp.MustCompile(`^DECIMAL\(\d+,(\d+)\)$`)
)

// Types refuses text wherever a collation may be at work, since DuckDB does not say which a result has.
func (h History) Types(ctx context.Context, sql string, reads []*contract.Table) ([]contract.Storable, error) {
	defined, err := h.Session.definitions(ctx)
	if err != nil {
		return nil, err
	}
	// A temporary view has the query of a stored one, but not always its name.
	hasCollation := func(table *contract.Table) bool {
		return defined.collated[Fold(table.Name.Last())] || defined.passesOn(table.View)
	}
	rows, err := h.Session.Collect(ctx, "DESCRIBE "+sql)
	collated := strings.Contains(sql, "COLLATE") || slices.ContainsFunc(reads, hasCollation)
	types := make([]contract.Storable, len(rows))
	for i, row := range rows {
		types[i] = storable(row[1].Text)
		if collated && types[i].Name == "VARCHAR" {
			types[i].Obstacle = "text that may have a collation"
		}
	}
	return types, err
}

func storable(name string) contract.Storable {
	t := contract.Storable{Name: name}
	switch decimal := decimalType.FindStringSubmatch(name); {
	case name == "BOOLEAN":
		t.Kind = rowset.Bool
	case IsWhole(name):
		t.Kind = rowset.Decimal
	case decimal != nil:
		t.Kind = rowset.Decimal
		t.Scale, _ = strconv.Atoi(decimal[1]) // it is digits
	case name == "DOUBLE":
		t.Type = rowset.Type{Kind: rowset.Float, Bits: 64}
	case name == "FLOAT":
		t.Type = rowset.Type{Kind: rowset.Float, Bits: 32}
	case !storableTypes.MatchString(name):
		t.Obstacle = "of type " + name
	}
	return t
}
