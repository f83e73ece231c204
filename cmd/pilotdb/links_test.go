package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	anyBlock    = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	link        = regexp.MustCompile(`(?:\]\(|src=")([^)"]+)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchor = regexp.MustCompile(`[^\w -]`)
)

func prose(t *testing.T, page string) string { return anyBlock.ReplaceAllString(read(t, page), "") }

// anchors returns the names that GitHub gives to a page's headings.
func anchors(t *testing.T, page string) (names []string) {
	for _, match := range heading.FindAllStringSubmatch(prose(t, page), -1) {
		words := notInAnchor.ReplaceAllString(strings.ToLower(match[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

func brokenLinks(t *testing.T, page string) (broken []string) {
	for _, match := range link.FindAllStringSubmatch(prose(t, page), -1) {
		if strings.HasPrefix(match[1], "https://") {
			continue
		}
		file, anchor, _ := strings.Cut(match[1], "#")
		target := page
		if file != "" {
			target = filepath.Join(filepath.Dir(page), file)
		}
		_, err := os.Stat(target)
		if err != nil || anchor != "" && !slices.Contains(anchors(t, target), anchor) {
			broken = append(broken, match[1])
		}
	}
	return broken
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	const readme = "../../README.md"
	for _, page := range append(strings.Fields(glob(t, "../../docs/*.md")), readme) {
		if broken := brokenLinks(t, page); broken != nil {
			t.Errorf("%s has broken links: %q", page, broken)
		}
		if page != readme {
			contains(t, read(t, readme), "(docs/"+filepath.Base(page)+")")
		}
	}
}

func TestABrokenLinkIsCaught(t *testing.T) {
	inFolder(t, "a.md", "# A `b.c`\n[1](#a-bc) [2](#d) [3](b.md#d) [4](b.md#e) [5](c.md)", "b.md", "## D\n```sh\n# e\n```")
	same(t, fmt.Sprint(brokenLinks(t, "a.md")), "[#d b.md#e c.md]")
}
