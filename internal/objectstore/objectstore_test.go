package objectstore

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/pilotdb/pilotdb/internal/testing/s3test"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func pathOf(key string) string { return "s3://" + s3test.Bucket + "/" + key }

// stage leaves an object finished but unpublished.
func stage(ctx context.Context, store *Store, key, text string) (*Object, error) {
	o, err := store.Create(ctx, pathOf(key), "text/plain", Encryption{})
	if err != nil {
		return nil, err
	}
	_, err = io.WriteString(o, text)
	return o, cmp.Or(err, o.Finish())
}

func put(ctx context.Context, store *Store, key, text string) error {
	o, err := stage(ctx, store, key, text)
	if o != nil {
		defer o.Abort()
	}
	if err != nil {
		return err
	}
	return o.Publish(ctx)
}

func TestOnAServer(t *testing.T) {
	server := s3test.Start(t)
	expect := func(t *testing.T, key, text string, unfinished int) {
		t.Helper()
		if got, left := server.Objects(t)[key], server.Unfinished(t, key); got != text || left != unfinished {
			t.Fatalf("%s holds %.20q (%d bytes) with %d unfinished uploads, want %.20q with %d", key, got, len(got), left, text, unfinished)
		}
	}

	t.Run("only Publish changes an object", func(t *testing.T) {
		const key = "dt=2025-01-31/größe +%20.csv"
		store, large := New(t.TempDir()), strings.Repeat("0123456789", partBytes/10+1000)
		must(t, put(t.Context(), store, key, "old"))
		o, err := stage(t.Context(), store, key, large)
		must(t, err)
		expect(t, key, "old", 1)
		must(t, o.Publish(t.Context()))
		o.Abort()
		expect(t, key, large, 0)
		if notes, _ := os.ReadDir(store.notes); len(o.parts) != 2 || o.Size() != int64(len(large)) || len(notes) != 0 {
			t.Errorf("%d parts, %d bytes, notes %v", len(o.parts), o.Size(), notes)
		}
		must(t, cmp.Or(store.Remove(t.Context(), pathOf(key)), store.Remove(t.Context(), pathOf(key))))
		expect(t, key, "", 0)
	})

	t.Run("a cancelled upload leaves no parts", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		o, err := stage(ctx, New(t.TempDir()), "cancelled", "new")
		cancel()
		must(t, err)
		if o.Abort(); o.Publish(t.Context()) == nil {
			t.Error("an aborted object was published")
		}
		expect(t, "cancelled", "", 0)
	})

	t.Run("passing faults are retried", func(t *testing.T) {
		var tried sync.Map
		server.Intercept(t, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			_, again := tried.LoadOrStore(r.Method+r.URL.RawQuery, true)
			switch {
			case again:
				server.ServeHTTP(w, r)
			case r.Method == http.MethodPost && r.URL.Query().Has("uploadId"): // completed, but the answer is lost
				server.ServeHTTP(httptest.NewRecorder(), r)
				panic(http.ErrAbortHandler)
			default:
				w.WriteHeader(http.StatusServiceUnavailable)
			}
		})
		must(t, put(t.Context(), New(t.TempDir()), "retried", "new"))
		expect(t, "retried", "new", 0)
	})

	t.Run("a failed upload keeps the old object", func(t *testing.T) {
		must(t, put(t.Context(), New(t.TempDir()), "kept", "old"))
		var refused atomic.Value
		server.Intercept(t, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			if r.URL.Query().Has("uploadId") && strings.Contains(refused.Load().(string), r.Method) {
				w.WriteHeader(http.StatusForbidden)
				_, _ = fmt.Fprintf(w, "<Error><Code>AccessDenied</Code><Message>not for %s with %s</Message></Error>", s3test.AccessKey, s3test.SecretKey)
				return
			}
			server.ServeHTTP(w, r)
		})
		store := New(t.TempDir())
		for _, c := range []struct {
			methods string
			left    int
		}{{"PUT", 0}, {"POST", 0}, {"POST DELETE", 1}} {
			refused.Store(c.methods)
			if err := put(t.Context(), store, "kept", "new"); fmt.Sprint(err) != "cannot write s3://reports/kept: AccessDenied: not for ***** with *****" {
				t.Errorf("%s: got %v", c.methods, err)
			}
			expect(t, "kept", "old", c.left)
		}
		refused.Store("")
		_, err := stage(t.Context(), New(t.TempDir()), "kept too", "another writer's")
		must(t, err)
		if removed, err := New(store.notes).Sweep(t.Context()); removed != 1 || err != nil {
			t.Errorf("Sweep = %d, %v", removed, err)
		}
		expect(t, "kept", "old", 0)
		expect(t, "kept too", "", 1)
	})

	t.Run("a profile gives the keys", func(t *testing.T) {
		file := filepath.Join(t.TempDir(), "credentials")
		must(t, os.WriteFile(file, fmt.Appendf(nil, "[nightly]\naws_access_key_id = %s\naws_secret_access_key = %s\n", s3test.AccessKey, s3test.SecretKey), 0o600))
		t.Setenv("AWS_ACCESS_KEY_ID", "")
		t.Setenv("AWS_SECRET_ACCESS_KEY", "")
		t.Setenv("AWS_SHARED_CREDENTIALS_FILE", file)
		t.Setenv("AWS_PROFILE", "nightly")
		must(t, put(t.Context(), New(t.TempDir()), "by profile", "new"))
		expect(t, "by profile", "new", 0)
	})

	for _, c := range []struct{ variable, value, want string }{
		{"AWS_SECRET_ACCESS_KEY", "hunter2", "SignatureDoesNotMatch"},
		{"AWS_SECRET_ACCESS_KEY", "", "found no S3 credentials"},
		{"AWS_ENDPOINT_URL", strings.Replace(os.Getenv("AWS_ENDPOINT_URL"), "//", "//me:hunter2@", 1), "a scheme and a host alone"},
		{"AWS_MAX_ATTEMPTS", "0", "1 or more"},
		{"AWS_CA_BUNDLE", os.DevNull, "CA bundle"},
	} {
		t.Run("a bad "+c.variable, func(t *testing.T) {
			t.Setenv(c.variable, c.value)
			if err := fmt.Sprint(put(t.Context(), New(t.TempDir()), "never", "new")); !strings.Contains(err, c.want) || strings.Contains(err, "hunter2") {
				t.Errorf("got %s, want %s", err, c.want)
			}
		})
	}
}
