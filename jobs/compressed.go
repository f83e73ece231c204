package jobs

import (
	"compress/gzip"
	"context"
	"io"
	"sync"

	"github.com/klauspost/compress/zstd"
)

// compressedFile is contents that are compressed on their way. Its size and checksum are those of the compressed bytes.
type compressedFile struct {
	staged
	encoder io.Writer
	flush   func() error
}

// compressed wraps a file in "gzip" or "zstd".
func compressed(file staged, compression string) (staged, error) {
	if compression == "gzip" {
		encoder := gzip.NewWriter(file)
		return compressedFile{file, encoder, sync.OnceValue(encoder.Close)}, nil
	}
	// With one thread the encoder writes only when it is called, so an aborted file needs no Close.
	encoder, err := zstd.NewWriter(file, zstd.WithEncoderConcurrency(1))
	if err != nil {
		file.Abort()
		return nil, err
	}
	return compressedFile{file, encoder, sync.OnceValue(encoder.Close)}, nil
}

func (f compressedFile) Write(p []byte) (int, error) { return f.encoder.Write(p) }

func (f compressedFile) Finish() error {
	if err := f.flush(); err != nil {
		return err
	}
	return f.staged.Finish()
}

func (f compressedFile) Publish(ctx context.Context) error {
	if err := f.Finish(); err != nil {
		return err
	}
	return f.staged.Publish(ctx)
}
