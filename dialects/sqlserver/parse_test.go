package sqlserver

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

func parse(sql string) (*sqltree.Query, error) {
	return (&session{ignoresCase: true}).Parse(context.Background(), sql)
}

func mustParse(t *testing.T, sql string) *sqltree.Query {
	t.Helper()
	q, err := parse(sql)
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return q
}

// obstacles lists every obstacle in q, at any depth.
func obstacles(q *sqltree.Query) string {
	found := q.Obstacle
	for _, cte := range q.With {
		found += obstacles(cte.Query)
	}
	for _, branch := range q.Branches {
		found += obstacles(branch)
	}
	q.EachSource(func(s *sqltree.Source) {
		if found += s.Obstacle; s.Query != nil {
			found += obstacles(s.Query)
		}
	})
	for _, e := range q.Exprs() {
		e.Walk(func(e *sqltree.Expr) {
			if found += e.Obstacle; e.Query != nil {
				found += obstacles(e.Query)
			}
		})
	}
	return found
}

func clean(t *testing.T, sql string) *sqltree.Query {
	t.Helper()
	q := mustParse(t, sql)
	if found := obstacles(q); found != "" {
		t.Fatalf("%s has the obstacle %s", sql, found)
	}
	return q
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestValuesAreLoweredAndPrinted(t *testing.T) {
	for _, c := range []struct {
		sql     string
		op      sqltree.Op
		printed string
	}{
		{`o."net ""x""" * (1 - [a]]b])`, sqltree.Multiply, `[o].[net "x"] * (1 - [a]]b])`},
		{"a - b - c", sqltree.Subtract, "([a] - [b]) - [c]"},
		{"-a / +b", sqltree.Divide, "(-[a]) / [b]"},
		{"1 - -1", sqltree.Subtract, "1 - (-1)"},
		{"(a & 1) + b % 2", sqltree.Add, "([a] & 1) + ([b] % 2)"},
		{".06 + 5.*type", sqltree.Add, "0.06 + (5. * [type])"},
		{"n'it''s 😀 -- /*' + größe", sqltree.Add, "N'it''s 😀 -- /*' + [größe]"},
		{"$1.50 + 0xFF + {d '2020-01-01'}", sqltree.Add, "(($1.50) + (0xFF)) + ({d '2020-01-01'})"},
		{"COUNT_BIG(*)", sqltree.Call, "COUNT_BIG(*)"},
		{"count(DISTINCT a)", sqltree.Call, "count(DISTINCT [a])"},
		{"DATEADD(day, -90, CURRENT_TIMESTAMP)", sqltree.Call, "DATEADD(day, (-90), (CURRENT_TIMESTAMP))"},
		{"dbo.[net of](a, NULL)", sqltree.Call, "[dbo].[net of]([a], NULL)"},
		{"TRIM('x' FROM a)", sqltree.Call, "TRIM('x' FROM [a])"},
		{"ISNULL(SUM(a), 0)", sqltree.Coalesce, "ISNULL((SUM([a])), 0)"},
		{"ISNULL(SUM(a), 0.5)", sqltree.Call, "ISNULL((SUM([a])), 0.5)"},
		{"COALESCE(a, NULLIF(b, 0))", sqltree.Coalesce, "COALESCE([a], (NULLIF([b], 0)))"},
		{"CAST(a AS decimal(18, /* c */ 2))", sqltree.Cast, "CAST([a] AS decimal(18,         2))"},
		{"CAST(a AS double precision)", sqltree.Cast, "CAST([a] AS double precision)"},
		{"CONVERT(nvarchar(max), a)", sqltree.Cast, "CONVERT(nvarchar(max), [a])"},
		{"CONVERT(char(6), a, 112)", sqltree.Other, "CONVERT(char(6), [a], 112)"},
		{"TRY_CAST(a AS time)", sqltree.Other, "TRY_CAST([a] AS time)"},
		{"TRY_CONVERT(int, LEFT(a, 2) + RIGHT(a, 1))", sqltree.Other, "TRY_CONVERT(int, ((LEFT([a], 2)) + (RIGHT([a], 1))))"},
		{"IIF(a > 0, a, 0)", sqltree.Case, "IIF(([a] > 0), [a], 0)"},
		{"CASE WHEN a IS NULL THEN 1 END", sqltree.Case, "CASE WHEN ([a] IS NULL) THEN 1 END"},
		{"CASE a WHEN 1 THEN 2 ELSE 3 END", sqltree.Other, "CASE [a] WHEN 1 THEN 2 ELSE 3 END"},
		{"a COLLATE Latin1_General_BIN", sqltree.Other, "[a] COLLATE Latin1_General_BIN"},
		{"a AT TIME ZONE 'UTC'", sqltree.Other, "[a] AT TIME ZONE 'UTC'"},
		{"GROUPING_ID(a, b)", sqltree.Grouping, "GROUPING_ID([a], [b])"},
		{"SUM(SUM(a)) OVER ()", sqltree.Window, "SUM((SUM([a]))) OVER ()"},
		{
			"SUM(a) OVER (PARTITION BY b ORDER BY c DESC ROWS 2 PRECEDING)", sqltree.Window,
			"SUM([a]) OVER (PARTITION BY [b] ORDER BY [c] DESC ROWS 2 PRECEDING)",
		},
		{"STRING_AGG(a, ',') WITHIN GROUP (ORDER BY a)", sqltree.Call, "STRING_AGG([a], ',') WITHIN GROUP (ORDER BY [a])"},
		{"(SELECT '😀' + max(b) FROM u)", sqltree.Subquery, "(SELECT '😀' + max(b) FROM u)"},
	} {
		e := clean(t, "SELECT "+c.sql+" FROM t").Items[0].Expr
		equal(t, fmt.Sprint(e.Op, e.SQL(quote)), fmt.Sprint(c.op, c.printed))
		equal(t, clean(t, "SELECT "+c.printed).Items[0].Expr.SQL(quote), c.printed)
	}
}

func TestConditionsAreLoweredAndPrinted(t *testing.T) {
	for sql, printed := range map[string]string{
		"a = 1 AND b != 2 AND c !< 3 OR NOT d > 4":         "(([a] = 1) AND ([b] <> 2) AND ([c] >= 3)) OR (NOT ([d] > 4))",
		"(a - b) / b > 0.1":                                "(([a] - [b]) / [b]) > 0.1",
		"((a)) IN (1, 2) AND ((a + 1) * 2) < 3":            "([a] IN (1, 2)) AND ((([a] + 1) * 2) < 3)",
		"a NOT BETWEEN 1 AND (b) * 2":                      "NOT ([a] BETWEEN 1 AND ([b] * 2))",
		"a NOT LIKE '%x' ESCAPE '!'":                       "[a] NOT LIKE '%x' ESCAPE '!'",
		"a IS NOT DISTINCT FROM b":                         "[a] IS NOT DISTINCT FROM [b]",
		"load >= all (SELECT 1) OR (a) != SOME (SELECT 2)": "([load] >= ALL (SELECT 1)) OR ([a] <> SOME (SELECT 2))",
		"(SELECT 1) = ANY (SELECT 2) AND a < (SELECT 3)":   "((SELECT 1) = ANY (SELECT 2)) AND ([a] < (SELECT 3))",
		"(SELECT 1) IS NOT NULL":                           "(SELECT 1) IS NOT NULL",
		"a NOT IN (SELECT DISTINCT b FROM u)":              "[a] NOT IN (SELECT DISTINCT b FROM u)",
		"EXISTS (SELECT * FROM u -- c\r)":                  "EXISTS (SELECT * FROM u)",
		"a = 1 /* /* */ OR 1 = 1 -- */":                    "[a] = 1",
	} {
		q := mustParse(t, "SELECT 1 FROM t WHERE "+sql)
		equal(t, q.Obstacle, "")
		equal(t, q.Where.SQL(quote), printed)
	}
}

func TestCallsKeepWhatAnalysisNeeds(t *testing.T) {
	for sql, want := range map[string]string{
		"COUNT_BIG(*)":             "count/0",
		"Count_Big(DISTINCT a)":    "count/1DISTINCT",
		"DATEDIFF(month, a, b)":    "datediff/2",
		"ROUND(a, 2, 1)":           "round/3a third argument",
		"Sales.Sum(a)":             "Sales.Sum/1",
		"SUM(a) OVER (ORDER BY b)": "sum/1ORDER BY",
	} {
		e := clean(t, "SELECT "+sql).Items[0].Expr
		equal(t, fmt.Sprintf("%s/%d%s", e.Name, e.Arity, e.Modifier), want)
	}
}

func TestClauses(t *testing.T) {
	q := clean(t, `;WITH [c 1] (k) AS (SELECT 1 UNION ALL (SELECT 2) UNION ALL SELECT 3)
		SELECT TOP (5) o.*, total = SUM(a), b 'B', o.c, d AS [e f], 1
		FROM sales..orders o WITH (NOLOCK, INDEX(ix)) LEFT HASH JOIN ([c 1] CROSS JOIN (SELECT 1) AS d (x)) ON k = a,
			(VALUES (1, 'x'), (2, 'y')) v (i, s)
		GROUP BY (a + 1) * 2 HAVING COUNT(*) > 1 ORDER BY total DESC, 2;; -- end`)
	var names []string
	for _, item := range q.Items {
		names = append(names, item.Name)
	}
	equal(t, strings.Join(names, "|"), "|total|B|c|e f|")
	union := q.With[0].Query
	equal(t, fmt.Sprint(q.With[0].Name, q.With[0].Columns, len(union.Branches), union.Branches[1].Text), "c 1[k] 3SELECT 2")
	equal(t, union.Text, "SELECT 1 UNION ALL (SELECT 2) UNION ALL SELECT 3")
	join := q.From[0].Join
	equal(t, fmt.Sprint(join.Left.Table.SQL(quote), "|", join.Left.Alias, "|", join.Left.Suffix), "[sales]..[orders]|o|WITH (NOLOCK, INDEX(ix))")
	equal(t, fmt.Sprint(join.Kind, join.Right.Join.Kind, join.Right.Join.Right.Columns), "LEFT JOINCROSS JOIN[x]")
	equal(t, q.From[1].Other.SQL(quote), "(VALUES (1, 'x'), (2, 'y')) AS [v] ([i], [s])")
	equal(t, fmt.Sprint(q.GroupBy[0].SQL(quote), q.Sets == nil, q.Limit.Value, q.OrderBy[0].Desc, q.OrderBy[1].Desc), "([a] + 1) * 2true 5 true false")

	q = clean(t, "SELECT a FROM t ORDER BY a OFFSET 10 ROWS FETCH NEXT 3 ROWS ONLY")
	equal(t, fmt.Sprint(q.Offset.Value, q.Limit.Value), "10 3")

	q = mustParse(t, "SELECT 1 UNION ALL SELECT 2 INTERSECT SELECT 3 UNION ALL SELECT 4 ORDER BY 1")
	equal(t, q.Obstacle+q.Branches[0].Text+"|"+q.Branches[1].Text, "SELECT 1 UNION ALL SELECT 2 INTERSECT SELECT 3|SELECT 4")

	for clause, sets := range map[string]string{
		"a, b WITH ROLLUP": "[[0 1] [0] []]", "a WITH CUBE": "[[0] []]", "a, ROLLUP((b, c))": "[[0 1 2] [0]]",
		"GROUPING SETS (CUBE(a), (b, c), ())": "[[0] [] [1 2] []]", "()": "[[]]",
	} {
		equal(t, fmt.Sprint(clean(t, "SELECT 1 FROM t GROUP BY "+clause).Sets), sets)
	}
}

func TestWhatStaysExact(t *testing.T) {
	for sql, want := range map[string]string{
		"SELECT DISTINCT a FROM t":                                      "DISTINCT",
		"SELECT a FROM t EXCEPT SELECT a FROM u":                        "EXCEPT",
		"SELECT TOP 5 PERCENT a FROM t":                                 "PERCENT",
		"SELECT TOP 5 WITH TIES a FROM t ORDER BY a":                    "TIES",
		"SELECT a FROM t GROUP BY ALL a":                                "GROUP BY ALL",
		"SELECT a FROM t TABLESAMPLE (1 PERCENT)":                       "TABLESAMPLE",
		"SELECT a FROM t WITH (READPAST)":                               "READPAST",
		"SELECT a FROM t FOR SYSTEM_TIME AS OF '2020-01-01' AS h":       "SYSTEM_TIME",
		"SELECT a FROM t CROSS APPLY (SELECT b) AS c":                   "APPLY",
		"SELECT a FROM t PIVOT (SUM(b) FOR c IN ([x])) AS p":            "PIVOT",
		"SELECT a FROM t, dbo.f(1) AS f":                                "dbo.f",
		"SELECT a FROM OPENQUERY(s, 'SELECT 1')":                        "OPENQUERY",
		"SELECT a FROM t FOR JSON AUTO":                                 "FOR JSON",
		"SELECT a FROM t OPTION (MERGE JOIN, USE HINT('x'))":            "OPTION",
		"WITH r AS (SELECT 1 a UNION ALL SELECT a FROM R) SELECT 1":     "recursive",
		"SELECT 1 OPTION (OPTIMIZE FOR (@a = 1 TABLE HINT (a)))":        "OPTION",
		"SELECT 1 FROM t PIVOT (SUM((a)) FOR b IN (c)) p":               "cannot read",
		"SELECT @@ROWCOUNT":                                             "@@ROWCOUNT",
		"SELECT (a).value('x', 'int') FROM t":                           "method",
		"SELECT SUM(a | 2 + 1) FROM t":                                  "parentheses",
		"SELECT SUM(100 / -a * 2) FROM t":                               "parentheses",
		"SELECT a FROM t WHERE a COLLATE Latin1_General_BIN = 'x'":      "cannot read",
		"SELECT SUM(a) FROM t JOIN u ON WHERE a = 1":                    "passes over (near t)",
		"SELECT a + b COLLATE Latin1_General_BIN FROM t":                "passes over (near COLLATE)",
		"SELECT a FROM t UNION ALL SELECT 1 ORDER BY a OFFSET 7 ROWS":   "passes over (near 7)",
		"SELECT TRIM(LEADING 'x' FROM a) FROM t":                        "passes over (near LEADING)",
		"SELECT LAG(a) IGNORE NULLS OVER (ORDER BY a) FROM t":           "passes over (near IGNORE)",
		"SELECT SUM(a) FROM t x garbage and more garbage WHERE a = 'b'": "cannot read",
	} {
		if got := obstacles(mustParse(t, sql)); !strings.Contains(got, want) {
			t.Errorf("%s has the obstacle %q, want %s", sql, got, want)
		}
	}
}

func TestOnlyOneQueryIsAccepted(t *testing.T) {
	for _, sql := range []string{
		"", "-- nothing", "sp_who", "DELETE FROM t", "EXEC p", "SELECT 1; SELECT 2", "SELECT 1 SELECT 2", "SELECT 1; THROW",
		"SELECT * INTO u FROM t", "WITH c AS (SELECT 1 a) UPDATE t SET a = 1", "SELECT 1 DROP TABLE t", "SELECT 1COMMIT",
		"WITH c AS (SELECT 1 a) MERGE t USING c ON 1 = 1", "SELECT NEXT VALUE FOR s", "SELECT 1 x DISABLE TRIGGER a ON t",
		"SELECT 1 -- c\rDELETE t", "SELECT 1 /* /* */ ' */ DELETE t --'", "SELECT 1 FROM t JOIN u ON USE master",
	} {
		if _, err := parse(sql); !errors.Is(err, contract.ErrNotAQuery) {
			t.Errorf("%q gave %v", sql, err)
		}
	}
	clean(t, "\ufeffSELECT [delete], 'DROP TABLE t; --' /* INTO */ FROM t INNER MERGE JOIN u ON 1 = 1")
	if _, err := parse("SELECT 1\x00 DELETE t"); err == nil {
		t.Error("a NUL character was accepted")
	}
}

func TestNestingIsLimited(t *testing.T) {
	for _, sql := range []string{
		strings.Repeat("(", 500_000), strings.Repeat("- ", 500_000), strings.Repeat("CASE ", 200_000),
		"1" + strings.Repeat("+1", 1000), "1 FROM t" + strings.Repeat(" CROSS JOIN t", 1000),
	} {
		if _, err := parse("SELECT " + sql); !errors.Is(err, sqltree.ErrTooDeep) {
			t.Errorf("%.30s gave %v", sql, err)
		}
	}
	nested := func(n int) string {
		return strings.Repeat("SELECT a FROM (", n) + "SELECT 1 AS a" + strings.Repeat(") t", n)
	}
	if _, err := parse(nested(250)); !errors.Is(err, sqltree.ErrTooDeep) {
		t.Errorf("250 subqueries gave %v", err)
	}
	for _, sql := range []string{"SELECT SUM(a" + strings.Repeat(" + a", 299) + ") AS a FROM t", nested(100), nested(sqltree.MaxDepth)} {
		q, err := parse(sql)
		must(t, err)
		equal(t, q.Obstacle, sqltree.TooIntricate)
		equal(t, q.Items[0].Name, "a")
		if _, err := parse(sql + " DELETE t"); !errors.Is(err, contract.ErrNotAQuery) {
			t.Errorf("%.30s with a second statement gave %v", sql, err)
		}
	}
	q := clean(t, "SELECT 1 WHERE a = 0"+strings.Repeat(" OR a = 1", 1000)+strings.Repeat(" UNION ALL SELECT 1", 1000))
	equal(t, len(q.Branches)+len(q.Branches[0].Where.Args), 2002)
}

// FuzzParse looks for a panic, and for an accepted expression whose printed form reads differently.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		"WITH c (a) AS (SELECT 1 UNION SELECT 2) SELECT TOP 1 SUM(a) OVER (ORDER BY b), c.* FROM c x WITH (NOLOCK) JOIN (SELECT 1) d ON 1 = 1",
		"SELECT CASE WHEN (a - b) / b > .1 THEN CAST(N'x' AS char(1)) END FROM (VALUES (1)) v (a) GROUP BY ROLLUP(a)",
		"SELECT DATEADD(day, -1, a.b) * ~c, IIF(a IN (SELECT 1), 1, $2) FROM a..b WHERE NOT a LIKE 'x' ORDER BY 1 OFFSET 1 ROW",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, sql string) {
		q, err := parse(sql)
		if err != nil || obstacles(q) != "" || len(q.Items) == 0 {
			return
		}
		printed := q.Items[0].Expr.SQL(quote)
		if again, err := parse("SELECT " + printed); err == nil && obstacles(again) == "" && len(again.Items) > 0 {
			equal(t, again.Items[0].Expr.SQL(quote), printed)
		}
	})
}

func TestFormsAreSet(t *testing.T) {
	for sql, want := range map[string]sqltree.Expr{
		"NULL":                     {Form: sqltree.Null},
		"N'it''s'":                 {Form: sqltree.String, Text: "it's"},
		"a % 2":                    {Form: sqltree.Remainder},
		"CASE a WHEN 1 THEN 2 END": {Form: sqltree.Choice},
		"TRY_CAST(a AS bigint)":    {Form: sqltree.Conversion, To: sqltree.IntegerType},
		"CONVERT(date, a)":         {To: sqltree.DateType},
		"CAST(a AS timestamp)":     {}, // a row's version
	} {
		e := clean(t, "SELECT "+sql+" FROM t").Items[0].Expr
		equal(t, fmt.Sprintln(sql, e.Form, e.To, e.Text), fmt.Sprintln(sql, want.Form, want.To, want.Text))
	}
	for sql, want := range map[string]sqltree.Form{
		"a IN (1, 2)": sqltree.Predicate, "a LIKE 'x'": sqltree.Predicate, "EXISTS (SELECT 1)": sqltree.Predicate, "a > ALL (SELECT 1)": sqltree.Predicate,
		"a NOT IN (SELECT 1)": sqltree.Membership, "a <> ALL (SELECT 1)": sqltree.Membership,
	} {
		equal(t, fmt.Sprintln(sql, clean(t, "SELECT 1 FROM t WHERE "+sql).Where.Form), fmt.Sprintln(sql, want))
	}
	equal(t, clean(t, "SELECT 1 FROM (VALUES (1, 2), (3, 4), (5, 6)) AS v (a, b)").From[0].RowWidth, 2)
}
