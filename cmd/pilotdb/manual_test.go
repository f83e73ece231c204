package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/pilotdb/pilotdb/cmd/internal/demo"
)

// The guide has a test of its own. The manual's other pages are tested like this:
//
//   - Each page gets a copy of the repository's folders of text, with a small demo warehouse.
//   - A yaml block is loaded as a report or as pilotdb.yaml, whichever it is. If its first line is
//     a comment that names a file, it is saved under that name for the blocks after it.
//   - An sh block runs under bash -e. See standIns for the commands that would recurse or never end.
//   - A block after a line such as <!-- needs a server --> is left out.
var (
	fence    = regexp.MustCompile("(?ms)(<!-- needs [a-z ]+ -->\\s*)?^ *```(sh|bash|shell|ya?ml)\n(.*?)^ *```")
	fileName = regexp.MustCompile(`^# ([\w./-]+\.yaml)\n`)
)

// standIns stops a scheduler once it has started. The go command and the scripts in .ci are
// replaced too: see checkGoCommand and newSandbox.
const standIns = `pilotdb() {
  if [ "$1" != schedule ]; then command pilotdb "$@"; return; fi
  rm -f scheduler.log
  command pilotdb "$@" --log-level info 2>scheduler.log &
  until grep -qs 'scheduler started' scheduler.log || ! kill -0 $! 2>/dev/null; do sleep 0.05; done
  kill $! 2>/dev/null || true
  wait $! || { cat scheduler.log; return 1; }
}
`

func repository(t testing.TB) string {
	root, err := filepath.Abs("../..")
	must(t, err)
	return root
}

// smallDemo builds a warehouse too small to sample, for tests of everything else.
func smallDemo(t *testing.T) string {
	dir := t.TempDir()
	_, err := demo.Prepare(t.Context(), dir, 20_000, func(int64) {})
	must(t, err)
	return dir
}

// newSandbox moves the test to a folder that looks like a checkout in which the demo has run.
func newSandbox(t *testing.T, root, demoDir string) {
	inFolder(t)
	must(t, os.CopyFS("pilotdb-demo", os.DirFS(demoDir)))
	for _, folder := range []string{"docs", "examples"} {
		must(t, os.CopyFS(folder, os.DirFS(filepath.Join(root, folder))))
	}
	scripts, err := os.ReadDir(filepath.Join(root, ".ci"))
	must(t, err)
	for _, script := range scripts {
		path := filepath.Join(root, ".ci", script.Name())
		write(t, ".ci/"+script.Name(), fmt.Sprintf("#!/bin/sh\ntest -x %q && bash -n %[1]q\n", path))
	}
	goTool, err := exec.LookPath("go")
	must(t, err)
	t.Setenv("MANUAL_GO", goTool)
	t.Setenv("MANUAL_ROOT", root)
	t.Setenv("PATH", linkSelf(t, "pilotdb", "go")+string(os.PathListSeparator)+os.Getenv("PATH"))
}

func TestTheManualsBlocksWork(t *testing.T) {
	root, demoDir := repository(t), smallDemo(t)
	pages, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	must(t, err)
	tried := 0
	for _, page := range append(pages, filepath.Join(root, "README.md")) {
		if filepath.Base(page) == "guide.md" {
			continue
		}
		t.Run(filepath.Base(page), func(t *testing.T) {
			text := read(t, page)
			newSandbox(t, root, demoDir)
			for _, block := range fence.FindAllStringSubmatch(text, -1) {
				if block[1] != "" {
					continue
				}
				if tried++; block[2][0] == 'y' {
					loadBlock(t, block[3])
				} else if out, err := runBlock(t, block[3]); err != nil {
					t.Errorf("%s%v\n%s", block[3], err, out)
				}
			}
		})
	}
	if tried == 0 {
		t.Error("found no block")
	}
}

func runBlock(t *testing.T, script string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-e", "-o", "pipefail", "-c", standIns+script)
	cmd.WaitDelay = time.Minute
	return cmd.CombinedOutput()
}

func loadBlock(t *testing.T, text string) {
	var keys map[string]yaml.Node
	must(t, yaml.Unmarshal([]byte(text), &keys))
	has := func(key string) bool { _, ok := keys[key]; return ok }
	path := filepath.Join(t.TempDir(), "block.yaml")
	if name := fileName.FindStringSubmatch(text); name != nil {
		path = name[1]
	}
	switch {
	case has("apiVersion") || has("services"): // Kubernetes or Compose
	case has("warehouses") || has("scheduler") || has("state_dir"):
		write(t, path, text)
		pilotdb(t, 0, "history", "--config", path)
	default: // a report, or some keys of one
		if !has("warehouse") {
			text += inMemory
		}
		if !has("queries") {
			text += "queries: [{name: a, sql: SELECT 1}]\n"
		}
		write(t, path, text)
		for _, sqlFile := range regexp.MustCompile(`(?m)file: (\S+\.sql)`).FindAllStringSubmatch(text, -1) {
			write(t, filepath.Join(filepath.Dir(path), sqlFile[1]), "SELECT 1")
		}
		pilotdb(t, 0, "validate", path)
	}
}

// checkGoCommand stands in for the go command. It runs this program for real. Of anything else,
// which would be slow or would run these tests again, it checks that the packages and tests exist.
func checkGoCommand(args []string) int {
	if len(args) >= 2 && args[0] == "run" && args[1] == "./cmd/pilotdb" {
		return execute(context.Background(), args[2:], os.Stdin, os.Stdout, os.Stderr)
	}
	if err := checkGoTargets(args); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}

func checkGoTargets(args []string) error {
	if len(args) == 0 || !slices.Contains([]string{"build", "install", "run", "test", "vet", "doc"}, args[0]) {
		return fmt.Errorf("cannot check go %q", args)
	}
	list := exec.Command(os.Getenv("MANUAL_GO"), "list", "-find", "-f", "{{.Dir}}")
	list.Dir, list.Stderr = os.Getenv("MANUAL_ROOT"), os.Stderr
	var patterns []string
	for i, arg := range args {
		flag, value, joined := strings.Cut(arg, "=")
		if !joined && i+1 < len(args) {
			value = args[i+1]
		}
		if args[0] == "test" && slices.Contains([]string{"-run", "-bench", "-fuzz"}, flag) && !slices.Contains([]string{"^$", "NONE", "-"}, value) {
			patterns = append(patterns, strings.Split(value, "/")[0])
		}
		if (strings.HasPrefix(arg, "./") || strings.HasPrefix(arg, "github.com/")) && args[i-1] != "-o" {
			list.Args = append(list.Args, strings.Split(arg, "@")[0])
			if args[0] == "run" {
				break // the rest are the program's own
			}
		}
	}
	folders, err := list.Output()
	if err != nil {
		return err
	}
	for _, pattern := range patterns {
		wanted, err := regexp.Compile(pattern)
		if err != nil || !slices.ContainsFunc(testNames(string(folders)), wanted.MatchString) {
			return fmt.Errorf("no test or benchmark matches %s", pattern)
		}
	}
	return nil
}

func testNames(folders string) (names []string) {
	declaration := regexp.MustCompile(`(?m)^func ((?:Test|Benchmark|Fuzz|Example)\w*)`)
	for folder := range strings.Lines(folders) {
		files, _ := filepath.Glob(filepath.Join(strings.TrimSpace(folder), "*_test.go"))
		for _, file := range files {
			source, _ := os.ReadFile(file) // a file that cannot be read has no match
			for _, match := range declaration.FindAllSubmatch(source, -1) {
				names = append(names, string(match[1]))
			}
		}
	}
	return names
}

func TestABrokenBlockIsCaught(t *testing.T) {
	newSandbox(t, repository(t), t.TempDir())
	for _, script := range []string{
		"pilotdb run absent.yaml\ntrue", "pilotdb schedule absent.yaml", "go run ./cmd/pilotdb dmeo", ".ci/absent",
		"go test ./absent", "go test -bench NoSuchBenchmark ./jobs", "go tset ./jobs",
	} {
		if _, err := runBlock(t, script); err == nil {
			t.Errorf("%q passed", script)
		}
	}
}

func TestEveryCommandAndFlagIsInTheManual(t *testing.T) {
	var manual string
	for _, page := range strings.Fields(glob(t, "../../docs/*.md")) {
		manual += read(t, page)
	}
	for _, cmd := range (&app{}).rootCommand().Commands() {
		names := regexp.MustCompile(`--[a-z-]+`).FindAllString(cmd.LocalFlags().FlagUsages()+cmd.InheritedFlags().FlagUsages(), -1)
		for _, name := range append(names, "pilotdb "+cmd.Name()) {
			if !strings.Contains(manual, name) {
				t.Errorf("docs/ never mentions %s", name)
			}
		}
	}
}
