package objectstore

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/minio/minio-go/v7"

	"github.com/pilotdb/pilotdb/internal/atomicfile"
)

const noteVersion = 1

// note says that the server may hold an unfinished upload for a path. Each upload has its own.
type note struct {
	V    int    `json:"v"`
	Path string `json:"path"`
}

// note records that an upload is about to start, and returns the file that says so.
func (s *Store) note(at address) (string, error) {
	data, err := json.Marshal(note{noteVersion, at.String()})
	if err != nil {
		return "", err
	}
	file := filepath.Join(s.notes, rand.Text()+".json")
	return file, atomicfile.WriteFile(file, data)
}

// Sweep removes the unfinished uploads of every path that an earlier writer noted and never saw
// through, and returns how many. With no such note it does not reach the server.
func (s *Store) Sweep(ctx context.Context) (removed int, err error) {
	_, _ = atomicfile.Sweep(s.notes) // a note that was never finished has no upload
	entries, err := os.ReadDir(s.notes)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	for _, entry := range entries {
		file := filepath.Join(s.notes, entry.Name())
		var n note
		if data, err := os.ReadFile(file); err != nil || json.Unmarshal(data, &n) != nil || n.V != noteVersion {
			continue
		}
		count, failure := s.abortAll(ctx, n.Path)
		if removed += count; failure == nil || code(failure) == minio.NoSuchBucket {
			_ = os.Remove(file)
			continue
		}
		if err = s.explain("remove the unfinished uploads of", n.Path, failure); code(failure) == "" {
			break // the server is out of reach for the other notes too
		}
	}
	return removed, err
}

func (s *Store) abortAll(ctx context.Context, path string) (removed int, err error) {
	at, err := s.open(ctx, path)
	if err != nil {
		return 0, err
	}
	var unfinished []string
	err = s.call(ctx, at.bucket, func(ctx context.Context, client *minio.Core) (err error) {
		for upload := range client.ListIncompleteUploads(ctx, at.bucket, at.key, true) {
			err = errors.Join(err, upload.Err)
			if upload.Key == at.key {
				unfinished = append(unfinished, upload.UploadID)
			}
		}
		return errors.Join(err, ctx.Err())
	})
	for _, upload := range unfinished {
		if err := s.abort(ctx, at, upload); err != nil {
			return removed, err
		}
		removed++
	}
	return removed, err
}

func (s *Store) abort(ctx context.Context, at address, upload string) error {
	err := s.call(ctx, at.bucket, func(ctx context.Context, client *minio.Core) error {
		return client.AbortMultipartUpload(ctx, at.bucket, at.key, upload)
	})
	if code(err) == minio.NoSuchUpload {
		return nil
	}
	return err
}
