package sqlserver

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

const (
	// Each of these must be alone in its batch.
	showplanOn  = "SET SHOWPLAN_XML ON"
	showplanOff = "SET SHOWPLAN_XML OFF"

	permissionDenied = 262
)

var (
	errNoShowplan     = contract.Refusal("this user may not see query plans; grant SHOWPLAN in each database that the query reads")
	errUnreadablePlan = contract.Refusal("SQL Server's plan for the query could not be read")
)

// showplan is what matters here of an estimated plan.
type showplan struct {
	cost float64
	// scans has the I/O cost of each scan, by the table's quoted name. Seeks and lookups are left out.
	scans map[string][]float64
}

var scanOperators = map[string]bool{"Table Scan": true, "Clustered Index Scan": true, "Index Scan": true}

func (s *session) showplan(ctx context.Context, sql string) (showplan, error) {
	var documents [][]rowset.Value
	err := s.attempt(ctx, func() error {
		// Left on, the setting would make a plan pass for the answer to the next query.
		defer s.cleanUp(showplanOff)
		if err := s.exec(ctx, showplanOn); err != nil {
			return err
		}
		result, err := s.open(ctx, sql)
		if err == nil {
			documents, err = rowset.Collect(result)
		}
		return err
	})
	switch {
	case raised(err, permissionDenied):
		return showplan{}, errNoShowplan
	case err != nil:
		return showplan{}, err
	case len(documents) != 1 || len(documents[0]) != 1:
		return showplan{}, errUnreadablePlan
	}
	plan, err := readShowplan(documents[0][0].Text)
	if err != nil {
		return showplan{}, err
	}
	return s.withLogicalNames(ctx, plan)
}

// physicalName matches the GUID under which Azure stores a database, at the start of a table's name.
var physicalName = regexp.MustCompile(`^\[[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}\]`)

// physicalNamesQuery is sent only for a plan that has such a name, since older servers lack the column.
const physicalNamesQuery = "SELECT physical_database_name, name FROM sys.databases"

// withLogicalNames names the tables of a plan as the catalog does. A table whose database stays unknown
// is not seen to be scanned, and so is not sampled.
func (s *session) withLogicalNames(ctx context.Context, plan showplan) (showplan, error) {
	renamed := showplan{cost: plan.cost, scans: map[string][]float64{}}
	for table, costs := range plan.scans {
		if physical := physicalName.FindString(table); physical != "" {
			if err := s.loadLogicalNames(ctx); err != nil {
				return showplan{}, err
			}
			table = cmp.Or(s.logicalNames[strings.ToLower(physical)], physical) + table[len(physical):]
		}
		renamed.scans[table] = append(renamed.scans[table], costs...)
	}
	return renamed, nil
}

func (s *session) loadLogicalNames(ctx context.Context) error {
	if s.logicalNames != nil {
		return nil
	}
	databases, err := s.collect(ctx, physicalNamesQuery)
	if err != nil && !rejected(err) {
		return err
	}
	s.logicalNames = map[string]string{}
	for _, names := range databases {
		s.logicalNames[strings.ToLower(quote(names[0].Text))] = quote(names[1].Text)
	}
	return nil
}

func readShowplan(document string) (showplan, error) {
	plan, costed := showplan{scans: map[string][]float64{}}, false
	decoder := xml.NewDecoder(strings.NewReader(document))
	// Whatever the document declares, the driver has made it UTF-8.
	decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil }
	var operator xml.StartElement // an operator's Object comes before any operator inside it
	for {
		next, err := decoder.Token()
		if errors.Is(err, io.EOF) && costed {
			return plan, nil
		}
		switch element, _ := next.(xml.StartElement); element.Name.Local {
		case "UDF": // the plans of the functions that the query calls
			err = decoder.Skip()
		case "StmtSimple":
			plan.cost, err = strconv.ParseFloat(attribute(element, "StatementSubTreeCost"), 64)
			costed = true
		case "RelOp":
			operator = element.Copy()
		case "Object":
			if scanOperators[attribute(operator, "PhysicalOp")] {
				table := attribute(element, "Database") + "." + attribute(element, "Schema") + "." + attribute(element, "Table")
				var cost float64
				cost, err = strconv.ParseFloat(attribute(operator, "EstimateIO"), 64)
				plan.scans[table], operator = append(plan.scans[table], cost), xml.StartElement{}
			}
		}
		if err != nil {
			return showplan{}, errUnreadablePlan
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
