// Package objectstore replaces objects in S3, or in a server that speaks its protocol, as package
// atomicfile replaces files: a reader sees the old object or the new, never a part of either.
//
// An object is staged as a multipart upload, which no reader sees until it is completed. A note on
// the local disk outlives a killed writer, so that the next one can remove the parts that it left.
package objectstore

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/minio/minio-go/v7"
)

// Store is one writer's way to object storage. It reads its settings from the environment when it
// is first used. It is not safe for concurrent use.
type Store struct {
	notes   string
	silence time.Duration
	// connection is nil until credentials have been found.
	*connection
}

// New returns a Store that notes its unfinished uploads in a folder. Only one Store at a time may
// use that folder.
func New(notes string) *Store { return &Store{notes: notes, silence: silenceLimit} }

// open reads an s3:// path, and finds the settings and the credentials if need be.
func (s *Store) open(ctx context.Context, path string) (address, error) {
	at, err := parse(path)
	if err != nil || s.connection != nil {
		return at, err
	}
	found, err := loadSettings(ctx)
	if err != nil {
		return at, err
	}
	if _, err := found.identity.retrieve(ctx); err != nil {
		return at, err
	}
	s.connection = &connection{settings: found, transport: newTransport(found.tls, s.silence), regions: map[string]string{}}
	return at, nil
}

// Remove deletes an object. One that is already gone is no error.
func (s *Store) Remove(ctx context.Context, path string) error {
	at, err := s.open(ctx, path)
	if err == nil {
		err = s.call(ctx, at.bucket, func(ctx context.Context, client *minio.Core) error {
			return client.RemoveObject(ctx, at.bucket, at.key, minio.RemoveObjectOptions{})
		})
	}
	if code(err) == minio.NoSuchKey {
		return nil
	}
	return s.explain("remove", path, err)
}

// code is the server's name for an error, or "" if the server gave no answer.
func code(err error) string {
	response, _ := errors.AsType[minio.ErrorResponse](err)
	return response.Code
}

// explain returns a new error with no key in it, since some servers quote what they were sent.
func (s *Store) explain(action, path string, err error) error {
	if err == nil {
		return nil
	}
	if request, ok := errors.AsType[*url.Error](err); ok && s.connection != nil {
		err = request.Err // without the request's URL, which has the upload's long id
	}
	message := err.Error()
	if code(err) != "" {
		message = code(err) + ": " + message
	}
	if s.connection != nil {
		message = s.identity.hide(message)
	}
	return fmt.Errorf("cannot %s %s: %s", action, path, message)
}
