package taqa

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/dialects/postgres"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/testing/pgtest"
	"github.com/pilotdb/pilotdb/internal/testing/tamper"
	"github.com/pilotdb/pilotdb/taqa/internal/planner"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// The tests use PostgreSQL, whose draws take a seed. The table has 20,000 pages of 20 rows.
const orders = `SELECT setseed(0.5); CREATE TABLE orders WITH (fillfactor = 15) AS SELECT i % 4 AS shop, 1 + random() AS amount,
	power(random(), 6) AS uneven, CASE WHEN i = 7 THEN 1e6 ELSE 1 + random() END AS spike, CASE WHEN i = 9 THEN 1 ELSE 0 END AS odd
	FROM generate_series(1, 400000) i; ALTER TABLE orders ALTER spike SET STATISTICS 10000; ANALYZE`

type fixture struct {
	*testing.T
	warehouse dialects.Warehouse
}

func (f fixture) run(sql string, options Options) (*Answer, [][]rowset.Value) {
	f.Helper()
	options.MinRows, options.Rand = max(options.MinRows, 1), rand.New(rand.NewPCG(2, 1))
	answer, err := Run(f.Context(), f.warehouse, sql, options)
	if err != nil {
		f.Fatal(err)
	}
	rows, err := rowset.Collect(answer.Rows)
	if err != nil {
		f.Fatal(err)
	}
	return answer, rows
}

func TestDecisions(t *testing.T) {
	dsn := pgtest.Database(t)
	pgtest.Exec(t, dsn, orders)
	w, err := postgres.Open(t.Context(), dsn)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = w.Close() }()
	for name, test := range map[string]func(fixture){
		"reasons": reasons, "advice": advice, "floor": floor, "memory": planMemory, "explain": explainStops, "faults": faults,
	} {
		t.Run(name, func(t *testing.T) { test(fixture{t, w}) })
	}
}

const (
	easy    = "SELECT shop, SUM(amount) AS revenue FROM orders GROUP BY shop"
	planned = "SELECT SUM(uneven) AS total FROM orders"
)

func reasons(f fixture) {
	five := Options{Error: 0.05}
	for _, c := range []struct {
		sql     string
		options Options
		reason  Reason
		words   string
	}{
		{easy, five, "", ""},
		{easy, Options{Error: 0.05, AllGroups: true}, "", ""},
		{easy, Options{}, Requested, "exact"},
		{easy, Options{Error: 0.05, MinRows: 500_000}, SmallTable, "min_rows is 500000"},
		{easy, Options{Error: 0.05, MaxRate: 0.01}, SmallTable, "max_rate"},
		{easy, Options{Error: 0.001}, RateTooHigh, "column revenue (shop "},
		{"SELECT SUM(amount) FROM orders WHERE odd = 1", five, RateTooHigh, "too few blocks"},
		{"SELECT SUM(amount) AS s, COUNT(*) FILTER (WHERE odd = 1) AS zero FROM orders", five, RateTooHigh, "column zero"},
		{"SELECT SUM(spike) AS s FROM orders", five, OutlierRisk, "orders.spike has values far beyond"},
		{"SELECT SUM(spike) AS s FROM orders WHERE spike < 100", five, "", ""},
		{"SELECT odd, COUNT(*) FROM orders GROUP BY odd", five, "", ""},
		{"SELECT odd, COUNT(*) FROM orders GROUP BY odd", Options{Error: 0.05, AllGroups: true}, MissingGroups, "1 of the 2 groups"},
		{easy + " HAVING SUM(amount) > 150000", five, UncertainRows, "condition"},
		{easy + " ORDER BY 2 DESC LIMIT 1", five, UncertainRows, "LIMIT"},
		{easy + " HAVING SUM(amount * shop) < 200000", five, UncertainRows, "all_groups"},
		{easy + " HAVING COUNT(*) BETWEEN 1 AND 10 OR shop = 1", five, UncertainRows, "all_groups"},
		{easy + " ORDER BY shop LIMIT 2", five, UncertainRows, "all_groups"},
		{easy + " ORDER BY shop LIMIT 2", Options{Error: 0.05, AllGroups: true}, "", ""},
		{easy + " ORDER BY shop LIMIT 100", five, "", ""},
		// The mean is 1.5, so no sample can tell which way it rounds.
		{"SELECT ROUND(AVG(amount)) AS a FROM orders", Options{Error: 0.05, MaxRate: 0.1}, RateTooHigh, "column a"},
	} {
		answer, _ := f.run(c.sql, c.options)
		d := answer.Decision
		if d.Reason != c.reason || !strings.Contains(d.Detail, c.words) || (d.Mode == Approximate) != (c.reason == "") || (d.Plan != nil) != (c.reason == "") {
			f.Errorf("%s with %+v: %s %s %s", c.sql, c.options, d.Mode, d.Reason, d.Detail)
		}
	}
}

func advice(f fixture) {
	refused, _ := f.run(planned, Options{Error: 0.005})
	reach := refused.Decision.ReachableError
	if retried, _ := f.run(planned, Options{Error: reach}); reach <= 0.005 || retried.Decision.Mode != Approximate {
		f.Errorf("%s, and then %s", refused.Decision.Detail, retried.Decision.Detail)
	}
	for _, c := range []struct {
		options Options
		futile  string
	}{
		{Options{Error: 0.00001, MaxRate: 1}, "raise max_rate"},
		{Options{Error: 0.05, MaxRate: 0.05, PilotRate: 0.05}, "pilot_rate"},
	} {
		answer, _ := f.run("SELECT SUM(amount - 1.5) AS s, SUM(uneven) AS u FROM orders", c.options)
		if d := answer.Decision; d.Mode != Exact || strings.Contains(d.Detail, c.futile) {
			f.Errorf("with %+v: %s", c.options, d.Detail)
		}
	}
}

func floor(f fixture) {
	answer, _ := f.run(easy, Options{Error: 0.5, PilotRate: 0.001})
	d := answer.Decision
	if d.Pilots[0].Tables[0].Blocks >= 760 || d.Plan.Tables[0].Blocks < 760 || d.SmallestGroup > 0.01 || d.SmallestGroup < 0.009 {
		f.Errorf("%+v %+v %v", d.Pilots, d.Plan, d.SmallestGroup)
	}
	// Row sampling needs as large a share of the rows as the floor is of the pages.
	if answer, _ = f.run(easy, Options{Error: 0.5, RowSampling: true}); answer.Decision.Plan.Tables[0].Rate < d.Plan.Tables[0].Rate {
		f.Errorf("%+v", answer.Decision.Plan)
	}
}

func planMemory(f fixture) {
	options := Options{Error: 0.028}
	first, _ := f.run(planned, options)
	options.Memory = first.Memory
	second, _ := f.run(planned, options)
	if a, b := first.Decision, second.Decision; a.StageMS["final"] == 0 || !b.Remembered || b.Mode != Approximate || b.StageMS["final"] > 0 {
		f.Errorf("%+v, then %+v", a.Plan, b.Plan)
	}
	for _, damaged := range []string{"{", `{"v":2}`, `{"v":1,"tables":[{"number":7}]}`, `{"v":1,"tables":[{"name":"orders","blocks":-5}]}`,
		`{"v":1,"tables":[{"name":"orders","blocks":900},{"name":"orders","blocks":900}]}`, `{"v":1,"reason":"requested","rows":1e9}`} {
		options.Memory = []byte(damaged)
		if answer, _ := f.run(planned, options); answer.Decision.Mode != Approximate || answer.Decision.AchievedError > options.Error {
			f.Errorf("with the memory %s: %s", damaged, answer.Decision.Detail)
		}
	}
	options = Options{Error: 0.001}
	var pilots []int
	for range 9 {
		answer, _ := f.run(planned, options)
		options.Memory, pilots = answer.Memory, append(pilots, len(answer.Decision.Pilots))
	}
	if !slices.Equal(pilots, []int{1, 0, 0, 0, 0, 0, 0, 0, 1}) {
		f.Errorf("pilots by run: %v", pilots)
	}
	m := planner.Decode(options.Memory)
	m.Rows /= 2
	options.Memory = m.Encode()
	if answer, _ := f.run(planned, options); answer.Decision.Remembered || m.Reason != contract.RateTooHigh {
		f.Errorf("a table that has doubled was not probed again: %s", options.Memory)
	}
}

func explainStops(f fixture) {
	samples := 0
	counting := tamper.Warehouse{Warehouse: f.warehouse, SQL: func(sql string) string { samples++; return sql }}
	d, err := Explain(f.Context(), counting, planned, Options{Error: 0.028, MinRows: 1, Rand: rand.New(rand.NewPCG(1, 1))})
	if err != nil {
		f.Fatal(err)
	}
	last := d.Statements[len(d.Statements)-1]
	if samples != 1 || len(d.Candidates) != 2 || !d.Candidates[1].Chosen || last.Stage != "final" || !strings.Contains(last.SQL, "by seed") {
		f.Errorf("%d samples, %+v, %+v", samples, d.Candidates, last)
	}
}

func faults(f fixture) {
	w, samples := f.warehouse, 0
	f.warehouse = tamper.Warehouse{Warehouse: w, SQL: func(sql string) string { return sql + " oops oops" }}
	if answer, rows := f.run(easy, Options{Error: 0.05}); answer.Decision.Reason != RewriteFailed || len(rows) != 4 || rows[0][1] != rows[0][2] {
		f.Errorf("%+v: %v", answer.Decision, rows)
	}
	// The final sample finds far more variation than the pilot did.
	f.warehouse = tamper.Warehouse{Warehouse: w, SQL: func(sql string) string {
		if samples++; samples > 1 {
			return strings.Replace(sql, `sum("uneven")`, `sum("uneven" * ((pdb__u0 >> 5) % 2))`, 1)
		}
		return sql
	}}
	if answer, _ := f.run(planned, Options{Error: 0.028, MaxRate: 0.1}); answer.Decision.Reason != NotCertified {
		f.Errorf("%s %s", answer.Decision.Reason, answer.Decision.Detail)
	}
	// A final sample that leaves room for a larger one is retried, and then counts as a pilot.
	samples, f.warehouse = 0, tamper.Warehouse{Warehouse: w, Cost: slices.Min[[]float64], SQL: func(sql string) string {
		if samples++; samples == 2 {
			return strings.Replace(sql, `sum("uneven")`, `sum("uneven" * (0.7 + 0.6 * ((pdb__u0 >> 5) % 2)))`, 1)
		}
		return sql
	}}
	if answer, _ := f.run(planned, Options{Error: 0.028, MaxRate: 0.5}); answer.Decision.Mode != Approximate || len(answer.Decision.Pilots) != 2 || samples != 3 {
		f.Errorf("after %d samples: %s %+v", samples, answer.Decision.Detail, answer.Decision.Pilots)
	}
	f.warehouse = tamper.Warehouse{Warehouse: w, Cost: func([]float64) float64 { return 2 }}
	if answer, _ := f.run(easy, Options{Error: 0.05}); answer.Decision.Reason != ExactCheaper || answer.Decision.Pilots != nil {
		f.Errorf("%s %s", answer.Decision.Reason, answer.Decision.Detail)
	}
	if answer, err := Run(f.Context(), w, easy, Options{Error: 5}); err == nil || answer == nil {
		f.Error("an error of 5 was taken for a share")
	}
}
