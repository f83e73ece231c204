package objectstore

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io/fs"
	"os"
	"time"

	"github.com/minio/minio-go/v7"
)

const (
	// partBytes is all that an object holds in memory. Parts are of one size, as Cloudflare R2 requires.
	partBytes = 16 << 20
	// mostParts is S3's limit for one upload.
	mostParts = 10_000
	// cleanUpTime bounds what is still done for an object after its context has ended.
	cleanUpTime = 5 * time.Second
	// writeKey names the metadata by which a writer knows its own object.
	writeKey = "Pilotdb-Write"
)

var errTooLarge = errors.New("an object can have at most 156 GiB; split the result")

// ErrUnconfirmed is in the chain of an error from [Object.Publish] after which the object may be the old one or the new.
var ErrUnconfirmed = errors.New("the server did not say whether the object was replaced")

// Object is the next contents of an s3:// path. Write to it, then Finish and Publish it; defer Abort.
type Object struct {
	store   *Store
	at      address
	options minio.PutObjectOptions
	// ctx is kept because io.Writer takes none.
	ctx     context.Context
	waiting []byte
	hash    hash.Hash
	size    int64

	// note is the file that says the server may hold an upload, and upload is its id once that is known.
	note   string
	upload string
	parts  []minio.CompletePart
	// failed is the first error, or says that the object was published or aborted.
	failed error
}

// Create starts a replacement for the object at path. ctx governs Write and Finish.
func (s *Store) Create(ctx context.Context, path, contentType string, encryption Encryption) (*Object, error) {
	at, err := s.open(ctx, path)
	if err != nil {
		return nil, s.explain("write", path, err)
	}
	options := minio.PutObjectOptions{ContentType: contentType, UserMetadata: map[string]string{writeKey: rand.Text()}}
	if encryption.Method != "" {
		options.ServerSideEncryption = encryptionHeaders(encryption)
	}
	return &Object{store: s, at: at, options: options, ctx: ctx, hash: sha256.New()}, nil
}

// Write appends p to the new contents, and sends each part as it fills.
func (o *Object) Write(p []byte) (written int, err error) {
	for o.failed == nil && written < len(p) {
		piece := p[written:min(len(p), written+partBytes-len(o.waiting))]
		o.waiting = append(o.waiting, piece...)
		o.hash.Write(piece)
		written, o.size = written+len(piece), o.size+int64(len(piece))
		if len(o.waiting) == partBytes {
			o.fail(o.sendPart(o.ctx))
		}
	}
	return written, o.failed
}

// Size returns the number of bytes written so far.
func (o *Object) Size() int64 { return o.size }

// SHA256 returns the checksum of the bytes written so far, in hexadecimal.
func (o *Object) SHA256() string { return hex.EncodeToString(o.hash.Sum(nil)) }

// Finish puts all of the new contents on the server. Readers still see the old ones.
func (o *Object) Finish() error {
	if o.failed == nil && (len(o.waiting) > 0 || len(o.parts) == 0) {
		o.fail(o.sendPart(o.ctx))
	}
	o.waiting = nil
	return o.failed
}

// Publish puts the finished object in the path's place.
func (o *Object) Publish(ctx context.Context) error {
	if err := o.Finish(); err != nil {
		return err
	}
	err := o.store.call(ctx, o.at.bucket, func(ctx context.Context, client *minio.Core) error {
		_, err := client.CompleteMultipartUpload(ctx, o.at.bucket, o.at.key, o.upload, o.parts, minio.PutObjectOptions{})
		return err
	})
	if err == nil {
		o.forget()
		o.fail(fs.ErrClosed)
		return nil
	}
	// The answer may have been lost. Once the upload is aborted, no request that is still on its way can complete it.
	settled := o.abortUpload()
	inPlace, seen := o.isInPlace()
	if inPlace {
		o.forget()
		o.fail(fs.ErrClosed)
		return nil
	}
	o.fail(err)
	if refused := isRefusal(err) && code(err) != minio.NoSuchUpload; refused || settled && seen {
		return o.failed
	}
	return fmt.Errorf("%w; %w", o.failed, ErrUnconfirmed)
}

// isInPlace looks whether the path has these contents. seen is false if the server would not say.
func (o *Object) isInPlace() (inPlace, seen bool) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(o.ctx), cleanUpTime)
	defer cancel()
	var info minio.ObjectInfo
	err := o.store.call(ctx, o.at.bucket, func(ctx context.Context, client *minio.Core) (err error) {
		info, err = client.StatObject(ctx, o.at.bucket, o.at.key, minio.StatObjectOptions{})
		return err
	})
	if err != nil {
		return false, code(err) == minio.NoSuchKey
	}
	return info.UserMetadata[writeKey] == o.options.UserMetadata[writeKey], true
}

// Abort discards the new contents. After Publish or Abort it does nothing. Parts that cannot be
// removed now are left to [Store.Sweep].
func (o *Object) Abort() {
	o.abortUpload()
	o.waiting = nil
	o.fail(fs.ErrClosed)
}

// abortUpload tries once, and reports whether the server is then known to hold no upload.
func (o *Object) abortUpload() bool {
	if o.upload == "" {
		return o.note == ""
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(o.ctx), cleanUpTime)
	defer cancel()
	err := o.store.abort(ctx, o.at, o.upload)
	if err == nil {
		o.forget()
	}
	o.upload = ""
	return err == nil
}

// forget is for when the server holds no upload. A note that stays costs only a look by Sweep.
func (o *Object) forget() {
	_ = os.Remove(o.note)
	o.note, o.upload = "", ""
}

func (o *Object) fail(err error) {
	if o.failed == nil {
		o.failed = o.store.explain("write", o.at.String(), err)
	}
}

func (o *Object) sendPart(ctx context.Context) error {
	if len(o.parts) == mostParts {
		return errTooLarge
	}
	if err := o.begin(ctx); err != nil {
		return err
	}
	// The server checks both sums. Giving SHA-256 also avoids chunked signing, which not all servers read.
	weak, strong := md5.Sum(o.waiting), sha256.Sum256(o.waiting)
	sums := minio.PutObjectPartOptions{
		Md5Base64: base64.StdEncoding.EncodeToString(weak[:]), Sha256Hex: hex.EncodeToString(strong[:]), DisableContentSha256: true,
	}
	var part minio.ObjectPart
	err := o.store.call(ctx, o.at.bucket, func(ctx context.Context, client *minio.Core) (err error) {
		part, err = client.PutObjectPart(ctx, o.at.bucket, o.at.key, o.upload, len(o.parts)+1, bytes.NewReader(o.waiting), int64(len(o.waiting)), sums)
		return err
	})
	if err != nil {
		return err
	}
	o.parts, o.waiting = append(o.parts, minio.CompletePart{PartNumber: part.PartNumber, ETag: part.ETag}), o.waiting[:0]
	return nil
}

// begin writes the note before it starts the upload, so that no upload is ever without one.
func (o *Object) begin(ctx context.Context) (err error) {
	if o.upload != "" {
		return nil
	}
	if o.note, err = o.store.note(o.at); err != nil {
		return err
	}
	err = o.store.call(ctx, o.at.bucket, func(ctx context.Context, client *minio.Core) (err error) {
		o.upload, err = client.NewMultipartUpload(ctx, o.at.bucket, o.at.key, o.options)
		return err
	})
	if code(err) != "" {
		o.forget() // the server refused, so it holds nothing
	}
	if code(err) == minio.AccessDenied && o.options.ServerSideEncryption == nil {
		return fmt.Errorf("%w (if the bucket's policy requires an encryption header, set encryption on the sink)", err)
	}
	return err
}
