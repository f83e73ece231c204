package sqltext

import (
	"errors"
	"strings"
	"testing"
)

func TestCutClause(t *testing.T) {
	for _, c := range []struct {
		engine, sql, wantSQL string
		want                 Clause
	}{
		{DuckDB, "SELECT 1 ERROR WITHIN 2% PROBABILITY 99%", "SELECT 1", Clause{"2%", "99%", 1}},
		{DuckDB, "SELECT 1\nerror\nWithin 2,5 % probability 0.9; -- why\n", "SELECT 1", Clause{"2,5 %", "0.9", 2}},
		{DuckDB, "SELECT 1 ERROR\u00a0WITHIN\u00a05\u202f%", "SELECT 1", Clause{"5 %", "", 1}},
		{DuckDB, "SELECT 1; ERROR /* c */ WITHIN 5%", "SELECT 1;", Clause{"5%", "", 1}},
		{Postgres, `SELECT '\' ERROR WITHIN 5%`, `SELECT '\'`, Clause{"5%", "", 1}},
		{Postgres, "SELECT a[1], a$b$ ERROR WITHIN 5%", "SELECT a[1], a$b$", Clause{"5%", "", 1}},
		{SQLServer, "SELECT [it's] ERROR WITHIN 5%", "SELECT [it's]", Clause{"5%", "", 1}},
	} {
		sql, clause, err := CutClause(c.engine, c.sql)
		if err != nil || sql != c.wantSQL || clause != c.want {
			t.Errorf("%q: got %q, %+v, %v", c.sql, sql, clause, err)
		}
	}
}

func TestClauseIsNotSeenInStringsOrComments(t *testing.T) {
	for sql, engine := range map[string]string{
		"SELECT 'ERROR WITHIN 5%'":                  DuckDB,
		`SELECT 1 AS "ERROR WITHIN 5%"`:             DuckDB,
		"SELECT 1 -- ERROR WITHIN 5%":               DuckDB,
		"SELECT 1 /* /* nested */ ERROR WITHIN */;": Postgres,
		"SELECT $x$ $$ ERROR WITHIN 5% $x$":         Postgres,
		`SELECT E'\' ERROR WITHIN 5%'`:              Postgres,
		"SELECT E'a'\n'\\' ERROR WITHIN 5%'":        Postgres,
		"SELECT 1 AS [a]] ERROR WITHIN 5%]":         SQLServer,
		"SELECT error, within FROM t":               Postgres,
	} {
		if got, clause, err := CutClause(engine, sql); err != nil || got != sql || clause != (Clause{}) {
			t.Errorf("%q: got %q, %+v, %v", sql, got, clause, err)
		}
	}
}

func TestBadClauses(t *testing.T) {
	for sql, want := range map[string]string{
		"SELECT 1\nERROR WITHIN 5% ORDER BY 1":  "line 2 of the SQL: the clause must end the SQL",
		"SELECT 1 ERROR WITHIN":                 "must end the SQL",
		"SELECT 1 ERROR WITHIN 5% PROBABILITY":  "must end the SQL",
		"SELECT 1 ERROR WITHIN 5%; 1":           "must end the SQL",
		"SELECT 1 ERROR WITHIN {{error}}":       "must end the SQL",
		"SELECT 1 ERROR WITHIN -5%":             "must end the SQL",
		"ERROR WITHIN 5%":                       "there is no query",
		"-- nothing\n;":                         "there is no query",
		"SELECT 1,\n\n'open ERROR WITHIN 5%":    "line 3 of the SQL: a string or quoted name starts here",
		"SELECT 1 /* /* */ ERROR WITHIN 5%":     "a comment starts here",
		"SELECT {{region FROM t ERROR WITHIN 5": "a placeholder starts here",
	} {
		if _, _, err := CutClause(Postgres, sql); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", sql, err, want)
		}
	}
}

func FuzzCutClause(f *testing.F) {
	for _, seed := range []string{"SELECT 1 ERROR WITHIN 5% PROBABILITY 95%;", "SELECT E'\\'', $a$ $a$, [x] /* c */ -- d", "a error; within 1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, sql string) {
		for _, engine := range []string{Postgres, SQLServer} {
			rest, clause, err := CutClause(engine, sql)
			if err != nil {
				if located, ok := errors.AsType[*Error](err); !ok || located.Line < 1 || located.Line > 1+strings.Count(sql, "\n") {
					t.Fatalf("the error has no line of the SQL: %v", err)
				}
				continue
			}
			if !strings.HasPrefix(sql, rest) || (clause == Clause{}) != (rest == sql) {
				t.Fatalf("%q became %q with %+v", sql, rest, clause)
			}
			again, added, err := CutClause(engine, rest+"\nERROR WITHIN 7% PROBABILITY 80%")
			if err != nil || added.Error != "7%" || added.Probability != "80%" || strings.TrimSpace(again) != strings.TrimSpace(rest) {
				t.Fatalf("a clause added to %q gave %q, %+v, %v", rest, again, added, err)
			}
		}
	})
}
