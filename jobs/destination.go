package jobs

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/pilotdb/pilotdb/internal/atomicfile"
	"github.com/pilotdb/pilotdb/internal/objectstore"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

// publishTime bounds the requests that publish a query's objects. They outlive a cancelled run,
// which would otherwise stop with some outputs replaced and others not.
const publishTime = 30 * time.Second

var errPublishTime = fmt.Errorf("the server did not complete the query's objects within %v", publishTime)

const parquetSink = "parquet"

var contentTypes = map[string]string{
	parquetSink:  "application/vnd.apache.parquet",
	"csv":        "text/csv; charset=utf-8",
	htmlSink:     "text/html; charset=utf-8",
	manifestSink: "application/json",
}

// staged is the next contents of a file or an object, which no reader sees before Publish.
type staged interface {
	io.Writer
	Size() int64
	SHA256() string
	// Finish does all that can be done without showing the contents.
	Finish() error
	Publish(ctx context.Context) error
	// Abort discards contents that were not published.
	Abort()
}

type stagedFile struct{ *atomicfile.File }

func (f stagedFile) Publish(context.Context) error { return f.File.Publish() }

// destination is a sink's path, and what will be put there.
type destination struct {
	staged
	path string
}

func (r *run) create(ctx context.Context, to target) (destination, error) {
	wrapped := to.Type != parquetSink && (to.Compression == "gzip" || to.Compression == "zstd")
	contentType := contentTypes[to.Type]
	if wrapped {
		contentType = "application/" + to.Compression
	}
	file, err := r.stage(ctx, to, contentType)
	if err == nil && wrapped {
		file, err = compressed(file, to.Compression)
	}
	return destination{file, to.path}, err
}

func (r *run) stage(ctx context.Context, to target, contentType string) (staged, error) {
	if objectstore.IsURL(to.path) {
		return r.store.Create(ctx, to.path, contentType, objectstore.Encryption{Method: to.Encryption, Key: to.KMSKey})
	}
	file, err := atomicfile.Create(to.path)
	return stagedFile{file}, err
}

func (r *run) remove(ctx context.Context, path string) error {
	if objectstore.IsURL(path) {
		return r.store.Remove(ctx, path)
	}
	return atomicfile.Remove(path)
}

func (d destination) output() audit.Output {
	return audit.Output{Path: d.path, SHA256: d.SHA256(), Bytes: d.Size()}
}

// sweepUploads removes the parts that an earlier run of the report left in object storage.
func (r *run) sweepUploads(ctx context.Context) {
	removed, err := r.store.Sweep(ctx)
	if r.warn(err, "could not remove unfinished uploads"); removed > 0 {
		r.log.Info().Int("uploads", removed).Msg("removed unfinished uploads")
	}
}
