package objectstore

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/ec2rolecreds"
	"github.com/aws/aws-sdk-go-v2/credentials/endpointcreds"
	"github.com/aws/aws-sdk-go-v2/credentials/ssocreds"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

const (
	// credentialsTime bounds the search for credentials, with all of its tries.
	credentialsTime = time.Minute
	// quotedOutput starts the part of the library's error that repeats what a credential_process printed.
	quotedOutput = "parse failed of process output"
)

// identity gives the client the credentials of the one source that the AWS library chose. No other is tried if it fails.
type identity struct {
	source aws.CredentialsProvider
	// failure starts the error for when the source gives none.
	failure string

	mutex sync.Mutex
	// secrets has every key that was handed out, since temporary ones change during a long run.
	secrets []string
}

func newIdentity(source aws.CredentialsProvider, environment config.EnvConfig) (*identity, error) {
	named := environment.SharedConfigProfile
	ofHost := aws.IsCredentialsProvider(source, (*ec2rolecreds.Provider)(nil)) || aws.IsCredentialsProvider(source, (*endpointcreds.Provider)(nil))
	profile := cmp.Or(named, config.DefaultSharedConfigProfile)
	id := &identity{source: source, failure: "the AWS profile " + profile + " gave no credentials"}
	switch {
	case ofHost && named != "":
		return nil, fmt.Errorf("the AWS profile %s has no credentials; add some, or unset AWS_PROFILE to use the role of this host", named)
	case ofHost:
		id.failure = "found no S3 credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE. Asking for the role of this host"
		return id, checkReadable(
			cmp.Or(environment.SharedCredentialsFile, config.DefaultSharedCredentialsFilename()),
			cmp.Or(environment.SharedConfigFile, config.DefaultSharedConfigFilename()))
	case named == "" && environment.WebIdentityTokenFilePath != "":
		id.failure = "the role in AWS_ROLE_ARN gave no credentials"
	case aws.IsCredentialsProvider(source, (*ssocreds.Provider)(nil)):
		id.failure += "; if its login has expired, run aws sso login --profile " + profile
	}
	return id, nil
}

// checkReadable fails for a file of profiles that exists but is closed to us. The library takes that for an empty one.
func checkReadable(paths ...string) error {
	for _, path := range paths {
		if _, err := os.Stat(path); err != nil {
			continue
		}
		if _, err := os.ReadFile(path); err != nil {
			return fmt.Errorf("the AWS profiles cannot be read, so the role of this host is not used in their place: %w", err)
		}
	}
	return nil
}

func (id *identity) retrieve(ctx context.Context) (credentials.Value, error) {
	ctx, cancel := context.WithTimeout(ctx, credentialsTime)
	defer cancel()
	found, err := id.source.Retrieve(ctx)
	if err != nil {
		cause, _, quotes := strings.Cut(err.Error(), quotedOutput)
		if quotes {
			cause += "credential_process did not print the JSON of credentials"
		}
		return credentials.Value{}, fmt.Errorf("%s: %s", id.failure, cause)
	}
	id.mutex.Lock()
	defer id.mutex.Unlock()
	for _, secret := range []string{found.SessionToken, found.SecretAccessKey, found.AccessKeyID} {
		if secret != "" && !slices.Contains(id.secrets, secret) {
			id.secrets = append(id.secrets, secret)
		}
	}
	return credentials.Value{
		AccessKeyID: found.AccessKeyID, SecretAccessKey: found.SecretAccessKey, SessionToken: found.SessionToken,
		SignerType: credentials.SignatureV4,
	}, nil
}

func (id *identity) Retrieve() (credentials.Value, error) { return id.retrieve(context.Background()) }

func (id *identity) RetrieveWithCredContext(*credentials.CredContext) (credentials.Value, error) {
	return id.Retrieve()
}

// IsExpired leaves it to the source to keep credentials and to renew them.
func (id *identity) IsExpired() bool { return true }

// hide takes the keys out of a message.
func (id *identity) hide(message string) string {
	id.mutex.Lock()
	defer id.mutex.Unlock()
	for _, secret := range id.secrets {
		message = strings.ReplaceAll(message, secret, "*****")
	}
	return message
}
