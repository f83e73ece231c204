package filetable

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/pilotdb/pilotdb/internal/atomicfile"
	"github.com/pilotdb/pilotdb/internal/contract"
	"github.com/pilotdb/pilotdb/internal/datafile"
)

// notebook keeps what has been read of files, so that the next query, and the next night's, need not open
// them all. It is only ever a cache: an entry counts while the file's path, size and time are the same.
type notebook struct {
	sync.Mutex
	pages map[string]notes
}

// notes are what is known of one source's files. They are replaced, and never changed.
type notes struct {
	Footers []Footer
	// Schemas are the distinct lists of columns that the files have.
	Schemas []schema
	// Ranged names the columns that [Footer.Ranges] is for.
	Ranged []string
}

// schema is the columns of some files. Signature tells it from others, without asking DuckDB for them.
type schema struct {
	Signature string
	Columns   []contract.Column
}

// Footer is what is known of one file.
type Footer struct {
	datafile.File
	// Schema is an index into [notes.Schemas].
	Schema int
	// Measured is set once Groups has the rows of each row group, and Ranges the extremes of each ranged column
	// in the first row group, then in the second, and so on.
	Measured bool
	Groups   []int64
	Ranges   []Extremes
	// Unmet has conditions that none of its rows meets.
	Unmet []string
	// Text is set for a file that is not Parquet.
	Text *textFacts
}

// Extremes are a column's in a row group. Min is above Max if it has only NULLs, and they are infinite if unknown.
type Extremes struct {
	Min, Max float64
	// MayHideNaN is set if the writer did not say whether there is a NaN, which it leaves out of the extremes.
	MayHideNaN bool
}

const (
	// notesHeader starts a file of notes, and has its version. A checksum and a gob follow.
	notesHeader = "pilotdb footers 2\n"
	// notesLife is how long notes are kept unused. It outlasts a monthly report's wait.
	notesLife = 45 * 24 * time.Hour
	// A source is worth a file of notes if it has so many files, or is text of so many bytes. Either takes some
	// tens of milliseconds to read.
	notedFiles, notedBytes = 64, 1 << 20
)

func (src *Source) notesName() string {
	where := ""
	if !filepath.IsAbs(src.patterns[0]) {
		where, _ = os.Getwd() // at worst, notes on other files are found to be stale
	}
	key := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %v%s", where, src.patterns, src.reader, src.isNamed, src.way))
	return fmt.Sprintf("%x.footers", key[:16])
}

// recall returns the notes on a source, which may be stale. Those that are damaged, or of another version, are empty.
func (l *Lake) recall(src *Source) (n notes) {
	l.notes.Lock()
	defer l.notes.Unlock()
	name := src.notesName()
	if n, known := l.notes.pages[name]; known || l.Memory == "" {
		return n
	}
	path := filepath.Join(l.Memory, name)
	data, _ := os.ReadFile(path) // there may be none
	data, isOurs := bytes.CutPrefix(data, []byte(notesHeader))
	if !isOurs || len(data) < crc32.Size || binary.BigEndian.Uint32(data) != crc32.ChecksumIEEE(data[crc32.Size:]) ||
		gob.NewDecoder(bytes.NewReader(data[crc32.Size:])).Decode(&n) != nil {
		return notes{}
	}
	_ = os.Chtimes(path, time.Time{}, time.Now()) // or they are swept a little early
	l.notes.put(name, n)
	return n
}

func (b *notebook) put(name string, n notes) {
	if b.pages == nil {
		b.pages = map[string]notes{}
	}
	b.pages[name] = n
}

// remember keeps notes that have just been read, unless a file has changed meanwhile. Failing to store them costs only time.
func (l *Lake) remember(src *Source, n notes) error {
	if err := src.unchanged(); err != nil {
		return err
	}
	l.notes.Lock()
	defer l.notes.Unlock()
	l.notes.put(src.notesName(), n)
	var body bytes.Buffer
	worthIt := len(src.Files) >= notedFiles || src.way != "" && src.Bytes() >= notedBytes
	if l.Memory == "" || !worthIt || gob.NewEncoder(&body).Encode(n) != nil {
		return nil
	}
	data := binary.BigEndian.AppendUint32([]byte(notesHeader), crc32.ChecksumIEEE(body.Bytes()))
	_ = atomicfile.WriteFile(filepath.Join(l.Memory, src.notesName()), append(data, body.Bytes()...))
	entries, _ := os.ReadDir(l.Memory)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && filepath.Ext(entry.Name()) == ".footers" && time.Since(info.ModTime()) > notesLife {
			_ = os.Remove(filepath.Join(l.Memory, entry.Name()))
		}
	}
	return nil
}

// Bytes is the size of all its files.
func (src *Source) Bytes() (total int64) {
	for _, file := range src.Files {
		total += file.Size
	}
	return total
}

// current returns a footer for each of some files, and the places of those that the notes know nothing of.
func (n notes) current(files []datafile.File) (footers []Footer, unread []int) {
	var known map[datafile.File]int
	footers = make([]Footer, len(files))
	for i, file := range files {
		if i < len(n.Footers) && n.Footers[i].File == file {
			footers[i] = n.Footers[i]
			continue
		}
		if known == nil {
			known = make(map[datafile.File]int, len(n.Footers))
			for at, f := range n.Footers {
				known[f.File] = at
			}
		}
		if at, found := known[file]; found {
			footers[i] = n.Footers[at]
		} else {
			footers[i].File, unread = file, append(unread, i)
		}
	}
	return footers, unread
}
