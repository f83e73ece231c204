package datafile

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
)

const gzipMagic = "\x1f\x8b"

// ErrDamaged is for a gzip file that is cut short or fails its checksum. DuckDB tests for neither.
var ErrDamaged = errors.New("its gzip data is damaged or cut short; write or fetch it again")

// ReadText gives use a file's content, unpacked if its bytes are gzip's, and reports whether they are. Such a file is then
// read to its end, since its checksum is there.
func ReadText(ctx context.Context, path string, use func(io.Reader) error) (isGzip bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer func() { _ = file.Close() }() // it was only read
	content := bufio.NewReader(file)
	if start, _ := content.Peek(len(gzipMagic)); string(start) != gzipMagic {
		return false, use(content)
	}
	unpacked, err := gzip.NewReader(content)
	if err != nil {
		return true, fmt.Errorf("%w (%w)", ErrDamaged, err)
	}
	useErr := use(unpacked)
	// A gzip.Reader gives its first error again.
	for err == nil && ctx.Err() == nil {
		_, err = io.CopyN(io.Discard, unpacked, 1<<20)
	}
	switch {
	case ctx.Err() != nil:
		return true, ctx.Err()
	case !errors.Is(err, io.EOF):
		return true, fmt.Errorf("%w (%w)", ErrDamaged, err)
	}
	return true, useErr
}
