package postgres

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pilotdb/pilotdb/internal/contract"
)

// Every setting is changed with SET LOCAL, which ends with the transaction. A pooler can therefore
// hand the connection on, and Citus passes the change to its workers.

// settings are those of a session that PilotDB must know of. The rest mean the same to a rewrite as
// to the exact query, since the server reads both.
type settings struct {
	timeZone         string
	statementTimeout time.Duration
	// moneyScale is the digits after the point that lc_monetary gives money.
	moneyScale int
	// nullEquals is transform_null_equals, and arrayNulls is array_nulls.
	nullEquals, arrayNulls bool
	// catalogFirst is set if search_path has no schema before pg_catalog.
	catalogFirst bool
	// citusSketches and citusCutsLimits are set if citusDistinctSetting and citusLimitSetting are above zero.
	citusSketches, citusCutsLimits bool
	// hasHLL is set if the prefix operator # may read a sketch.
	hasHLL bool
}

// beginSQL reads the settings anew for each session, since a pooler may give it another connection.
// A failed statement is undone by going back to the last savepoint of this name.
const (
	savepointSQL = "SAVEPOINT pilotdb"
	propagateSQL = "SET LOCAL citus.propagate_set_commands TO 'local'"
	beginSQL     = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SELECT current_setting('TimeZone'), current_setting('statement_timeout'),
scale(1::money::numeric), current_setting('transform_null_equals'), current_setting('array_nulls'), (current_schemas(true))[1],
current_setting('` + citusDistinctSetting + `', true), current_setting('` + citusLimitSetting + `', true),
EXISTS (SELECT FROM pg_catalog.pg_operator WHERE oprname = '#' AND oprcode::text LIKE '%hll_cardinality'); ` + savepointSQL
)

// begin starts the transaction, and returns its settings.
func (s *session) begin(ctx context.Context) (settings, error) {
	s.record(beginSQL)
	results, err := s.conn.Exec(ctx, beginSQL).ReadAll()
	if err != nil {
		return settings{}, classify(ctx, err)
	}
	row := results[1].Rows[0]
	found := settings{
		timeZone: string(row[0]), statementTimeout: duration(string(row[1])),
		nullEquals: string(row[3]) == "on", arrayNulls: string(row[4]) == "on", catalogFirst: string(row[5]) == "pg_catalog",
		citusSketches: isAboveZero(string(row[6])), citusCutsLimits: isAboveZero(string(row[7])), hasHLL: string(row[8]) == "t",
	}
	if found.moneyScale, err = strconv.Atoi(string(row[2])); err != nil || !s.citus {
		return found, err
	}
	// Shards differ in size, so no task's plan can stand for another's.
	return found, s.keep(ctx, propagateSQL+"; SET LOCAL citus.explain_all_tasks TO on; SET LOCAL citus.explain_distributed_queries TO on")
}

// isAboveZero reads a numeric setting, which is empty on a server that lacks it.
func isAboveZero(shown string) bool {
	number, err := strconv.ParseFloat(shown, 64)
	return err == nil && number > 0
}

// duration reads a time as the server shows it. It returns 0 for whole days, which no statement is expected to reach.
func duration(shown string) time.Duration {
	d, _ := time.ParseDuration(strings.Replace(shown, "min", "m", 1))
	return d
}

// keep runs SET LOCAL statements so that they outlast a failed statement.
func (s *session) keep(ctx context.Context, sets string) error {
	if !s.citus {
		return s.exec(ctx, sets+"; "+savepointSQL)
	}
	// Citus sends its workers the whole text that a SET came in.
	if err := s.exec(ctx, sets); err != nil {
		return err
	}
	return s.exec(ctx, savepointSQL)
}

var zoneOption = regexp.MustCompile(`(?i)(^|\s)(-c\s*|--)timezone=`)

// setsTimeZone reports whether a DSN, which the driver turned into params, sets the time zone. The driver
// adds PGTZ and PGOPTIONS to those, but they belong to the host.
func setsTimeZone(dsn string, params map[string]string) bool {
	written := strings.Contains(strings.ToLower(dsn), "timezone")
	for name, value := range params {
		if strings.EqualFold(name, "timezone") && (written || value != os.Getenv("PGTZ")) ||
			name == "options" && zoneOption.MatchString(value) && (written || value != os.Getenv("PGOPTIONS")) {
			return true
		}
	}
	return false
}

func (s *session) UseTimeZone(ctx context.Context, zone string) (string, error) {
	if s.dsnSetsZone {
		zone = ""
	}
	zone = cmp.Or(zone, s.settings.timeZone)
	// Citus's workers have zones of their own, whatever the coordinator's is.
	if zone == s.settings.timeZone && !s.citus {
		return zone, nil
	}
	if err := s.keep(ctx, "SET LOCAL TimeZone TO "+literal(zone)); err != nil {
		return "", fmt.Errorf("setting the time zone %s: %w", zone, err)
	}
	s.settings.timeZone = zone
	return zone, nil
}

// hiddenSQL finds a built-in function, operator or type that another of the same name hides.
const hiddenSQL = `SELECT proname::text FROM pg_proc WHERE pronamespace = 'pg_catalog'::regnamespace AND provolatile <> 'v' AND NOT pg_function_is_visible(oid)
UNION ALL SELECT oprname::text FROM pg_operator WHERE oprnamespace = 'pg_catalog'::regnamespace AND NOT pg_operator_is_visible(oid)
UNION ALL SELECT typname::text FROM pg_type WHERE typnamespace = 'pg_catalog'::regnamespace AND NOT pg_type_is_visible(oid) LIMIT 1`

// checkSearchPath refuses a search_path under which a name that rewrites use may not be the built-in one.
func (s *session) checkSearchPath(ctx context.Context) error {
	if s.settings.catalogFirst {
		return nil
	}
	hidden, err := s.ask(ctx, hiddenSQL)
	if err == nil && len(hidden) > 0 {
		return contract.Refusal("search_path puts another " + hidden[0][0].Text + " before the built-in one; name pg_catalog first, or not at all")
	}
	return err
}

// The server prints a view's constants by the session's settings, and under some they do not read back the
// same: a zone's abbreviation may be another zone's too, and a float may lose digits. These settings print
// what any session reads back. They last only while views are printed, since they also decide what a cast to text gives.
const (
	startPrintingSQL = "SAVEPOINT pilotdb_views; SELECT set_config('DateStyle', 'ISO', true), " +
		"set_config('extra_float_digits', '3', true), set_config('quote_all_identifiers', 'off', true)"
	printViewsSQL  = "SELECT pg_get_viewdef(view::oid) FROM unnest(ARRAY[%s]::int8[]) WITH ORDINALITY AS w(view, i) ORDER BY i"
	endPrintingSQL = "ROLLBACK TO SAVEPOINT pilotdb_views; RELEASE SAVEPOINT pilotdb_views"
)

// nullElement matches an array constant that may have a NULL in it.
var nullElement = regexp.MustCompile(`[{,]NULL[,}]`)

// printViews fills in the queries of views.
func (s *session) printViews(ctx context.Context, views []*contract.Table) error {
	if len(views) == 0 {
		return nil
	}
	var oids []string
	for _, view := range views {
		oids = append(oids, strconv.FormatInt(s.oid(view), 10))
	}
	if err := s.exec(ctx, startPrintingSQL); err != nil {
		return err
	}
	rows, err := s.ask(ctx, fmt.Sprintf(printViewsSQL, fullList(oids)))
	if err != nil {
		return err
	}
	for i, view := range views {
		if view.View = rows[i][0].Text; view.View == "" {
			view.Obstacle = "is a view that has just been dropped"
		} else if !s.settings.arrayNulls && nullElement.MatchString(view.View) {
			view.Obstacle = cmp.Or(view.Obstacle, "is a view with a NULL in an array, which cannot be written out while array_nulls is off")
		}
	}
	return s.exec(ctx, endPrintingSQL)
}
