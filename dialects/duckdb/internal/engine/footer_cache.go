package engine

import (
	"context"
	"fmt"
	"sync"

	"github.com/pilotdb/pilotdb/internal/datafile"
)

// DuckDB parses a Parquet file's footer for every statement, unless it may keep it. It would take a file that was
// rewritten within one second, at one size, for the same. So a session lets it keep footers only while every file is
// as the instance first saw it.

const (
	footerCache = "parquet_metadata_cache"
	// mostCached bounds the files, and so the memory that their footers take.
	mostCached = 64
)

// firstSeen has the stamps of the files whose footers an instance may have kept, by path.
type firstSeen struct {
	sync.Mutex
	files map[string]string
	// isSpoilt is set once one of them has changed.
	isSpoilt bool
}

// admits reports whether some files' footers may be kept, and any that are kept be used.
func (f *firstSeen) admits(files []datafile.File) bool {
	f.Lock()
	defer f.Unlock()
	if f.files == nil {
		f.files = map[string]string{}
	}
	for _, file := range files {
		stamp, err := datafile.Stamp(file)
		first, isKnown := f.files[file.Path]
		switch {
		case err != nil, isKnown && first != stamp:
			f.isSpoilt = true
		case !isKnown && len(f.files) == mostCached:
			return false
		case !isKnown:
			f.files[file.Path] = stamp
		}
	}
	return !f.isSpoilt
}

// WillRead must be told of the files that a session has listed, before it reads any as Parquet.
func (s *Session) WillRead(ctx context.Context, files []datafile.File) error {
	// A database file may have a macro that reads files unseen.
	if s.HasSetting(footerCache) || s.HasSetting(lockSettings) || !s.instance.isEmpty {
		return nil
	}
	s.distrustsFooters = s.distrustsFooters || len(files) > mostCached || !s.instance.firstSeen.admits(files)
	return execute(ctx, s.conn, fmt.Sprintf("SET SESSION %s = %t", footerCache, !s.distrustsFooters))
}

// MayReadUnlisted must be called before a session runs what could read files that it has not listed.
func (s *Session) MayReadUnlisted(ctx context.Context) error {
	if s.distrustsFooters {
		return nil
	}
	s.distrustsFooters = true
	return s.WillRead(ctx, nil)
}
