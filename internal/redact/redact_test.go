package redact

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

func TestNoPartOfAPasswordSurvives(t *testing.T) {
	forms := []string{
		"postgres://ann:%s@db:5432/sales", "postgres://ann:%s@db:port/sales", "postgres:/ann:%s@db", "postgres//ann:%s@db",
		"ann:%s@db/sales", "jdbc:postgresql://ann:%s@db", "postgres://db/sales?password=%s&sslmode=off",
		"host=db password=%s user=ann", "host=db password = '%s' port=x", "host=db password='%s", "host=db password %s",
		"server=db;Password=%s;database=sales", "odbc:server=db;pwd={%s};database=sales",
	}
	passwords := []string{"zebra42", "zebra quokka", "zebra@quokka", "zebra/quokka#1", "zebra%zzquokka", "zebra%40quokka", "zebra;quokka=1", `zebra'"quokka`, "zebra:quokka?", "ZebraÄquokka"}
	for _, form := range forms {
		for _, password := range passwords {
			dsn := fmt.Sprintf(form, password)
			_, urlErr := url.Parse(dsn)
			_, driverErr := pgconn.ParseConfig(dsn)
			message := fmt.Sprintf("%s %q %v %v %s %s", dsn, dsn, urlErr, driverErr, strings.ToLower(dsn), url.QueryEscape(password))
			if got := strings.ToLower(Text(message, dsn)); strings.Contains(got, "zebra") || strings.Contains(got, "quokka") {
				t.Errorf("%s leaks: %s", dsn, got)
			}
		}
	}
}

func TestTheRestOfAMessageStays(t *testing.T) {
	for dsn, want := range map[string]string{
		"postgres://ann:zebra@db:5432/sales":  "postgres://ann:*****@db:5432/sales",
		"postgres://ann:a@db:5432/sales":      "postgres://ann:*****@db:5432/sales",
		"postgres://ann:zebra":                "postgres://ann:*****",
		"postgres://ann@db:5432/sales":        "postgres://ann@db:5432/sales",
		"postgres://db:5432/sales":            "postgres://db:5432/sales",
		"host=db password=zebra dbname=sales": "host=db password=***** dbname=sales",
		"/data/secret plans/sales.duckdb":     "/data/secret plans/sales.duckdb",
	} {
		err := Error(fmt.Errorf("%s: %w", dsn, io.EOF), dsn)
		if err.Error() != want+": EOF" || !errors.Is(err, io.EOF) {
			t.Errorf("got %q, want %q and its cause", err, want)
		}
	}
}
