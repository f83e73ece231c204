package tablesink

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/pilotdb/pilotdb/internal/decimalfit"
	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/internal/sqltext"
)

const secondsPerDay = 24 * 60 * 60

// text spells value i of a row, which is not NULL, so that the engine reads the same one, whatever its settings. It
// fails where the engine would round or cut it. What is out of a type's range, the engine refuses itself.
func (c column) text(row []rowset.Value, i int) (string, error) {
	v := row[i]
	switch c.holds.Kind {
	case rowset.Text:
		if !utf8.ValidString(v.Text) {
			return "", errors.New("the text is not UTF-8; CAST the column to a binary type")
		}
		if c.engine == sqltext.Postgres && strings.IndexByte(v.Text, 0) >= 0 {
			return "", errors.New("the text has a NUL character, which PostgreSQL cannot store; take it out with replace(), or make the column binary")
		}
	case rowset.Decimal:
		return c.decimal(row, i)
	case rowset.Date, rowset.Time, rowset.Timestamp, rowset.TimestampTZ:
		if c.holds.Scale == microDigits && v.Nanos%1000 != 0 {
			return "", fmt.Errorf("%s has more than the six digits of a second that %s keeps; CAST the column to a type with six, or to text", c.holds.Format(v), c.sqlType)
		}
		return c.withEra(v), nil
	}
	return c.holds.Format(v), nil
}

// decimal rounds only what has more decimals than the table's type, and so is of a type that DuckDB lacks.
func (c column) decimal(row []rowset.Value, i int) (string, error) {
	if c.holds.Precision == 0 {
		return row[i].Text, nil
	}
	text, err := decimalfit.Round(row, i, c.role, c.holds)
	if err != nil {
		return "", err
	}
	if !c.fits(text) {
		return "", fmt.Errorf("%.60s does not fit %s; CAST the column to a decimal of at most %d digits that holds it, to double precision or to text", text, c.sqlType, wideDigits)
	}
	return text, nil
}

func (c column) fits(decimal string) bool {
	if strings.ContainsAny(decimal, "NI") {
		return decimal == "NaN" && c.engine == sqltext.Postgres
	}
	whole, _, _ := strings.Cut(decimal, ".")
	return len(strings.TrimLeft(whole, "-0")) <= c.holds.Precision-c.holds.Scale
}

// withEra allows for PostgreSQL's having no year 0 and no negative years. DuckDB reads those as ISO 8601 has them.
func (c column) withEra(v rowset.Value) string {
	text, seconds := c.holds.Format(v), v.Int
	if c.engine != sqltext.Postgres || seconds == math.MinInt64 || seconds >= 0 {
		return text
	}
	if c.holds.Kind == rowset.Date {
		seconds *= secondsPerDay
	}
	year := time.Unix(seconds, 0).UTC().Year()
	if year > 0 {
		return text
	}
	_, rest, _ := strings.Cut(text[1:], "-")
	return fmt.Sprintf("%04d-%s BC", 1-year, rest)
}
