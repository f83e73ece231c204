package objectstore

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

// misdirected has the codes by which S3 refuses a request that was made for another region than the bucket's.
var misdirected = map[string]bool{
	"PermanentRedirect": true, "TemporaryRedirect": true, "AuthorizationHeaderMalformed": true,
	"IllegalLocationConstraintException": true, "InvalidRegion": true,
}

// connection is the way to every bucket of one server.
type connection struct {
	settings
	transport *watchedTransport
	// regions has the buckets that turned out to be in another region than that of the settings.
	regions map[string]string
}

// call makes a request of a bucket. The configured region is where the process runs, which need not be where the
// bucket is, so a request that the server refuses for its region is made again for the one that the server names.
func (c *connection) call(ctx context.Context, bucket string, request func(context.Context, *minio.Core) error) error {
	tried := cmp.Or(c.regions[bucket], c.region)
	err := c.callIn(ctx, tried, request)
	refusal, _ := errors.AsType[minio.ErrorResponse](err)
	named := refusal.Region
	if named == "" && misdirected[refusal.Code] {
		named = c.askRegion(ctx, bucket, tried)
	}
	if named == "" || named == tried {
		return err
	}
	c.regions[bucket] = named
	return c.callIn(ctx, named, request)
}

// askRegion needs no permission, since S3 names a bucket's region even as it refuses to say more.
func (c *connection) askRegion(ctx context.Context, bucket, tried string) string {
	err := c.callIn(ctx, tried, func(ctx context.Context, client *minio.Core) error {
		_, err := client.BucketExists(ctx, bucket)
		return err
	})
	refusal, _ := errors.AsType[minio.ErrorResponse](err)
	return refusal.Region
}

func (c *connection) callIn(ctx context.Context, region string, request func(context.Context, *minio.Core) error) error {
	endpoint := c.endpointIn(region)
	client, err := minio.NewCore(endpoint.Host, &minio.Options{
		Secure: endpoint.Scheme == "https", Region: region, MaxRetries: c.attempts,
		Transport: c.transport, Creds: credentials.New(c.identity),
	})
	if err != nil {
		return err
	}
	client.SetS3EnableDualstack(c.dualStack) // off by default, as in the AWS tools; private endpoints answer only to those names
	return c.transport.untilSilent(ctx, func(ctx context.Context) error { return request(ctx, client) })
}

// endpointIn returns the server to ask. The client puts the region into any of Amazon's ordinary names.
func (s settings) endpointIn(region string) *url.URL {
	switch {
	case s.endpoint != nil:
		return s.endpoint
	case s.fips:
		return &url.URL{Scheme: "https", Host: "s3-fips." + region + ".amazonaws.com"}
	}
	return &url.URL{Scheme: "https", Host: "s3.amazonaws.com"}
}

// useEndpoint takes a configured endpoint, and its region if it is one of Amazon's regional ones.
func (s *settings) useEndpoint(text string) error {
	endpoint, err := url.Parse(text)
	if err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" || endpoint.Host == "" ||
		endpoint.User != nil || strings.Trim(endpoint.Path, "/") != "" {
		return errors.New("AWS_ENDPOINT_URL, or a profile's endpoint_url, must be a scheme and a host alone, such as https://storage.example.com:9000")
	}
	s.endpoint = endpoint
	s.region = cmp.Or(s3utils.GetRegionFromURL(*endpoint), s.region)
	s.dualStack = s.dualStack || strings.Contains(endpoint.Host, ".dualstack.")
	return nil
}

// isRefusal reports whether the server answered that it did not do what it was asked.
func isRefusal(err error) bool {
	response, ok := errors.AsType[minio.ErrorResponse](err)
	return ok && response.StatusCode >= http.StatusMultipleChoices && response.StatusCode < http.StatusInternalServerError
}
