package tablesink

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

const (
	maker       = "pilotdb"
	markVersion = 1
)

// mark is the comment on the run id's column of a table that a sink made. That leaves the table's own comment to
// its users, and goes with the table into dumps and replicas.
type mark struct {
	MadeBy string `json:"made_by"`
	V      int    `json:"v"`
	// ID is random. By it a table is known through any connection.
	ID     string `json:"id"`
	Report string `json:"report"`
	Query  string `json:"query"`
	// Table tells it from a copy that took its comments along.
	Table string `json:"table"`
}

func readMark(comment string) (m mark, ok bool) {
	// A later format may give its other fields other types, and must still be known by its version.
	_ = json.Unmarshal([]byte(comment), &m)
	return m, m.MadeBy == maker && m.V > 0
}

// statement puts the mark on a table.
func (m mark) statement(table string) string {
	text, _ := json.Marshal(m) // it has only texts and a number
	return "COMMENT ON COLUMN " + table + "." + sqltree.DoubleQuote(runColumn) + " IS " + literal(string(text))
}

// check returns the ID of a table if it was made for the same report, query and name as m.
func (m mark) check(found stored, engine string) (id string, err error) {
	comment := ""
	if at := slices.IndexFunc(found.columns, func(c storedColumn) bool { return c.name == runColumn }); at >= 0 {
		comment = found.columns[at].comment
	}
	has, ok := readMark(comment)
	switch {
	case !ok:
		return "", errors.New("exists, and is not a table that PilotDB made, so it is left as it is; choose another name, or rename or drop it")
	case has.V > markVersion:
		return "", fmt.Errorf("was made by a later release of PilotDB, with a mark of version %d; upgrade, or choose another name", has.V)
	case has.Report != m.Report || has.Query != m.Query || !sameName(engine, has.Table, m.Table):
		return "", fmt.Errorf("was made as %q for query %q of report %q, so it is left as it is; choose another name, or hand it to this query with: %s",
			has.Table, has.Query, has.Report, m.statement(found.sql))
	}
	return has.ID, nil
}
