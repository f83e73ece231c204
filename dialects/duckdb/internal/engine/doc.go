// Package engine runs DuckDB, and is the whole dialect for the tables of a database: it parses, plans, prices and
// draws. It knows nothing of data files.
//
// [Session] and [Plan] keep the contracts of the same names. What else is exported serves the packages that add files:
//
//   - statements.go runs their own statements on the session's connection.
//   - [Session.Serialize], [Session.Deserialize] and [Admit] let them edit a query, and [Session.Stored] and
//     [Session.ViewDefinition] tell them what its names mean.
//   - [ColumnType] says how values of a type are ranged and printed.
//   - [Session.Operators], [Session.PlanOf], [Plan.InsertTable] and [Plan.SampleCostWith] let them put tables of their
//     own into a plan, and price them.
//
// The driver, the connection and the catalog's lock stay inside.
package engine
