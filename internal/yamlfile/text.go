package yamlfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// MaxBytes is the largest file that is read.
const MaxBytes = 1 << 20

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// ReadText reads a text file as editors save it: UTF-8 or UTF-16, with or without a byte-order
// mark, with any line ending. It returns UTF-8 with \n. A legacy code page cannot be told from
// its bytes, so it is an error that names the line.
func ReadText(path string) (string, error) {
	data, err := readBounded(path)
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	text, ok := fromUTF16(data)
	if !ok {
		return "", fmt.Errorf("%s: is damaged UTF-16; save it as UTF-8", path)
	}
	text = lineEnds.Replace(strings.TrimLeft(text, "\ufeff"))
	text = strings.TrimSuffix(text, "\x1a") // the end-of-file mark of old Windows tools
	line := 0
	for content := range strings.Lines(text) {
		line++
		if !utf8.ValidString(content) {
			return "", fmt.Errorf("%s:%d: is not UTF-8, and may be in a legacy code page such as Windows-1252; save the file as UTF-8", path, line)
		}
		if strings.ContainsRune(content, 0) {
			return "", fmt.Errorf("%s:%d: has a NUL byte, so it is binary or UTF-32; save the file as UTF-8 text", path, line)
		}
	}
	return text, nil
}

func readBounded(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, MaxBytes+1))
	if len(data) > MaxBytes {
		return nil, errors.New("is larger than the limit of 1 MB")
	}
	return data, err
}

// fromUTF16 decodes data if it has a UTF-16 byte-order mark, or starts with an ASCII character
// in UTF-16. Other data is returned as it is. x/text would hide damage behind U+FFFD.
func fromUTF16(data []byte) (text string, ok bool) {
	var order binary.ByteOrder
	switch {
	case len(data) < 2:
		return string(data), true
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}) || data[0] != 0 && data[1] == 0:
		order = binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}) || data[0] == 0 && data[1] != 0:
		order = binary.BigEndian
	default:
		return string(data), true
	}
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	runes := utf16.Decode(units)
	return string(runes), len(data)%2 == 0 && slices.Equal(utf16.Encode(runes), units)
}
