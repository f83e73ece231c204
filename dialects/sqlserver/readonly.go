package sqlserver

import (
	"fmt"

	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

var (
	queryStarts  = setOf("SELECT WITH (")
	setOperators = setOf("UNION ALL EXCEPT INTERSECT")
	// writes are reserved words that no read-only query has.
	writes = setOf("INSERT UPDATE DELETE INTO EXEC EXECUTE")
	// statements are the other reserved words by which a further statement shows, outside parentheses.
	// A statement that starts with an unreserved word needs a semicolon before it, but for ENABLE
	// and DISABLE TRIGGER and END CONVERSATION.
	statements = setOf(`ADD ALTER BACKUP BEGIN BREAK BULK CHECKPOINT CLOSE COMMIT CONTINUE CREATE DBCC DEALLOCATE
		DECLARE DENY DROP GOTO GRANT IF KILL LINENO OPEN PRINT RAISERROR READTEXT RECONFIGURE RESTORE RETURN
		REVERT REVOKE ROLLBACK SAVE SET SETUSER SHUTDOWN TRIGGER TRUNCATE UPDATETEXT USE WAITFOR WHILE WRITETEXT ;`)
	prefixOperators = setOf("+ - ~ NOT")
)

// checkReadOnly refuses all but one query. It looks at tokens, not at the tree: SQL Server has no
// read-only transactions, its statements need no semicolon between them, and teesql passes over some
// text in silence.
func checkReadOnly(tokens []token) error {
	if !queryStarts[at(tokens, 0).word] {
		return contract.ErrNotAQuery
	}
	depth, selected := 0, false
	for i, t := range tokens {
		before, after := at(tokens, i-1).word, at(tokens, i+1).word
		switch {
		case t.word == "(":
			depth++
		case t.word == ")":
			depth--
		case writes[t.word],
			t.word == "MERGE" && after != "JOIN" && after != "UNION",
			depth <= 0 && (statements[t.word] || t.word == "CONVERSATION" && before == "END"),
			depth <= 0 && t.word == "SELECT" && selected && !setOperators[before]:
			return fmt.Errorf("%w, and this SQL goes on with %s", contract.ErrNotAQuery, t.word)
		case before == "NEXT" && t.word == "VALUE" && after == "FOR":
			return fmt.Errorf("%w, and NEXT VALUE FOR changes a sequence", contract.ErrNotAQuery)
		case depth <= 0 && t.word == "SELECT":
			selected = true
		}
	}
	return nil
}

// checkNesting keeps from teesql what would overflow its stack.
func checkNesting(tokens []token) error {
	depth, prefixes := 0, 0
	for _, t := range tokens {
		switch t.word {
		case "(", "{", "CASE":
			depth++
		case ")", "}", "END":
			depth = max(depth-1, 0)
		}
		if prefixes++; !prefixOperators[t.word] {
			prefixes = 0
		}
		if depth+prefixes > sqltree.MaxDepth {
			return sqltree.ErrTooDeep
		}
	}
	return nil
}
