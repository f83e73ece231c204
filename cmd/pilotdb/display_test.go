package main

import (
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/jobs/audit"
	"github.com/pilotdb/pilotdb/taqa"
)

func TestFigures(t *testing.T) {
	for _, c := range [][4]string{
		{"1234567.89", "1234567.89", "1234567.89", "1,234,567.89"},
		{"123456789012345678901234", "123456789012345678901234", "123456789012345678901234", "123456789012345678901234"},
		{"2025", "2025", "2025", "2025"},
		{"20250", "20250", "20250", "20,250"},
		{"NaN", "NaN", "NaN", "NaN"},
		{"1000000.00", "980000.00", "1020100.00", "1,000,000 ± 2.1%"},
		{"-0.123456", "-0.126000", "-0.121000", "-0.1235 ± 2.1%"},
		{"50", "49", "51", "50 ± 2%"},
		{"0", "-1", "1", "0 ± 1"},
		{"372360215", "359858273", "384862157", "372,000,000 ± 3.5%"},
	} {
		got := figure(rowset.Type{Kind: rowset.Decimal}, rowset.Value{Text: c[0]}, rowset.Value{Text: c[1]}, rowset.Value{Text: c[2]}, false)
		same(t, got, c[3])
	}
}

func TestPeriods(t *testing.T) {
	santiago, err := time.LoadLocation("America/Santiago") // whose 6 September 2026 has no midnight
	must(t, err)
	now := time.Date(2026, 9, 7, 12, 0, 0, 0, santiago)
	for text, want := range map[string]string{
		"2026-09-05":           "09-05 00:00 24h0m0s",
		"2026-09-06":           "09-06 01:00 23h0m0s",
		"Yesterday":            "09-06 01:00 23h0m0s",
		"2026-09-06 00:30":     "09-06 01:00 1ns",
		"2026-09-07T03:00:00Z": "09-07 00:00 1ns",
		"90m":                  "09-07 10:30 1ns",
		"2d":                   "09-05 12:00 1ns",
	} {
		p, err := parsePeriod("--at", text, now, santiago)
		must(t, err)
		same(t, p.start.In(santiago).Format("01-02 15:04 ")+p.end.Sub(p.start).String(), want)
	}
}

func TestProgress(t *testing.T) {
	var screen, log strings.Builder
	c := &console{stderr: &screen, live: true, log: zerolog.New(&log)}
	c.queryProgress("revenue", "write", 12000)
	c.tick(c.since.Add(time.Second / 2))
	c.tick(c.since.Add(2 * time.Second))
	_, err := io.WriteString(&erasing{c, &screen}, "result\n")
	must(t, err)
	same(t, screen.String(), eraseLine+"2s  revenue: write, 12,000 rows"+eraseLine+"result\n")

	c.live = false
	for second := range time.Duration(40) {
		c.tick(c.since.Add(second * time.Second))
	}
	same(t, strings.Count(log.String(), "still working"), 2)
}

func TestDataIsMadeSafeOnlyForAScreen(t *testing.T) {
	for terminal, want := range map[bool]string{false: "é\x1b\n", true: `é\x1b` + "\n"} {
		var out strings.Builder
		w := screenSafe(&out, terminal)
		for _, b := range []byte("é\x1b\n") {
			_, err := w.Write([]byte{b})
			must(t, err)
		}
		same(t, out.String(), want)
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestLostOutputIsAFailure(t *testing.T) {
	inFolder(t, "r.yaml", dailyReport)
	for _, args := range []string{"run r.yaml", "explain r.yaml --json", "history", "query --type duckdb --dsn :memory: VALUES(1)"} {
		var stderr strings.Builder
		same(t, execute(t.Context(), strings.Fields(args), nil, fullDisk{}, &stderr), exitFailed)
		contains(t, stderr.String(), "no space left")
	}
}

func TestTheSummarySaysWhenADecisionIsRemembered(t *testing.T) {
	for _, mode := range []taqa.Mode{taqa.Approximate, taqa.Exact} {
		for _, remembered := range []bool{false, true} {
			var summary strings.Builder
			(&printer{out: &summary}).verdict(audit.Record{Status: audit.OK, Decision: taqa.Decision{Mode: mode, Remembered: remembered}})
			same(t, strings.Contains(summary.String(), "remembered"), remembered)
		}
	}
}
