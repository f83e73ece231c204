package engine

import (
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/tree"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// queryKinds are the kinds of query node that only read.
var queryKinds = []string{"SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE"}

// commands are functions that write files or change settings, even on a read-only database.
var commands = []string{
	"checkpoint", "force_checkpoint", "dbgen", "dsdgen", "enable_logging", "disable_logging", "write_log", "truncate_duckdb_logs",
	"enable_profiling", "disable_profiling", "create_external_resource", "destroy_external_resource",
	"register_external_resource", "deregister_external_resource", "register_external_resource_type",
}

// Admit refuses a parse tree that writes, or whose subqueries and CTEs nest too deeply. It sees the whole
// tree, unlike the lowering.
func Admit(root tree.Node) error { return admit(map[string]any(root), 0) }

// admit checks any part of a tree. level is the number of queries around value.
func admit(value any, level int) error {
	if level > sqltree.MaxDepth {
		return sqltree.ErrTooDeep
	}
	switch value := value.(type) {
	case []any:
		for _, element := range value {
			if err := admit(element, level); err != nil {
				return err
			}
		}
	case map[string]any:
		if writes(value) {
			return contract.ErrNotAQuery
		}
		for key, child := range value {
			childLevel := level
			if key == "subquery" || key == "query_node" {
				childLevel++
			}
			if err := admit(child, childLevel); err != nil {
				return err
			}
		}
	}
	return nil
}

func writes(n tree.Node) bool {
	if n.Text("class") == "FUNCTION" {
		return slices.Contains(commands, Fold(n.Path().Last()))
	}
	kind := n.Text("type")
	return strings.HasSuffix(kind, "_NODE") && !slices.Contains(queryKinds, kind)
}
