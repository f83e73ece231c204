package tablesink

import (
	"bufio"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"
	"strings"

	"github.com/pilotdb/pilotdb/internal/rowset"
)

const (
	bufferBytes = 256 << 10
	nullField   = `\N`
)

var (
	escaper   = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`, "\r", `\r`)
	unescaper = strings.NewReplacer(`\\`, `\`, `\t`, "\t", `\n`, "\n", `\r`, "\r")
)

// spool holds a result in the text format of PostgreSQL's COPY, with a tab after every value. Its file has no name,
// so a killed process leaves nothing behind.
type spool struct {
	// path is that of the table that errors name.
	path        string
	columns     []column
	file        *os.File
	out         *bufio.Writer
	hash        hash.Hash
	line        []byte
	rows, bytes int64
	// vectorBytes is the size of the latest vectorRows rows so far, and largestVector that of the largest such run.
	vectorBytes, largestVector int64
}

func newSpool(folder, path string, columns []column) (*spool, error) {
	file, err := os.CreateTemp(folder, ".pilotdb-*.tmp")
	if err != nil {
		return nil, cannotKeep(path, err)
	}
	_ = os.Remove(file.Name()) // under this name, the next run would remove it
	s := &spool{path: path, columns: columns, file: file, hash: sha256.New()}
	s.out = bufio.NewWriterSize(io.MultiWriter(file, s.hash), bufferBytes)
	return s, nil
}

func cannotKeep(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: cannot keep the rows in the state folder until they are loaded: %w", path, err)
}

// Write adds a row.
func (s *spool) Write(row []rowset.Value) error {
	s.rows++
	s.line = s.line[:0]
	for i, c := range s.columns {
		field := nullField
		if !row[i].Null {
			text, err := c.text(row[i])
			if err != nil {
				return fmt.Errorf("%s: row %d, column %q: %w", s.path, s.rows, c.name, err)
			}
			field = escaper.Replace(text)
		}
		s.line = append(s.line, field...)
		s.line = append(s.line, '\t')
	}
	s.line = append(s.line, '\n')
	s.count(int64(len(s.line)))
	_, err := s.out.Write(s.line)
	return cannotKeep(s.path, err)
}

func (s *spool) count(lineBytes int64) {
	s.bytes += lineBytes
	s.vectorBytes += lineBytes
	s.largestVector = max(s.largestVector, s.vectorBytes)
	if s.rows%vectorRows == 0 {
		s.vectorBytes = 0
	}
}

// Close follows the last row.
func (s *spool) Close() error { return cannotKeep(s.path, s.out.Flush()) }

// Size and SHA256 are those of the rows as text.
func (s *spool) Size() int64    { return s.bytes }
func (s *spool) SHA256() string { return hex.EncodeToString(s.hash.Sum(nil)) }

func (s *spool) lines() io.Reader { return io.NewSectionReader(s.file, 0, s.bytes) }

func (s *spool) remove() { _ = s.file.Close() }

// eachLine calls visit with each line of a spool, less its line break.
func eachLine(lines io.Reader, visit func(line string) error) error {
	reader := bufio.NewReaderSize(lines, bufferBytes)
	for {
		line, err := reader.ReadString('\n')
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = visit(line[:len(line)-1])
		}
		if err != nil {
			return err
		}
	}
}
