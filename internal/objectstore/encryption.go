package objectstore

import (
	"net/http"

	"github.com/minio/minio-go/v7/pkg/encrypt"
)

// Encryption is what the server is asked to encrypt an object with. The zero value leaves it to the bucket.
type Encryption struct {
	// Method is S3's name for it: AES256, aws:kms or aws:kms:dsse.
	Method string
	// Key names a KMS key, or is empty for the account's default one.
	Key string
}

// encryptionHeaders is an [encrypt.ServerSide]. The client's own have no way to spell every method.
type encryptionHeaders Encryption

func (e encryptionHeaders) Type() encrypt.Type {
	if e.Method == "AES256" {
		return encrypt.S3
	}
	return encrypt.KMS
}

func (e encryptionHeaders) Marshal(header http.Header) {
	header.Set(encrypt.SseGenericHeader, e.Method)
	if e.Key != "" {
		header.Set(encrypt.SseKmsKeyID, e.Key)
	}
}
