package objectstore

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strconv"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/smithy-go/logging"
)

const (
	// defaultRegion is tried first when none is configured. Servers that have no regions expect it.
	defaultRegion = "us-east-1"
	// defaultAttempts outlasts a fault of several seconds: the client waits up to one between tries.
	defaultAttempts = 20
	// serviceID is the name under which an endpoint is configured for S3 alone.
	serviceID = "S3"
)

// settings are what the variables and the profiles of the AWS tools say.
type settings struct {
	// endpoint is nil for Amazon's own.
	endpoint        *url.URL
	region          string
	fips, dualStack bool
	attempts        int
	tls             *tls.Config
	identity        *identity
}

// loadSettings sends no request.
func loadSettings(ctx context.Context) (settings, error) {
	if err := checkVariables(); err != nil {
		return settings{}, err
	}
	environment, err := config.NewEnvConfig()
	if err != nil {
		return settings{}, fmt.Errorf("the AWS variables: %w", err)
	}
	options := []func(*config.LoadOptions) error{
		config.WithDefaultRegion(defaultRegion), config.WithLogger(logging.Nop{}),
		config.WithHTTPClient(awshttp.NewBuildableClient().WithTimeout(silenceLimit)),
	}
	if !environment.Credentials.HasKeys() {
		// Without this, the library would prefer a pod's role to the profile that the user names.
		options = append(options, config.WithSharedConfigProfile(environment.SharedConfigProfile))
	}
	loaded, err := config.LoadDefaultConfig(ctx, options...)
	if err != nil {
		return settings{}, fmt.Errorf("the AWS settings of the profile %s cannot be used: %w", cmp.Or(environment.SharedConfigProfile, config.DefaultSharedConfigProfile), err)
	}
	var profile config.SharedConfig
	for _, source := range loaded.ConfigSources {
		if shared, ok := source.(config.SharedConfig); ok {
			profile = shared
		}
	}
	s := settings{
		region: loaded.Region, attempts: cmp.Or(loaded.RetryMaxAttempts, defaultAttempts),
		fips:      cmp.Or(environment.UseFIPSEndpoint, profile.UseFIPSEndpoint) == aws.FIPSEndpointStateEnabled,
		dualStack: cmp.Or(environment.UseDualStackEndpoint, profile.UseDualStackEndpoint) == aws.DualStackEndpointStateEnabled,
	}
	if client, ok := loaded.HTTPClient.(*awshttp.BuildableClient); ok {
		s.tls = &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: client.GetTransport().TLSClientConfig.RootCAs}
	}
	if endpoint := configuredEndpoint(ctx, loaded, environment, profile); endpoint != "" {
		if err := s.useEndpoint(endpoint); err != nil {
			return settings{}, err
		}
	}
	s.identity, err = newIdentity(loaded.Credentials, environment)
	return s, err
}

// checkVariables refuses the mistakes that the library would pass over.
func checkVariables() error {
	if (os.Getenv("AWS_ACCESS_KEY_ID") == "") != (os.Getenv("AWS_SECRET_ACCESS_KEY") == "") {
		return errors.New("found no S3 credentials, since only one of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY is set")
	}
	if text := os.Getenv("AWS_MAX_ATTEMPTS"); text != "" {
		if attempts, err := strconv.Atoi(text); err != nil || attempts < 1 {
			return errors.New("AWS_MAX_ATTEMPTS must be a whole number of 1 or more")
		}
	}
	return nil
}

// configuredEndpoint prefers a variable to the profile, and within each the endpoint of S3 to that of every service.
func configuredEndpoint(ctx context.Context, loaded aws.Config, environment config.EnvConfig, profile config.SharedConfig) string {
	// None of these three calls can fail.
	if ignored, _, _ := config.GetIgnoreConfiguredEndpoints(ctx, loaded.ConfigSources); ignored {
		return ""
	}
	inEnvironment, _, _ := environment.GetServiceBaseEndpoint(ctx, serviceID)
	inProfile, _, _ := profile.GetServiceBaseEndpoint(ctx, serviceID)
	return cmp.Or(inEnvironment, environment.BaseEndpoint, inProfile, profile.BaseEndpoint)
}
