//go:build !linux

package main

import (
	"errors"
	"os"
)

func evict(*os.File) error { return errors.New("only Linux can evict one file from its cache") }
