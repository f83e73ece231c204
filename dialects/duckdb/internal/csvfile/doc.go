// Package csvfile finds out what a CSV file holds, so that DuckDB need guess nothing: its delimiter and names, and
// for each column the type that keeps every value. It runs no SQL.
//
// [Scan] reads a file once and gives its [Facts]. The values of a column are summed up in a [Column], whose
// [Column.Choose] gives the type. The names of Hive partitions are judged by the same rules.
package csvfile
