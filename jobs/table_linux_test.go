package jobs

import (
	"os"
	"syscall"
	"testing"
	"time"
)

// setOpenFileLock is F_OFD_SETLK. DuckDB's lock conflicts with such a one as it does with another process's.
const setOpenFileLock = 37

func TestADuckDBFileThatAnotherProgramReadsIsAClearError(t *testing.T) {
	b := newBoard(t, "duckdb", "duckdb")
	b.load(1, "SELECT 1 AS n")
	file, err := os.Open(b.dsn)
	b.must(err)
	b.must(syscall.FcntlFlock(file.Fd(), setOpenFileLock, &syscall.Flock_t{Type: syscall.F_RDLCK}))
	b.runner.lockWait = time.Millisecond
	contains(t, b.refused("SELECT 2 AS n"), "only while no other program has it open")
	b.must(file.Close())
	same(t, b.list("n", "r"), "1")
}
