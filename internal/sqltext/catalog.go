package sqltext

import "regexp"

// These patterns sort PilotDB's own statements for display. One that they do not know is taken to read data.
var (
	command = regexp.MustCompile(`^(EXPLAIN|SET|BEGIN|SAVEPOINT|ROLLBACK|RELEASE|CREATE (OR REPLACE )?TEMP VIEW) `)
	catalog = regexp.MustCompile(`\b(FROM|JOIN) \(?(pg_catalog\.|pg_(class|inherits|proc|stats|settings)\b|sys\.|duckdb_\w+\(|` +
		`pragma_table_info\(|parquet_(schema|metadata)\(|glob\(|run_command_on_all_nodes\()|` +
		`^SELECT (current_setting|pg_get_viewdef|typeof)\(|\(DESCRIBE SELECT \* FROM ("|read_parquet\()`)
)

// ReadsNoRows reports whether a statement only asks for a plan or sets up the session. previous is the one sent before it.
func ReadsNoRows(sql, previous string) bool {
	return command.MatchString(sql) || previous == "SET SHOWPLAN_XML ON"
}

// ReadsCatalog reports whether a query of PilotDB's own is about the catalog, the settings or the footers of files.
func ReadsCatalog(sql string) bool { return catalog.MatchString(sql) }
