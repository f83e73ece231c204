package main

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"hash/crc32"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/pilotdb/pilotdb/internal/testing/s3test"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

// releasedParts is the fewest files whose footers the second release stored.
const releasedParts = 64

// writeReleasedLake makes the files that the second release's footers describe.
func writeReleasedLake(t *testing.T) {
	for i := range releasedParts {
		writePart(t, i, read(t, "part.parquet"))
	}
}

func writePart(t *testing.T, number int, contents string) {
	path, written := fmt.Sprintf("lake/%02d.parquet", number), time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	write(t, path, contents)
	must(t, os.Chtimes(path, written, written))
}

// releasedFooters is the second release's format.
type releasedFooters struct {
	Footers []struct {
		File struct {
			Path           string
			Size, Modified int64
		}
		Schema   int
		Measured bool
		Groups   []int64
		Ranges   []struct {
			Min, Max   float64
			MayHideNaN bool
		}
	}
	Schemas []struct {
		Signature string
		Columns   []struct {
			Name, Type string
			Temporal   bool
		}
	}
	Ranged []string
}

func readFooters(t *testing.T, path string) (footers releasedFooters) {
	t.Helper()
	_, body, _ := bytes.Cut([]byte(read(t, path)), []byte("\n"))
	must(t, gob.NewDecoder(bytes.NewReader(body[crc32.Size:])).Decode(&footers))
	return footers
}

// A run that meets a new file stores all the footers again. One old file cannot be read, so what is
// stored of it can only have come from the release.
func TestReleasedFootersStandInForTheirFiles(t *testing.T) {
	if _, err := os.Stat("/proc/self/cwd"); err != nil {
		t.Skip("the footers name their files through /proc")
	}
	inReleasedFolder(t, secondRelease)
	path := glob(t, "state/footers/*")
	before := readFooters(t, path)
	same(t, len(before.Footers), releasedParts)
	writeReleasedLake(t)
	part := read(t, "part.parquet")
	writePart(t, releasedParts, part)
	writePart(t, 7, strings.Repeat("?", len(part)))
	pilotdb(t, exitFailed, "run", "parts.yaml") // when the exact query comes to that file

	after := readFooters(t, path)
	if len(after.Footers) != releasedParts+1 {
		t.Fatalf("%d footers are stored", len(after.Footers))
	}
	after.Footers = after.Footers[:releasedParts]
	if !reflect.DeepEqual(after, before) {
		t.Errorf("the footers are\n%+v\nand were\n%+v", after, before)
	}

	writePart(t, 7, part)
	contains(t, pilotdb(t, 0, "run", "parts.yaml").stdout, " 325\n")
}

func TestAReleasedRunThatDiedIsClearedUp(t *testing.T) {
	const unfinished = "2026-03-01.csv"
	server := s3test.Start(t)
	inReleasedFolder(t, secondRelease)
	client, err := minio.NewCore(strings.TrimPrefix(os.Getenv("AWS_ENDPOINT_URL"), "http://"),
		&minio.Options{Creds: credentials.NewStaticV4(s3test.AccessKey, s3test.SecretKey, ""), Region: "us-east-1"})
	must(t, err)
	_, err = client.NewMultipartUpload(t.Context(), s3test.Bucket, unfinished, minio.PutObjectOptions{})
	must(t, err)
	same(t, server.Unfinished(t, unfinished), 1)
	died := readStored[audit.Record](t, "state/running/upload/run.json")

	pilotdb(t, 0, "run", "upload.yaml", "--at", "2026-03-02") // another date, so only the note names the upload
	same(t, server.Unfinished(t, unfinished), 0)
	same(t, glob(t, "state/running/upload/uploads/*"), "")
	contains(t, server.Objects(t)["2026-03-02.csv"], "id\n1\n")
	death := records(t, "--status", "interrupted")
	if len(death) != 1 || death[0].RunID != died.RunID || !death[0].LogicalTime.Equal(died.LogicalTime) {
		t.Errorf("the run %s is audited as %+v", died.RunID, death)
	}
}
