package filetable

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/engine"
	"github.com/pilotdb/pilotdb/dialects/internal/fault"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/datafile"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// history checks files by their list, and reads only those that it has not seen.
type history struct {
	engine.History
	files *Session
}

// History adds files to the engine's.
func (s *Session) History() contract.History { return history{engine.History{Session: s.Session}, s} }

// Moment covers every file that the session has listed, unless the table is known to read only some.
func (h history) Moment(ctx context.Context, table *contract.Table) (string, error) {
	stored, err := h.History.Moment(ctx, table)
	var sources []*Source
	if src := h.files.SourceOf(table); src != nil {
		sources = []*Source{src}
	} else if table.View != "" {
		sources = h.files.sources
	}
	digest := sha256.New()
	for _, src := range sources {
		if src.Files == nil {
			return "", contract.Refusal(src.Written + " is remote, so its rows may change between the check and the totals; copy the files to this machine")
		}
		_, _ = fmt.Fprint(digest, src.asListed().Files) // a hash takes any bytes
	}
	return fmt.Sprintf("%s %x", stored, digest.Sum(nil)), err
}

// allDays are those of any file's fingerprints, which must serve later runs too.
func allDays(check contract.Check) contract.Days {
	const year2200 = 84006
	return contract.Days{From: check.Days.From, To: max(check.Days.To, year2200)}
}

// Fingerprints makes a part of each file, where a file's rows do not depend on the other files.
func (h history) Fingerprints(ctx context.Context, check contract.Check) (contract.Stamped, error) {
	view, src := check.Table.Name.SQL(sqltree.DoubleQuote), h.files.SourceOf(check.Table)
	if src == nil || !src.asListed().readsFilesApart() {
		return h.read(ctx, h.PrintsSQL(check, view, "''"))
	}
	src = src.asListed()
	stamps, err := src.stamps()
	if err != nil {
		return nil, err
	}
	parts := contract.Stamped{}
	var unread []string
	for path, stamp := range stamps {
		prints, known := check.Known[stamp]
		if parts[stamp] = prints; !known {
			unread = append(unread, path)
		}
	}
	if unread == nil {
		return parts, nil
	}
	file := sqltree.Prefix + "file"
	from := src.call(src.list(), option{"filename", engine.Literal(file)})
	if len(stamps) == 1 {
		from, file = view, engine.Literal(unread[0]) // which may be a copy that is faster to read
	} else if len(unread) <= min(ManyFiles, len(stamps)-1) {
		slices.Sort(unread)
		list := listOf(unread)
		from = "(FROM " + from + " WHERE " + file + " IN (" + list[1:len(list)-1] + "))"
	}
	check.Days = allDays(check)
	byPath, err := h.read(ctx, h.PrintsSQL(check, from, file))
	for path, prints := range byPath {
		stamp, listed := stamps[path]
		if !listed {
			return nil, fmt.Errorf("DuckDB read %s, which was not asked for", path)
		}
		parts[stamp] = prints
	}
	return parts, err
}

func (h history) read(ctx context.Context, sql string) (contract.Stamped, error) {
	rows, err := h.files.Query(ctx, sql)
	if err != nil {
		return nil, err
	}
	return engine.ReadPrints(rows)
}

// readsFilesApart reports whether a file gives the same rows whatever the other files are, as long as the source's
// options and columns stay the same. DuckDB guesses the format of a CSV path in SQL from several of its files.
func (src *Source) readsFilesApart() bool {
	_, namesFiles := src.option("filename")
	isAsCalled := src.conversions == nil && src.condition == "" && src.combined == nil // or only the view has its rows
	return src.Files != nil && src.Obstacle == "" && !namesFiles && isAsCalled && (src.format() == datafile.Parquet || src.format() == datafile.CSV && src.isNamed)
}

// stamps has a stamp for each path. It includes the time of the inode's last change, which no copying tool can preserve.
func (src *Source) stamps() (map[string]string, error) {
	reading := sha256.Sum256(fmt.Appendf(nil, "%s %v", src.call(""), src.Columns))
	stamps := make(map[string]string, len(src.Files))
	for _, file := range src.Files {
		var info unix.Stat_t
		if err := unix.Stat(file.Path, &info); err != nil {
			return nil, &fault.Passing{Err: fmt.Errorf("%s went while the query was reading it: %w", file.Path, err)}
		}
		stamp := sha256.Sum256(fmt.Appendf(reading[:], "%v %d %d", file, info.Ino, info.Ctim.Nano()))
		stamps[file.Path] = string(stamp[:16])
	}
	return stamps, nil
}
