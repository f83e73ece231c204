package sqlserver

import (
	"database/sql/driver"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/dialects"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

const (
	orderPages  = 135_000
	rowsPerPage = 40
)

// sampler is how a server, sound or not, answers a trial: the number of rows it gives for a page.
type sampler func(random *rand.Rand, page int64, rate float64) int64

func wholePages(random *rand.Rand, page int64, rate float64) int64 {
	if random.Float64() < rate {
		return rowsPerPage - 10 + page%21
	}
	return 0
}

// trial lays the pages out over two files.
func (draw sampler) trial(seed uint64, pages int64, rate float64) *result {
	random := rand.New(rand.NewPCG(seed, 0))
	answer := &result{columns: []string{"page BIGINT", " BIGINT"}}
	for page := range pages {
		if count := draw(random, page, rate); count > 0 {
			answer.rows = append(answer.rows, []driver.Value{page/2<<fileBits + page%2, count})
		}
	}
	return answer
}

func salesServer(t *testing.T, draw sampler) *server {
	return &server{
		tables: map[string]storedTable{"orders": {rows: orderPages * rowsPerPage, pages: orderPages}, "customers": {rows: 10, pages: 1}},
		plan:   func(string) (string, error) { return read(t, "testdata/showplan.xml"), nil },
		answer: func(sql string, _ ...driver.Value) (*result, error) {
			_, clause, sampled := strings.Cut(sql, "SYSTEM (")
			if !sampled {
				return one(), nil
			}
			var percent float64
			_, err := fmt.Sscan(clause, &percent)
			return draw.trial(1, orderPages, percent/100), err
		},
	}
}

func explain(t *testing.T, session contract.Session) (contract.Plan, error) {
	t.Helper()
	tables, _, err := session.Lookup(t.Context(), names("orders", "customers", "archive.dbo.customers"), nil)
	must(t, err)
	return session.Explain(t.Context(), "q", []*contract.Table{&tables[0], &tables[1], &tables[2]})
}

func request(method contract.Method, rate float64) contract.Request {
	return contract.Request{Method: method, Strata: contract.Uniform(rate), Columns: []string{"a]b"}, Unit: "u", Rand: rand.New(rand.NewPCG(1, 2))}
}

func TestPlanHasScansAndCosts(t *testing.T) {
	p, err := explain(t, salesServer(t, wholePages).begin(t))
	must(t, err)
	equal(t, p.Cost(), 812.5)
	equal(t, p.Scan(0), contract.Scan{Rows: orderPages * rowsPerPage, Blocks: orderPages})
	equal(t, p.Scan(1), contract.Scan{Rows: 10, Blocks: 1, Seek: true})
	equal(t, p.Scan(2).Seek, false)
	for method, want := range map[contract.Method]float64{contract.Blocks: 812.5 - 740 + 10, contract.SingleRows: 812.5} {
		draw, err := p.Draw(t.Context(), 0, request(method, 0.1))
		must(t, err)
		cost, err := p.SampleCost(t.Context(), contract.Statement{Draws: []contract.Draw{draw}, Print: contract.Plain("q").Print}, []float64{0.1, 1, 1})
		must(t, err)
		equal(t, math.Round(cost*10)/10, want)
	}
}

func TestMaskedColumnsStopAllSampling(t *testing.T) {
	s := salesServer(t, wholePages)
	s.tables["customers"] = storedTable{mask: true, columns: []string{"email"}}
	p, err := explain(t, s.begin(t))
	must(t, err)
	equal(t, strings.Contains(p.Scan(0).Obstacle, "customers, which has masked columns"), true)
}

func TestAQueryStillRunsWithoutAPlan(t *testing.T) {
	for _, c := range []struct {
		document  string
		err, want error
	}{
		{"", serverError(262), errNoShowplan},
		{"<ShowPlanXML/>", nil, errUnreadablePlan},
		{`<StmtSimple StatementType="SELECT"/>`, nil, errUnreadablePlan},
		{`<StmtSimple StatementSubTreeCost="1">`, nil, errUnreadablePlan},
	} {
		s := salesServer(t, wholePages)
		s.plan = func(string) (string, error) { return c.document, c.err }
		session := s.begin(t)
		_, err := explain(t, session)
		equal(t, err, c.want)
		values, err := collect(t.Context(), session, "q")
		must(t, err)
		equal(t, values[0][0], rowset.Value{Int: 1})
	}
}

func TestAConnectionStuckInShowplanIsGivenUp(t *testing.T) {
	s := salesServer(t, wholePages)
	s.fail = func(sql string) error {
		if sql == showplanOff {
			return serverError(1)
		}
		return nil
	}
	session := s.begin(t)
	_, err := explain(t, session)
	must(t, err)
	if values, err := collect(t.Context(), session, "q"); !dialects.Transient(err) {
		t.Errorf("got %v, %v", values, err)
	}
}

func TestDraws(t *testing.T) {
	s := salesServer(t, wholePages)
	p, err := explain(t, s.begin(t))
	must(t, err)
	const pages = "(SELECT [a]]b], CAST(SUBSTRING(%%physloc%%, 1, 6) AS bigint) AS u FROM [sales].[dbo].[orders]"
	for _, c := range []struct {
		request contract.Request
		want    string
	}{
		{request(contract.Blocks, 1), pages + ")"},
		{request(contract.IndependentBlocks, 0.0125), pages + " TABLESAMPLE SYSTEM (1.25000000000000e+00 PERCENT) REPEATABLE ("},
		{request(contract.SingleRows, 0.25), "AS bigint) < 1073741824)"},
	} {
		draw, err := p.Draw(t.Context(), 0, c.request)
		must(t, err)
		if _, sized := draw.Design.(contract.Counted); !strings.Contains(draw.Source.From, c.want) || draw.Design.Strata().Share() != c.request.Strata.Share() || sized {
			t.Errorf("got %+v, want %s", draw, c.want)
		}
		parseBack(t, "SELECT * FROM "+draw.Source.From+" AS d")
	}
	equal(t, strings.Count(strings.Join(s.received, " "), "AS trial"), 1)

	again := request(contract.Blocks, 0.1)
	first := drawPages("t", again)
	equal(t, first.Source == drawPages("t", again).Source, false)
}

// parseBack fails unless teesql reads all of a generated statement. It does not know %%physloc%%.
func parseBack(t *testing.T, sql string) {
	t.Helper()
	q := mustParse(t, strings.ReplaceAll(sql, location, "physloc"))
	equal(t, strings.ReplaceAll(obstacles(q), "TABLESAMPLE", ""), "")
}

func TestAnUnsoundServerIsRefused(t *testing.T) {
	for want, draw := range map[string]sampler{
		"whole pages were asked for": func(random *rand.Rand, page int64, rate float64) int64 {
			return wholePages(random, page, 2*rate) / 2
		},
		"row-level security": func(random *rand.Rand, page int64, rate float64) int64 { return wholePages(random, page, 0.9*rate) },
		"it has 0 rows":      func(*rand.Rand, int64, float64) int64 { return 0 },
		"lie on only": func(random *rand.Rand, page int64, rate float64) int64 {
			return wholePages(random, page, rate/50) * 50
		},
		"each of the table's files": func(_ *rand.Rand, page int64, rate float64) int64 {
			return wholePages(rand.New(rand.NewPCG(uint64(page/2), 1)), page, rate)
		},
	} {
		p, err := explain(t, salesServer(t, draw).begin(t))
		must(t, err)
		for range 2 {
			_, err = p.Draw(t.Context(), 0, request(contract.Blocks, 0.01))
			if refusal, _ := errors.AsType[*contract.Fallback](err); refusal == nil || !strings.Contains(refusal.Detail, want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
	}
}

func TestATrialThatFailsIsARefusalUnlessItMayPass(t *testing.T) {
	for number, refused := range map[int32]bool{207: true, 1205: false} {
		s := salesServer(t, wholePages)
		s.answer = func(string, ...driver.Value) (*result, error) { return nil, serverError(number) }
		p, err := explain(t, s.begin(t))
		must(t, err)
		_, err = p.Draw(t.Context(), 0, request(contract.Blocks, 0.01))
		_, got := errors.AsType[*contract.Fallback](err)
		equal(t, got, refused)
		equal(t, dialects.Transient(err), !refused)
	}
}

func TestASoundServerPassesItsTrials(t *testing.T) {
	halfEmpty := func(random *rand.Rand, page int64, rate float64) int64 {
		return page / 2 % 2 * 2 * wholePages(random, page, rate)
	}
	for _, draw := range []sampler{wholePages, halfEmpty} {
		for _, pages := range []int64{84, 840, 42_000} {
			for seed := range uint64(100) {
				rate := min(trialPages/float64(pages), trialRate)
				var trial [][]rowset.Value
				for _, row := range draw.trial(seed, pages, rate).rows {
					trial = append(trial, []rowset.Value{{Int: row[0].(int64)}, {Int: row[1].(int64)}})
				}
				equal(t, findFlaw(trial, rate, contract.Scan{Rows: float64(pages * rowsPerPage), Blocks: float64(pages)}), "")
			}
		}
	}
}

func TestAPlanMayNameADatabaseByItsPhysicalName(t *testing.T) {
	const guid = "6F9619FF-8B86-D011-B42D-00C04FC964FF"
	for owner, seek := range map[string]bool{"sales": false, "archive": true, "": true} {
		s := salesServer(t, wholePages)
		s.plan = func(string) (string, error) {
			return strings.ReplaceAll(read(t, "testdata/showplan.xml"), "[sales]", "["+strings.ToLower(guid)+"]"), nil
		}
		s.answer = func(sql string, _ ...driver.Value) (*result, error) {
			if equal(t, sql, physicalNamesQuery); owner == "" {
				return nil, serverError(207) // no such column
			}
			return &result{columns: []string{"a NVARCHAR", "b NVARCHAR"}, rows: [][]driver.Value{{guid, owner}}}, nil
		}
		plan, err := explain(t, s.begin(t))
		must(t, err)
		equal(t, plan.Scan(0).Seek, seek)
	}
}
