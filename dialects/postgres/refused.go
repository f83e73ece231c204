package postgres

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// A role may be refused any view or function of the catalog. That rules out a sample, but never the user's own query.

// refusedClasses are the SQLSTATE classes of a statement that a role may not run, or that the server lacks the means for.
var refusedClasses = []string{"42", "0A"}

// refusalOf returns the detail of an exact answer if err is the server's refusal of a probe, and otherwise "".
func refusalOf(err error) string {
	reported, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || !slices.ContainsFunc(refusedClasses, func(class string) bool { return strings.HasPrefix(reported.Code, class) }) {
		return ""
	}
	return "the server refused a check that a sample depends on (" + reported.Message + "); grant that to this role to have the query sampled"
}

// A plain session needs no privilege but those of the user's query. It reads at READ COMMITTED, where a statement
// takes its snapshot after its locks, so it has no need of the check for reloads.
const (
	beginPlainSQL = "ROLLBACK; BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY; " + savepointSQL
	// oneMoneySQL calls no function. Its binary value counts the smallest units in one whole.
	oneMoneySQL = "SELECT '1'::pg_catalog.money"
)

// beginPlain replaces the session's transaction by a plain one, in which every query is exact.
func (s *session) beginPlain(ctx context.Context, cause string) error {
	s.refusal = cause
	s.plain = true
	s.mode = serverSettings
	if err := s.exec(ctx, beginPlainSQL); err != nil {
		return err
	}
	shown := map[string]string{}
	for _, name := range []string{"TimeZone", "statement_timeout", "transform_null_equals", "array_nulls", citusDistinctSetting, citusLimitSetting} {
		value, err := s.show(ctx, name)
		if err != nil {
			return err
		}
		shown[name] = value
	}
	s.record(oneMoneySQL)
	one := s.conn.ExecParams(ctx, oneMoneySQL, nil, nil, nil, []int16{pgtype.BinaryFormatCode}).Read()
	if one.Err != nil {
		return classify(ctx, one.Err)
	}
	s.settings = settings{
		timeZone: shown["TimeZone"], statementTimeout: duration(shown["statement_timeout"]),
		moneyScale: int(math.Round(math.Log10(float64(integer(one.Rows[0][0]))))),
		nullEquals: shown["transform_null_equals"] == "on", arrayNulls: shown["array_nulls"] == "on",
		citusSketches: isAboveZero(shown[citusDistinctSetting]), citusCutsLimits: isAboveZero(shown[citusLimitSetting]),
		hasHLL: true, // for all that we know
	}
	// Only a server that has loaded Citus knows its settings.
	s.citus = shown[citusDistinctSetting] != ""
	if !s.citus {
		return nil
	}
	return s.keep(ctx, propagateSQL)
}

// show returns a setting, or "" if the server has none of that name.
func (s *session) show(ctx context.Context, name string) (string, error) {
	s.record("SHOW " + name)
	result := s.conn.ExecParams(ctx, "SHOW "+name, nil, nil, nil, nil).Read()
	if hasCode(result.Err, undefinedObject) {
		return "", s.ready(ctx, s.mode)
	}
	if result.Err != nil {
		return "", classify(ctx, result.Err)
	}
	return string(result.Rows[0][0]), nil
}

// restartPlain is beginPlain for a session whose time zone has been chosen.
func (s *session) restartPlain(ctx context.Context, cause string) error {
	zone := s.settings.timeZone
	if err := s.beginPlain(ctx, cause); err != nil {
		return err
	}
	_, err := s.UseTimeZone(ctx, zone)
	return err
}

// absorb notes a refusal, which makes the query exact, and returns any other error.
func (s *session) absorb(err error) error {
	refusal := refusalOf(err)
	if refusal == "" {
		return err
	}
	s.refusal = cmp.Or(s.refusal, refusal)
	return nil
}

// builtInAggregates are the aggregates of pg_catalog.
var builtInAggregates = strings.Fields(`any_value array_agg avg bit_and bit_or bit_xor bool_and bool_or corr count covar_pop covar_samp
every json_agg json_agg_strict json_object_agg json_object_agg_strict json_object_agg_unique json_object_agg_unique_strict
jsonb_agg jsonb_agg_strict jsonb_object_agg jsonb_object_agg_strict jsonb_object_agg_unique jsonb_object_agg_unique_strict
max min mode percentile_cont percentile_disc range_agg range_intersect_agg regr_avgx regr_avgy regr_count regr_intercept regr_r2
regr_slope regr_sxx regr_sxy regr_syy stddev stddev_pop stddev_samp string_agg sum var_pop var_samp variance xmlagg
cume_dist dense_rank percent_rank rank`)

// classifyByName stands in for the catalog, so that a query's aggregates keep their columns of bounds.
func classifyByName(names []sqltree.Name, found []contract.Function) {
	for i, name := range names {
		if slices.Contains(builtInAggregates, name.Last()) {
			found[i].Class = contract.Aggregate
		}
	}
}
