package calendar

import (
	"strings"
	"testing"
	"time"
)

func TestMisleadingSteps(t *testing.T) {
	for spec, want := range map[string]string{
		"*/90 * * * *":    "the minute */90 matches only 0 and is not every 90 minutes; write 0 if that is meant, or @every 90m",
		"0 */36 * * *":    "@every 36h",
		"*/45 * * * *":    "matches only 0,45 ",
		"0-59/45 * * * *": "matches only 0,45 ",
		"20/15 * * * *":   "matches only 20,35,50 ",
		"5,*/7 * * * *":   "every 7 minutes",
		"0 */5 * * *":     "matches only 0,5,10,15,20 ",
		"0 8-18/12 * * *": "matches only 8 ",
		"0 0 */14 * *":    "matches only 1,15,29 and is not every 14 days; write 1-31/14 ",
		"0 0 */45 * *":    "@every 1080h",
		"0 0 1-31/45 * *": "matches only 1 ",
		"0 0 1 */5 *":     "matches only 1,6,11 ",
		"0 0 1 */18 *":    "not every 18 months",
		"0 0 * * */2":     "matches only 0,2,4,6 ",
		"0 0 * * MON/14":  "not every 14 days",
		"* */2 * * *":     "every minute of each hour that */2 matches; for once in each, write 0 as the minute, and otherwise 0-59",
		"0 0 * */3 *":     "every day of each month",

		"*/15 * * * *": "", "5/15 * * * *": "", "*/60 * * * *": "", "*/1 * * * *": "", "0 */24 * * *": "", "0 8-18/4 * * *": "",
		"0 0 1-31/2 * *": "", "0 0 1 */3 *": "", "0 0 * */3 MON": "", "0 0 * * 1-7/2": "", "0 0 * * */7": "", "0 0 L * 5L": "",
		"0-59 */2 * * *": "", "@daily": "", "@every 90m": "",
	} {
		schedule, err := Parse(spec, time.UTC)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(schedule.MisleadingSteps(), "\n"); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: got %q, want %q", spec, got, want)
		}
	}
}
