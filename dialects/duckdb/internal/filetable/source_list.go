package filetable

import (
	"context"
	"strconv"
	"strings"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/internal/datafile"
)

// ManyFiles is the length from which a list is worth abridging. DuckDB takes about 15 µs for each file of it,
// whenever it plans a statement.
const ManyFiles = 200

// canAbridge reports whether DuckDB plans alike for all of a source's files and for its outline. It does not if it
// can look into each of them, or if a filter can choose among them by name.
func (s *Session) canAbridge(src *Source) bool {
	cachesFooters := s.HasSetting("parquet_metadata_cache") || s.HasSetting("enable_object_cache")
	pays := len(src.Files) >= ManyFiles
	if src.isUnion() {
		pays = src.combined.model != nil
	}
	return pays && src.footers != nil && src.Obstacle == "" && !cachesFooters && !src.showsFiles
}

// isUnion reports whether DuckDB must unite the files' columns. It is told to by a variable, which is off while the list is abridged.
func (src *Source) isUnion() bool { return src.combined != nil && src.combined.isUnion }

func (src *Source) unionVariable() string { return src.variable + "_by_name" }

// outline has the first two files of each folder, and so every Hive partition. One would not do: if filters leave a
// lone file, DuckDB takes its statistics for the table's, and drops a scan that they show to be empty. The model of
// a union comes first, since DuckDB takes the columns from there.
func (src *Source) outline() (files []datafile.File) {
	var model datafile.File
	if src.isUnion() && src.combined.model != nil {
		model = *src.combined.model
		files = append(files, model)
	}
	for i, file := range src.Files {
		if file == model {
			continue
		}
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
	err := s.setList(ctx, src.variable, files)
	if err == nil && src.isUnion() {
		err = s.ExecUnrecorded(ctx, "SET VARIABLE "+src.unionVariable()+" = "+strconv.FormatBool(!abridged))
	}
	if err == nil {
		src.abridged = abridged
	}
	return err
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
