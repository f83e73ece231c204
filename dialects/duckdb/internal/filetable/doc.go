// Package filetable reads Parquet and CSV files as tables. It lists the files behind each path, checks their columns,
// and redirects the query to a temporary view of that list. It draws no samples and knows no costs.
//
// [Session] adds this to a session of the engine, and each list is a [Source]. Whoever samples or prices a source takes
// two steps: [Session.ExplainScans] finds its scans in a query's plan, and [Session.Survey] gives the files that those
// read, with their footers. Callers read these values and never change them.
//
// A view may hold only some of its files while a query is planned. So a statement that reads one must go through
// [Session.Query] or [Session.Sample], which restore the whole list and fail if a file has changed. The engine's
// Collect and Exec do neither.
package filetable
