package jobs

import (
	"compress/gzip"
	"io"
	"net/http"
	"os"
	"path"
	"strings"
	"sync"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/pilotdb/pilotdb/internal/testing/s3test"
	"github.com/pilotdb/pilotdb/jobs/audit"
)

func TestAQueryThatIsPartlyPublishedSaysSo(t *testing.T) {
	server, f := s3test.Start(t), newFixture(t, "duckdb", ":memory:")
	t.Setenv("AWS_MAX_ATTEMPTS", "1")
	report := f.report(`sinks: [{type: csv, path: 's3://reports/first.csv'}, {type: csv, path: 's3://reports/second.csv'}, {type: csv, path: out/third.csv}]
queries: [{name: a, sql: SELECT 1 AS n}]`)
	for status, unconfirmed := range map[int]int{http.StatusForbidden: 0, http.StatusInternalServerError: 1} {
		server.Intercept(t, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			completes := r.Method == http.MethodPost && r.URL.Query().Has("uploadId")
			if strings.HasSuffix(r.URL.Path, "second.csv") && (completes || r.Method == http.MethodHead) {
				w.WriteHeader(status)
				return
			}
			server.ServeHTTP(w, r)
		})
		contains(t, f.run(report, Options{}, audit.Failed).Err.Error(), "already published: s3://reports/first.csv")
		records := f.records()
		record := records[len(records)-1]
		var m manifest
		f.must(readJSON(f.path("state/manifests/kpis/2026-03-01.json"), &m))
		for _, listed := range []manifestQuery{m.Queries[0], {Status: record.Status, Outputs: record.Outputs, Unconfirmed: record.Unconfirmed}} {
			if listed.Status != audit.Failed || len(listed.Outputs) != 1 || listed.Outputs[0].Path != "s3://reports/first.csv" || len(listed.Unconfirmed) != unconfirmed {
				t.Errorf("after a %d: %+v", status, listed)
			}
		}
		same(t, len(server.Objects(t)), 1)
		same(t, f.files("out"), "")
	}
}

func TestEncryptionHeadersAreSent(t *testing.T) {
	server, f := s3test.Start(t), newFixture(t, "duckdb", ":memory:")
	const method, key = "X-Amz-Server-Side-Encryption", "X-Amz-Server-Side-Encryption-Aws-Kms-Key-Id"
	var asked sync.Map
	// The server has no keys, so this stands in for a bucket whose policy requires the header.
	server.Intercept(t, func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		switch {
		case !r.URL.Query().Has("uploads") && r.Method == http.MethodDelete:
			w.WriteHeader(http.StatusNoContent)
		case !r.URL.Query().Has("uploads"):
			_, _ = io.WriteString(w, "<CompleteMultipartUploadResult><Bucket>reports</Bucket></CompleteMultipartUploadResult>")
		case r.Header.Get(method) == "":
			w.WriteHeader(http.StatusForbidden)
		default:
			asked.Store(path.Base(r.URL.Path), r.Header.Get(method)+" "+r.Header.Get(key))
			_, _ = io.WriteString(w, "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>")
		}
	})
	const queries = "\nqueries: [{name: a, sql: SELECT 1}]"
	contains(t, f.run(f.report("sinks: [{type: csv, path: 's3://reports/a.csv'}]"+queries), Options{}, audit.Failed).Err.Error(), "set encryption on the sink")
	f.run(f.report(`sinks: [{type: csv, path: 's3://reports/a.csv', encryption: AES256}, {type: html, path: 's3://reports/a.html', kms_key: alias/reports},
  {type: manifest, path: 's3://reports/a.json', encryption: 'aws:kms:dsse'}]`+queries), Options{}, audit.OK)
	for name, want := range map[string]string{"a.csv": "AES256 ", "a.html": "aws:kms alias/reports", "a.json": "aws:kms:dsse "} {
		if got, _ := asked.Load(name); got != want {
			t.Errorf("%s: got %v, want %s", name, got, want)
		}
	}
}

func TestASinkIsCompressedAsItsNameSays(t *testing.T) {
	f := newFixture(t, "duckdb", ":memory:")
	f.run(f.report(`sinks: [{type: csv, path: a.csv.gz}, {type: csv, path: a.CSV.ZST}, {type: html, path: a.html.gz}, {type: manifest, path: a.json.gz}]
queries: [{name: a, sql: SELECT 7 AS n}]`), Options{}, audit.OK)
	f.manifest() // whose checksums are those of the files
	for name, want := range map[string]string{"a.csv.gz": "n\n7\n", "a.CSV.ZST": "n\n7\n", "a.html.gz": "</html>", "a.json.gz": `"status": "ok"`} {
		var reader io.Reader
		var err error
		if strings.HasSuffix(name, ".gz") {
			reader, err = gzip.NewReader(strings.NewReader(f.read(name)))
		} else {
			reader, err = zstd.NewReader(strings.NewReader(f.read(name)))
		}
		f.must(err)
		text, err := io.ReadAll(reader)
		f.must(err)
		contains(t, string(text), want)
	}
}

func TestNoSinkWritesIntoAStateFolder(t *testing.T) {
	f := newFixture(t, "duckdb", ":memory:")
	f.must(os.Mkdir(f.path("other"), 0o755))
	f.must(os.WriteFile(f.path("other/audit.lock"), nil, 0o644))
	for _, path := range []string{"state/schedule/kpis.json", "state/Audit.JSONL", "other/audit.jsonl", "sub/.pilotdb/memory/a.csv"} {
		outcome := f.run(f.report("sinks: [{type: csv, path: "+path+"}]\nqueries: [{name: a, sql: SELECT 1}]"), Options{}, audit.Failed)
		contains(t, outcome.Err.Error(), "would write over the state folder's")
	}
	f.run(f.report("sinks: [{type: csv, path: out/memory/a.csv}, {type: csv, path: state/a.csv}]\nqueries: [{name: a, sql: SELECT 1}]"), Options{}, audit.OK)
}
