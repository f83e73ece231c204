package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// chill leaves none of the site's data in a cache, if -cold asks for that. DuckDB's own cache ends with each process.
func (s site) chill() error {
	if !*cold {
		return nil
	}
	if s.server == nil {
		return evictAll(s.data)
	}
	if err := s.server.Stop(); err != nil {
		return err
	}
	err := evictAll(s.data)
	return errors.Join(err, s.server.Resume())
}

// evictAll drops a file, or every file in a folder, from the operating system's cache. It follows no link below root.
func evictAll(root string) error {
	root, err := filepath.EvalSymlinks(root)
	if err != nil {
		return err
	}
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || entry.IsDir():
			return err
		case !entry.Type().IsRegular():
			return fmt.Errorf("-cold: %s is not a plain file, so what it stands for would stay in the cache", path)
		}
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		if err := errors.Join(evict(file), file.Close()); err != nil {
			return fmt.Errorf("-cold: %s: %w", path, err)
		}
		return nil
	})
}
