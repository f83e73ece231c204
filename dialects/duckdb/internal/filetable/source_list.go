package filetable

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// ManyFiles is the length from which a list is worth abridging. DuckDB takes about 15 µs for each file of it,
// whenever it plans a statement.
const ManyFiles = 200

// canAbridge reports whether DuckDB plans alike for all of a source's files and for its outline. It does not if it
// can look into each of them, or if a filter can choose among them by name.
func (s *Session) canAbridge(src *Source) bool {
	cachesFooters := s.HasSetting("parquet_metadata_cache") || s.HasSetting("enable_object_cache")
	return (len(src.Files) >= ManyFiles || src.isUnion()) && src.footers != nil && src.Obstacle == "" && !cachesFooters && !src.showsFiles
}

// outline has the first two files of each folder, and so every Hive partition. One would not do: if filters leave a
// lone file, DuckDB takes its statistics for the table's, and drops a scan that they show to be empty.
func (src *Source) outline() (files []datafile.File) {
	for i, file := range src.Files {
		if i < 2 || folderOf(file) != folderOf(src.Files[i-1]) || folderOf(file) != folderOf(src.Files[i-2]) {
			files = append(files, file)
		}
	}
	return files
}

// abridge gives the views their outlines, to plan with, or else all of their files.
func (s *Session) abridge(ctx context.Context, wanted bool) error {
	for _, src := range s.sources {
		if abridged := wanted && s.canAbridge(src); abridged != src.abridged {
			if err := s.setFiles(ctx, src, abridged); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Session) setFiles(ctx context.Context, src *Source, abridged bool) error {
	files := src.Files
	if abridged {
		files = src.outline()
	}
	src.abridged = abridged
	if src.isUnion() {
		// The view is made for one file of each schema, since making it opens all the files of its list.
		if err := errors.Join(s.setList(ctx, src.variable, src.combined.examples), s.redefine(ctx, src)); err != nil {
			return err
		}
	}
	return s.setList(ctx, src.variable, files)
}

// redefine makes a source's view again, under any further conditions. While a union is abridged its reader is told
// the united columns, or it would open each file for them, and take the outline's statistics for the table's.
func (s *Session) redefine(ctx context.Context, src *Source, conditions ...string) error {
	call := src.call(src.list())
	if src.isUnion() && src.abridged {
		keys := src.partitionKeys()
		columns := slices.DeleteFunc(slices.Clone(src.combined.united), func(c contract.Column) bool { return hasName(keys, c.Name) })
		for _, key := range keys {
			columns = append(columns, *src.Column(key))
		}
		call = fmt.Sprintf("read_parquet(%s, %s, hive_types_autocast := false, bound_schema := %s)", src.list(), src.partitionOptions(), typesOf(columns))
	}
	return s.ExecUnrecorded(ctx, "CREATE OR REPLACE TEMP VIEW "+sqltree.DoubleQuote(src.name)+" AS "+src.selection(call, nil, conditions...))
}

// listSeparator joins texts that DuckDB splits again. No listed path has it.
const listSeparator = "///|"

// setList puts files in a variable, each as a pattern that matches only it.
func (s *Session) setList(ctx context.Context, variable string, files []datafile.File) error {
	return s.setTexts(ctx, variable, []string{datafile.Escape(strings.Join(pathsOf(files), listSeparator))})
}

// setTexts puts a list in a variable. Like a call of the parser, it is not recorded.
func (s *Session) setTexts(ctx context.Context, variable string, texts []string) error {
	return s.ExecUnrecorded(ctx, "SET VARIABLE "+variable+" = string_split(CAST(? AS VARCHAR), "+engine.Literal(listSeparator)+")",
		strings.Join(texts, listSeparator))
}

// SplitList prints a list of texts as one string, which is parsed much faster.
func SplitList(texts []string) string {
	return "string_split(" + engine.Literal(strings.Join(texts, listSeparator)) + ", " + engine.Literal(listSeparator) + ")"
}
