// Package store holds kept totals in files.
//
// Every file stands by itself. It is put in place whole, and carries the format's version and a checksum of its name and
// contents. One that is missing, torn or of another version is simply not there. So the files need neither locks nor
// syncing, and any of them may be deleted at any time.
package store

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"time"
)

// header starts every file. A checksum and a gob follow.
const header = "pilotdb kept 1\n"

// life is how long what is unused stays. It outlasts a monthly report's wait.
const life = 45 * 24 * time.Hour

// Folder is a folder that only its owner may read. It is made when it is first written to. The empty Folder holds nothing.
type Folder string

// In returns the folder inside f that a key of any length stands for.
func (f Folder) In(key string) Folder {
	if f == "" {
		return ""
	}
	digest := sha256.Sum256([]byte(key))
	return Folder(filepath.Join(string(f), fmt.Sprintf("%x", digest[:12])))
}

func (f Folder) path(name string) string { return filepath.Join(string(f), name) }

func checksum(name string, body []byte) []byte {
	return binary.BigEndian.AppendUint32(nil, crc32.Update(crc32.ChecksumIEEE([]byte(name)), crc32.IEEETable, body))
}

// Read returns what [Write] stored under a name.
func Read[T any](f Folder, name string) (value T, found bool) {
	if f == "" {
		return value, false
	}
	data, _ := os.ReadFile(f.path(name)) // there may be none
	data, isOurs := bytes.CutPrefix(data, []byte(header))
	if !isOurs || len(data) < crc32.Size || !bytes.Equal(data[:crc32.Size], checksum(name, data[crc32.Size:])) {
		return value, false
	}
	var decoded T
	if gob.NewDecoder(bytes.NewReader(data[crc32.Size:])).Decode(&decoded) != nil {
		return value, false
	}
	return decoded, true
}

// Write stores a value under a name, in place of any other.
func Write[T any](f Folder, name string, value T) error {
	if f == "" {
		return nil
	}
	var body bytes.Buffer
	if err := errors.Join(gob.NewEncoder(&body).Encode(value), os.MkdirAll(string(f), 0o700)); err != nil {
		return err
	}
	draft, err := os.CreateTemp(string(f), ".draft-*")
	if err != nil {
		return err
	}
	_, err = draft.Write(bytes.Join([][]byte{[]byte(header), checksum(name, body.Bytes()), body.Bytes()}, nil))
	if err = errors.Join(err, draft.Close()); err == nil {
		err = os.Rename(draft.Name(), f.path(name))
	}
	if err != nil {
		_ = os.Remove(draft.Name()) // or else it goes with the folder
	}
	return err
}

// Names lists what the folder holds, with any drafts that killed processes left.
func (f Folder) Names() (names []string) {
	entries, _ := os.ReadDir(string(f)) // it may not be there
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// Remove removes one file, if it can.
func (f Folder) Remove(name string) {
	if f != "" {
		_ = os.RemoveAll(f.path(name)) // what stays is judged by its name when it is next found
	}
}

// Clear removes the folder.
func (f Folder) Clear() error { return os.RemoveAll(string(f)) }

// Sweep removes the folders in each of f's own that have not been written to for long, and then those that are empty.
func (f Folder) Sweep(now time.Time) {
	for _, name := range f.Names() {
		outer := Folder(f.path(name))
		for _, inner := range outer.Names() {
			if info, err := os.Lstat(outer.path(inner)); err == nil && now.Sub(info.ModTime()) > life {
				outer.Remove(inner)
			}
		}
		if info, err := os.Lstat(string(outer)); err == nil && info.IsDir() && len(outer.Names()) == 0 {
			_ = os.Remove(string(outer)) // which fails if another process has just written to it
		}
	}
}
