package sqlserver_test

import (
	"context"
	"fmt"

	"github.com/pilotdb/pilotdb/dialects/sqlserver"
)

// A DSN must name its server: Open never falls back on this machine.
func ExampleOpen() {
	_, err := sqlserver.Open(context.Background(), "database=sales")
	fmt.Println(err)
	// Output: the SQL Server DSN is not valid: it names no server; write sqlserver://USER@HOST?database=NAME
}
