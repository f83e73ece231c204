package sqlserver

import (
	"context"
	"encoding/xml"
	"errors"
	"io"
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
	return readShowplan(documents[0][0].Text)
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
