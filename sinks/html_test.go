package sinks_test

import (
	"context"
	"encoding/json"
	"flag"
	"html"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/sinks"
)

var savePage = flag.String("page", "", "save the sample HTML page at this path, to look at")

const markup = `</title></svg></td>"><img src=/leak onerror=alert(1)><script>alert(1)</script>&amp;`

func keyed(name string, key rowset.Type, measures ...[]rowset.Column) []rowset.Column {
	return append([]rowset.Column{{Name: name, Type: key}}, slices.Concat(measures...)...)
}

func around(value, share float64) []rowset.Value {
	return []rowset.Value{{Float: value}, {Float: value - math.Abs(value)*share}, {Float: value + math.Abs(value)*share}}
}

func keyedRow(key rowset.Value, measures ...[]rowset.Value) []rowset.Value {
	return append([]rowset.Value{key}, slices.Concat(measures...)...)
}

func filled(t *testing.T, s sinks.Section, columns []rowset.Column, rows ...[]rowset.Value) *sinks.Section {
	t.Helper()
	must(t, feed(s.Rows(columns), rows))
	return &s
}

func render(t *testing.T, title string, sections ...*sinks.Section) string {
	t.Helper()
	var out strings.Builder
	must(t, sinks.WriteHTML(&out, sinks.Page{Title: title, Date: time.Date(2026, 3, 9, 2, 0, 0, 0, time.UTC), RunID: "r1", Sections: sections}))
	return out.String()
}

// content leaves out the styles, which would drown a failure's message.
func content(t *testing.T, section *sinks.Section) string {
	t.Helper()
	_, rest, _ := strings.Cut(render(t, "", section), "<main>")
	return rest
}

func samplePage(t *testing.T) string {
	sampled := func(name string) sinks.Section {
		return sinks.Section{
			Name: name, Approximate: true, Error: 0.05, Confidence: 0.95, AchievedError: 0.0412,
			ShareRead: 0.0123, SmallestGroup: 0.01, Duration: 212 * time.Millisecond,
		}
	}
	var countries, months, changes, channels [][]rowset.Value
	for i, name := range []string{"United States", "Germany", "Japan", "Brazil", "Côte d'Ivoire", "Norway"} {
		size := 48211934.27 / float64(i+1)
		countries = append(countries, keyedRow(rowset.Value{Text: name}, around(size, 0.02+0.004*float64(i)), around(size/83, 0.01), around(size/3, 0.03)))
		changes = append(changes, keyedRow(rowset.Value{Text: name}, around(float64(900-i*310)/7, 0)))
	}
	for i := range 18 {
		day := time.Date(2024, time.Month(10+i), 1, 0, 0, 0, 0, time.UTC)
		months = append(months, keyedRow(date.FromTime(day), around(2e6+9e4*float64(i)+3e5*math.Sin(float64(i)), 0.04)))
		for n, channel := range []string{"web", "app", "store"} {
			if n < 2 || i != 9 {
				channels = append(channels, keyedRow(rowset.Value{Text: channel}, []rowset.Value{date.FromTime(day)}, around(9e5/float64(n+1)+2e4*float64(i*n), 0.04)))
			}
		}
	}
	byChannel := sampled("by_channel")
	byChannel.Title, byChannel.Description = "Revenue by channel", "Net of refunds.\nThe stores closed for a month. "+markup
	return render(t, "nightly-kpis",
		filled(t, sampled("revenue_by_country"), keyed("country", text, bounded("revenue", double), bounded("orders", double), bounded("margin", double)), countries...),
		filled(t, sampled("monthly_revenue"), keyed("month", date, bounded("revenue", double)), months...),
		filled(t, sampled("basket"), slices.Concat(bounded("average_basket", double), bounded("discount", double)),
			slices.Concat(around(83.21934, 0.02), around(0.049871, 0.01))),
		filled(t, sinks.Section{Name: "change", Reason: "small_table", Detail: "targets has 1,200 rows; lower min_rows to sample it.", Error: 0.05, Confidence: 0.95},
			keyed("country", text, bounded("change", double)), changes...),
		filled(t, sinks.Section{Name: markup, Reason: markup, Detail: markup}, keyed(markup, text, bounded(markup, double)),
			keyedRow(rowset.Value{Text: markup}, around(1, 0)), keyedRow(rowset.Value{Text: strings.Repeat("long", 200)}, around(2, 0))),
		filled(t, byChannel, keyed("channel", text, keyed("month", date, bounded("revenue", double))), channels...),
		filled(t, sinks.Section{Name: "totals"}, slices.Concat(bounded("latest_year", double), bounded("bytes_scanned_since_launch", double)),
			slices.Concat(around(2025, 0), around(1.23456789e24, 0))),
		&sinks.Section{Name: "payroll", Failure: "no table named staff " + markup},
	)
}

func TestHTMLSaysHowEachResultWasReached(t *testing.T) {
	page := samplePage(t)
	if *savePage != "" {
		must(t, os.WriteFile(*savePage, []byte(page), 0o600))
	}
	for _, want := range []string{
		"Monday, 9 March 2026", "4 estimated from a sample · 3 exact · 1 failed", "Estimated from 1.3% of the table in 212 ms",
		"With 95% confidence, every figure is within 5%", "The widest margin is 4.2%", "less than 1% of the table may be absent",
		"because the tables are too small", "no table named staff",
	} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestHTMLFigures(t *testing.T) {
	for _, c := range []struct {
		typ  rowset.Type
		row  []rowset.Value
		want string
	}{
		{decimalOf(38, 2), texts("1234567.89", "1230000.00", "1240000.01"), ">1,234,600 <small>± 5,500<"},
		{decimalOf(38, 2), texts("-123456.50", "-123456.50", "-123456.50"), ">-123,456.50<"},
		{numeric, texts("0.049871", "0.04931", "0.05012"), ">0.04987 <small>± 0.00056<"},
		{numeric, texts("33.3333333333333333", "33.3333333333333333", "33.3333333333333333"), ">33.3333…<"},
		{bigint, []rowset.Value{{Int: 372360215}, {Int: 359858273}, {Int: 384862157}}, `title="372360215 (between 359858273 and 384862157)">372,000,000 <small>± 13,000,000<`},
		{double, around(1234567.899, 0), ">1,234,567.899<"},
		{bigint, []rowset.Value{{Int: 100}, {Int: 97}, {Int: 102}}, ">100 <small>± 3<"},
		{double, around(1e21, 0), ">1,000,000,000,000,000,000,000<"},
		{double, around(math.NaN(), 0), ">NaN<"},
		{double, []rowset.Value{{Float: 5}, {Float: 1}, {Float: math.Inf(1)}}, "± unknown"},
		{double, []rowset.Value{null, null, null}, ">NULL<"},
	} {
		if page := content(t, filled(t, sinks.Section{}, bounded("v", c.typ), c.row)); !strings.Contains(page, c.want) {
			t.Errorf("want %s in %s", c.want, page)
		}
	}
}

func TestHTMLChartsOnlyWhatSuits(t *testing.T) {
	series := func(n int, key func(i int) rowset.Value) (rows [][]rowset.Value) {
		for i := range n {
			rows = append(rows, keyedRow(key(i), around(float64(i), 0.1)))
		}
		return rows
	}
	day := func(i int) rowset.Value { return rowset.Value{Int: int64(-i)} }
	for _, c := range []struct {
		key   rowset.Type
		rows  [][]rowset.Value
		chart string
		shows string
	}{
		{date, series(3, day), "Line", `points="0.00,33.33 50.00,66.67 100.00,100.00"`},
		{bigint, series(3, day), "Bar", `x1="81.82%" x2="100.00%"`},
		{date, series(4, func(i int) rowset.Value { return day(i / 2) }), "Bar", "1969-12-31"},
		{date, append(series(3, day), keyedRow(null, around(0, 0))), "Bar", "NULL"},
		{bigint, append(series(3, day), keyedRow(day(9), []rowset.Value{null, null, null})), "Bar", "without 1 row that has no figure"},
		{bigint, series(26, day), "Bar", "Charted: the first 15 of 26 rows."},
		{bigint, series(31, day), "Bar", "31 rows. Scroll"},
		{date, series(1200, day), "Line", "The first 200 of 1,200 rows."},
		{date, series(1700, day), "Line", "Charted: the first 1,600 of 1,700 rows."},
		{date, series(1700, func(i int) rowset.Value { return day(i * 7 % 1700) }), "Bar", "Charted: the first 15 of 1,700 rows."},
		{date, nil, "", "No rows."},
	} {
		page := content(t, filled(t, sinks.Section{}, keyed("k", c.key, bounded("v", double)), c.rows...))
		chart := ""
		if _, label, found := strings.Cut(page, `aria-label="`); found {
			chart = strings.Fields(label)[0]
		}
		if chart != c.chart || !strings.Contains(page, c.shows) || strings.Count(page, "<tr>") != 1+min(len(c.rows), 200) {
			t.Errorf("%d rows gave chart %q, want %q and %s in %.2000s", len(c.rows), chart, c.chart, c.shows, page)
		}
	}
}

// harness lays the page out at the widths of two phones, a tablet and a desktop, and writes down what it finds.
const harness = `<!doctype html><iframe src="/page" width="360"></iframe><iframe src="/page" width="390"></iframe><iframe src="/page" width="980"></iframe><iframe src="/page" width="1200"></iframe><pre></pre>
<script>onload = () => document.querySelector("pre").textContent = JSON.stringify([0, 1, 2, 3].map(i => {
	const page = frames[i].document, all = selector => [...page.querySelectorAll(selector)];
	return {
		overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
		foreign: all("img, script, [src], [onerror], [href]:not([href^='data:'])").length,
		cut: all(".scroll:not(.long)").filter(e => e.scrollHeight > e.clientHeight + 1).length +
			all(frames[i].innerWidth < 400 ? "td.number, svg text" : "svg text").filter(e => {
				const box = e.getBoundingClientRect(), frame = e.closest(".scroll, figure").getBoundingClientRect();
				return box.left < frame.left - 1 || box.right > frame.right + 1;
			}).length,
		squeezed: all(".scroll").filter(e => e.scrollWidth > e.clientWidth + 1 && e.clientWidth < e.closest(".result").clientWidth - 1).length,
		headings: all("h2").map(h => h.textContent),
		drawn: all("rect.bar, polyline.line, polygon.band").filter(e => e.getBoundingClientRect().width > 1).length,
		smallestText: Math.min(...all("svg text").map(e => e.getBoundingClientRect().height)),
	};
}))</script>`

func TestHTMLInChromium(t *testing.T) {
	chromium, err := exec.LookPath("chromium")
	if err != nil && os.Getenv("CI") == "" {
		t.Skip("chromium is not on PATH")
	}
	must(t, err)
	pages := map[string]string{"/": harness, "/page": samplePage(t), "/favicon.ico": ""}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		page, known := pages[r.URL.Path]
		if !known {
			t.Errorf("the page fetched %s", r.URL)
		}
		_, _ = io.WriteString(w, page)
	}))
	defer server.Close()

	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--user-data-dir=" + t.TempDir(), "--dump-dom", server.URL,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium will not start as root without it
	}
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
	defer cancel()
	dom, err := exec.CommandContext(ctx, chromium, args...).Output()
	must(t, err)

	_, found, _ := strings.Cut(string(dom), "<pre>")
	found, _, _ = strings.Cut(found, "</pre>")
	var layouts [4]struct {
		Overflow, Foreign, Cut, Squeezed, Drawn int
		Headings                                []string
		SmallestText                            float64
	}
	must(t, json.Unmarshal([]byte(html.UnescapeString(found)), &layouts))
	for _, layout := range layouts {
		const shapes = 3*6 + 4 + 6 + 2 + 14 // of the seven charts
		if layout.Overflow != 0 || layout.Foreign != 0 || layout.Cut != 0 || layout.Squeezed != 0 || layout.Drawn != shapes || layout.SmallestText < 11 {
			t.Errorf("%+v", layout)
		}
		same(t, layout.Headings, "revenue_by_country", "monthly_revenue", "basket", "change", markup, "Revenue by channel", "totals", "payroll")
	}
}
