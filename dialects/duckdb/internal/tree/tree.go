// Package tree reads and builds the JSON documents in which DuckDB gives parse trees and plans.
package tree

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// Node is an object in one of DuckDB's JSON documents: a parse tree or a plan.
type Node map[string]any

// Text is the string under a key, or "".
func (n Node) Text(key string) string {
	text, _ := n[key].(string)
	return text
}

// Flag reports whether a key is true.
func (n Node) Flag(key string) bool { return n[key] == true }

// Child is the object under a key, or nil.
func (n Node) Child(key string) Node {
	child, _ := n[key].(map[string]any)
	return child
}

// List is the array under a key, or nil.
func (n Node) List(key string) []any {
	list, _ := n[key].([]any)
	return list
}

// Children are the objects of the array under a key.
func (n Node) Children(key string) []Node {
	var children []Node
	for _, element := range n.List(key) {
		child, _ := element.(map[string]any)
		children = append(children, child)
	}
	return children
}

// Texts are the strings of the array under a key.
func (n Node) Texts(key string) []string {
	var texts []string
	for _, element := range n.List(key) {
		text, _ := element.(string)
		texts = append(texts, text)
	}
	return texts
}

// Count is the length of a list that is written bare when it has one element.
func (n Node) Count(key string) int {
	if n.Text(key) != "" {
		return 1
	}
	return len(n.List(key))
}

// Path is the qualified name of a table or a function.
func (n Node) Path() sqltree.Name {
	return slices.DeleteFunc(n.Child("qualified_name").Texts("path"), func(part string) bool { return part == "" })
}

// Walk visits every object inside n, and goes into those for which visit returns true.
func (n Node) Walk(visit func(Node) bool) {
	var descend func(value any)
	descend = func(value any) {
		switch value := value.(type) {
		case map[string]any:
			if visit(value) {
				Node(value).Walk(visit)
			}
		case []any:
			for _, element := range value {
				descend(element)
			}
		}
	}
	for _, key := range slices.Sorted(maps.Keys(n)) {
		descend(n[key])
	}
}

// Statement is the document of a statement that consists of the query n.
func (n Node) Statement() string {
	document, _ := json.Marshal(n) // it came from JSON
	return `{"statements":[{"node":` + string(document) + `}]}`
}

// Listed returns a field that a plan gives as a list, or as text if it has one entry.
func (n Node) Listed(field string) []string {
	if only := n.Text(field); only != "" {
		return []string{only}
	}
	return n.Texts(field)
}

// Select is the query "SELECT item FROM from".
func Select(item, from Node) Node {
	return Node{"type": "SELECT_NODE", "cte_map": Node{}, "select_list": []Node{item}, "from_table": from, "aggregate_handling": "STANDARD_HANDLING"}
}
