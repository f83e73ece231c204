package objectstore

import (
	"crypto/sha1"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pilotdb/pilotdb/internal/testing/s3test"
)

// TestMain makes a proxy on loopback refuse whatever is meant for another host, so that a mistake sends nothing out.
func TestMain(m *testing.M) {
	fence := httptest.NewServer(http.NotFoundHandler())
	defer fence.Close()
	for name, value := range map[string]string{"HTTP_PROXY": fence.URL, "HTTPS_PROXY": fence.URL, "NO_PROXY": "localhost"} {
		if err := os.Setenv(name, value); err != nil {
			panic(err)
		}
	}
	m.Run()
}

// standIn plays S3, STS and an instance's metadata service on loopback, and keeps nothing but the requests.
type standIn struct {
	url   string
	mutex sync.Mutex
	seen  []string
}

// startStandIn gives each request to first, which reports whether it has answered.
func startStandIn(t *testing.T, first func(http.ResponseWriter, *http.Request) bool) *standIn {
	s := &standIn{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mutex.Lock()
		s.seen = append(s.seen, r.Method+" "+r.URL.Path+" "+r.Header.Get("Authorization"))
		s.mutex.Unlock()
		if first == nil || !first(w, r) {
			answer(w, r)
		}
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
	s3test.SetVariables(t, server.URL)
	return s
}

func answer(w http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	var text string
	switch {
	case r.URL.Path == "/latest/api/token":
		w.Header().Set("X-Aws-Ec2-Metadata-Token-Ttl-Seconds", "600")
		text = "token"
	case strings.HasSuffix(r.URL.Path, "/security-credentials/"):
		text = "host"
	case strings.HasSuffix(r.URL.Path, "/security-credentials/host"):
		text = `{"Code": "Success", "AccessKeyId": "OFHOST", "SecretAccessKey": "s3cret", "Token": "t0ken", "Expiration": "2999-01-01T00:00:00Z"}`
	case r.URL.Path == "/":
		text = `<AssumeRoleResponse><AssumeRoleResult><Credentials><AccessKeyId>OFROLE</AccessKeyId><SecretAccessKey>s3cret</SecretAccessKey>
			<SessionToken>t0ken</SessionToken><Expiration>2999-01-01T00:00:00Z</Expiration></Credentials></AssumeRoleResult></AssumeRoleResponse>`
	case r.URL.Query().Has("uploads"):
		text = "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>"
	case r.Method == http.MethodPost:
		text = "<CompleteMultipartUploadResult><Bucket>reports</Bucket></CompleteMultipartUploadResult>"
	case r.Method == http.MethodDelete:
		w.WriteHeader(http.StatusNoContent)
	case r.Method == http.MethodHead:
		w.WriteHeader(http.StatusNotFound)
	}
	_, _ = io.WriteString(w, text)
}

func (s *standIn) requests(with string) int {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return strings.Count(strings.Join(s.seen, "\n"), with)
}

func refuse(w http.ResponseWriter, status int, code, more string) bool {
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, "<Error><Code>%s</Code><Message>no</Message>%s</Error>", code, more)
	return true
}

func isCompletion(r *http.Request) bool {
	return r.Method == http.MethodPost && r.URL.Query().Has("uploadId")
}

func TestTheBucketsOwnRegionIsFound(t *testing.T) {
	for name, misdirect := range map[string]func(http.ResponseWriter, *http.Request) bool{
		"in a header": func(w http.ResponseWriter, _ *http.Request) bool {
			w.Header().Set("X-Amz-Bucket-Region", "eu-west-1")
			return refuse(w, http.StatusMovedPermanently, "PermanentRedirect", "")
		},
		"in the body": func(w http.ResponseWriter, _ *http.Request) bool {
			return refuse(w, http.StatusBadRequest, "AuthorizationHeaderMalformed", "<Region>eu-west-1</Region>")
		},
		"only when asked": func(w http.ResponseWriter, r *http.Request) bool {
			if r.Method == http.MethodHead {
				w.Header().Set("X-Amz-Bucket-Region", "eu-west-1")
			}
			return refuse(w, http.StatusBadRequest, "IllegalLocationConstraintException", "")
		},
	} {
		t.Run(name, func(t *testing.T) {
			server := startStandIn(t, func(w http.ResponseWriter, r *http.Request) bool {
				return !strings.Contains(r.Header.Get("Authorization"), "/eu-west-1/") && misdirect(w, r)
			})
			t.Setenv("AWS_REGION", "us-west-2")
			must(t, put(t.Context(), New(t.TempDir()), "a", "new"))
			must(t, New(t.TempDir()).Remove(t.Context(), pathOf("a")))
			if got := server.requests("/eu-west-1/"); got != 4 {
				t.Errorf("%d requests were for the bucket's region, want 4", got)
			}
		})
	}
}

// This only reads the names, and sends nothing.
func TestARegionalEndpointGivesItsRegion(t *testing.T) {
	for host, want := range map[string]string{
		"s3.eu-west-1.amazonaws.com": "eu-west-1", "s3.dualstack.ap-south-1.amazonaws.com": "ap-south-1",
		"s3-fips.us-west-2.amazonaws.com": "us-west-2", "s3.cn-north-1.amazonaws.com.cn": "cn-north-1",
		"bucket.vpce-1a2b-3c4d.s3.eu-north-1.vpce.amazonaws.com": "eu-north-1", "storage.example.com:9000": "configured",
	} {
		s := settings{region: "configured"}
		must(t, s.useEndpoint("https://"+host))
		if s.region != want {
			t.Errorf("%s is taken to be in %s, want %s", host, s.region, want)
		}
	}
}

func TestProfiles(t *testing.T) {
	const (
		keys  = "aws_access_key_id = OFPROFILE\naws_secret_access_key = hunter2\n"
		start = "https://sso.example.com/start"
		sso   = "sso_start_url = " + start + "\nsso_region = eu-west-1\nsso_account_id = 1\nsso_role_name = r\n"
		role  = "role_arn = arn:aws:iam::123456789012:role/reports\n"
	)
	for _, c := range []struct{ name, profile, file, signer, failure string }{
		{"none", "", "", "OFHOST", ""},
		{"only a default region", "", "[default]\nregion = eu-west-1\n", "OFHOST", ""},
		{"keys and a region", "p", "[profile p]\nregion = eu-west-3\n" + keys, "/eu-west-3/", ""},
		{"a role", "p", "[profile base]\n" + keys + "[profile p]\nsource_profile = base\n" + role, "OFROLE", ""},
		{"an expired login", "p", "[profile p]\n" + sso, "", "aws sso login --profile p"},
		{"an expired default login", "", "[default]\n" + sso, "", "aws sso login --profile default"},
		{"a process that fails", "", "[default]\ncredential_process = false\n", "", "profile default gave no credentials"},
		{"a process that prints no JSON", "", "[default]\ncredential_process = echo hunter2\n", "", "did not print the JSON"},
		{"half of the keys", "", "[default]\naws_secret_access_key = hunter2\n", "", "profile default"},
		{"a missing source", "", "[default]\nsource_profile = gone\n" + role, "", "gone"},
		{"a missing profile", "p", "[default]\n" + keys, "", "profile p cannot be used"},
		{"a profile with no credentials", "p", "[profile p]\nregion = eu-west-1\n", "", "profile p has no credentials"},
	} {
		t.Run(c.name, func(t *testing.T) {
			server, home := onAnInstance(t), t.TempDir()
			login := filepath.Join(home, ".aws", "sso", "cache", fmt.Sprintf("%x.json", sha1.Sum([]byte(start))))
			must(t, os.MkdirAll(filepath.Dir(login), 0o700))
			must(t, os.WriteFile(login, []byte(`{"accessToken": "hunter2", "expiresAt": "2020-01-01T00:00:00Z"}`), 0o600))
			must(t, os.WriteFile(os.Getenv("AWS_CONFIG_FILE"), []byte(c.file), 0o600))
			t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(home, "absent"))
			t.Setenv("HOME", home)
			t.Setenv("AWS_PROFILE", c.profile)
			err := put(t.Context(), New(t.TempDir()), "a", "new")
			if c.failure == "" {
				if err != nil || server.requests(c.signer) != 3 {
					t.Errorf("got %v after %q", err, server.seen)
				}
				return
			}
			if text := fmt.Sprint(err); !strings.Contains(text, c.failure) || strings.Contains(text, "hunter2") || len(server.seen) > 0 {
				t.Errorf("got %v after %q, want %s and no request", err, server.seen, c.failure)
			}
		})
	}
}

// onAnInstance leaves no credentials but those of the stand-in's own metadata service.
func onAnInstance(t *testing.T) *standIn {
	server := startStandIn(t, nil)
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
	t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", server.url)
	t.Setenv("AWS_EC2_METADATA_DISABLED", "false")
	return server
}

func TestTheInstanceIsNotAsked(t *testing.T) {
	for _, c := range []struct{ variable, value, want string }{
		{"AWS_EC2_METADATA_DISABLED", "TRUE", "found no S3 credentials"},
		{"AWS_SHARED_CREDENTIALS_FILE", t.TempDir(), "cannot be"},
	} {
		t.Run(c.variable, func(t *testing.T) {
			server := onAnInstance(t)
			t.Setenv(c.variable, c.value)
			if err := put(t.Context(), New(t.TempDir()), "a", "new"); !strings.Contains(fmt.Sprint(err), c.want) || len(server.seen) > 0 {
				t.Errorf("got %v after %q", err, server.seen)
			}
		})
	}
}

func TestASilentServerFailsTheUpload(t *testing.T) {
	for _, c := range []struct {
		name, method string
		bytes        int
		before       func(http.ResponseWriter)
	}{
		{"no answer", http.MethodPost, 1, func(http.ResponseWriter) {}},
		{"a part that is not read", http.MethodPut, partBytes, func(http.ResponseWriter) {}},
		{"half an answer", http.MethodPost, 1, func(w http.ResponseWriter) {
			_, _ = io.WriteString(w, "<Initiate")
			w.(http.Flusher).Flush()
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			ended := make(chan struct{})
			defer close(ended)
			server := startStandIn(t, func(w http.ResponseWriter, r *http.Request) bool {
				if r.Method != c.method {
					return false
				}
				c.before(w)
				<-ended
				return true
			})
			store := New(t.TempDir())
			store.silence = 300 * time.Millisecond
			err := put(t.Context(), store, "a", strings.Repeat("x", c.bytes))
			if !strings.Contains(fmt.Sprint(err), "stopped answering") || server.requests(c.method) > mostSilences {
				t.Errorf("got %v after %d tries", err, server.requests(c.method))
			}
		})
	}
}

func TestAFailedCompletionSaysWhetherItIsCertain(t *testing.T) {
	for _, c := range []struct {
		name                string
		status              int
		hidden, unconfirmed bool
	}{
		{"refused", http.StatusForbidden, true, false},
		{"failed, and seen to be absent", http.StatusInternalServerError, false, false},
		{"failed, and not to be seen", http.StatusInternalServerError, true, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			startStandIn(t, func(w http.ResponseWriter, r *http.Request) bool {
				if r.Method == http.MethodHead && c.hidden {
					return refuse(w, http.StatusForbidden, "AccessDenied", "")
				}
				return isCompletion(r) && refuse(w, c.status, "Failed", "")
			})
			t.Setenv("AWS_MAX_ATTEMPTS", "1")
			if err := put(t.Context(), New(t.TempDir()), "a", "new"); err == nil || errors.Is(err, ErrUnconfirmed) != c.unconfirmed {
				t.Errorf("got %v", err)
			}
		})
	}
}
