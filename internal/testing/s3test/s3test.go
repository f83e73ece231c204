// Package s3test starts a throwaway MinIO server on loopback, and points a test's environment at it.
package s3test

import (
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

// The server's fixed keys, and its one bucket.
const (
	AccessKey = "pilotdb-test-access"
	SecretKey = "pilotdb-test-secret"
	Bucket    = "reports"
)

const (
	startTime = time.Minute
	startPoll = 50 * time.Millisecond
)

// Server is a running MinIO.
type Server struct {
	host   string
	client *minio.Client
}

// Start gives a test a server of its own, and sets the AWS variables that lead to it. Without MinIO
// the test is skipped, or fails if CI is set.
func Start(t testing.TB) *Server {
	t.Helper()
	program, err := exec.LookPath("minio")
	if err != nil && os.Getenv("CI") == "" {
		t.Skip("minio is not on PATH")
	}
	must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	s := &Server{host: listener.Addr().String()}
	must(t, listener.Close())

	home := t.TempDir()
	server := exec.Command(program, "server", "--quiet", "--address", s.host, "--certs-dir", filepath.Join(home, "certs"), filepath.Join(home, "data"))
	// By default MinIO asks its makers for updates, and serves a console on every interface.
	server.Env = []string{
		"HOME=" + home, "MINIO_ROOT_USER=" + AccessKey, "MINIO_ROOT_PASSWORD=" + SecretKey,
		"MINIO_UPDATE=off", "MINIO_BROWSER=off", "MINIO_CALLHOME_ENABLE=off", "MINIO_CI_CD=on",
	}
	must(t, server.Start())
	t.Cleanup(func() { _, _ = server.Process.Kill(), server.Wait() })

	s.client, err = minio.New(s.host, &minio.Options{Creds: credentials.NewStaticV4(AccessKey, SecretKey, ""), Region: "us-east-1", MaxRetries: 1})
	must(t, err)
	for deadline := time.Now().Add(startTime); ; time.Sleep(startPoll) {
		if err = s.client.MakeBucket(t.Context(), Bucket, minio.MakeBucketOptions{}); err == nil || time.Now().After(deadline) {
			break
		}
	}
	must(t, err)
	SetVariables(t, "http://"+s.host)
	return s
}

// SetVariables points every AWS service at an endpoint on loopback, turns the metadata lookup off, and hides the
// developer's own AWS settings from the test.
func SetVariables(t testing.TB, endpoint string) {
	home := t.TempDir()
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "") // which restores it afterwards
			must(t, os.Unsetenv(name))
		}
	}
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": AccessKey, "AWS_SECRET_ACCESS_KEY": SecretKey,
		"AWS_EC2_METADATA_DISABLED": "true", "AWS_EC2_METADATA_SERVICE_ENDPOINT": endpoint,
		// The AWS library's clients for credentials do not read AWS_ENDPOINT_URL.
		"AWS_ENDPOINT_URL_STS": endpoint, "AWS_ENDPOINT_URL_SSO": endpoint, "AWS_ENDPOINT_URL_SSO_OIDC": endpoint, "AWS_ENDPOINT_URL_SIGNIN": endpoint,
		"AWS_SHARED_CREDENTIALS_FILE": filepath.Join(home, "absent"), "AWS_CONFIG_FILE": filepath.Join(home, "absent"),
	} {
		t.Setenv(name, value)
	}
}

// Intercept sends the test's later requests to handle, which may pass them on to the server.
func (s *Server) Intercept(t testing.TB, handle func(w http.ResponseWriter, r *http.Request, server http.Handler)) {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: s.host})
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { handle(w, r, proxy) }))
	t.Cleanup(front.Close)
	t.Setenv("AWS_ENDPOINT_URL", front.URL)
}

// Objects returns the contents of every object, by key.
func (s *Server) Objects(t testing.TB) map[string]string {
	t.Helper()
	objects := map[string]string{}
	for info := range s.client.ListObjectsIter(t.Context(), Bucket, minio.ListObjectsOptions{Recursive: true}) {
		must(t, info.Err)
		object, err := s.client.GetObject(t.Context(), Bucket, info.Key, minio.GetObjectOptions{})
		must(t, err)
		data, err := io.ReadAll(object)
		must(t, errors.Join(err, object.Close()))
		objects[info.Key] = string(data)
	}
	return objects
}

// Unfinished counts the uploads of the given keys that were neither completed nor aborted. MinIO
// lists them only by their whole key.
func (s *Server) Unfinished(t testing.TB, keys ...string) (count int) {
	t.Helper()
	for _, key := range keys {
		for upload := range s.client.ListIncompleteUploads(t.Context(), Bucket, key, true) {
			must(t, upload.Err)
			count++
		}
	}
	return count
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
