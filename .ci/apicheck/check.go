package main

import (
	"errors"
	"go/types"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"golang.org/x/exp/apidiff"
)

// subject finds the name that a message of apidiff is about: T in "T.Field: ..." and "(*T).Method: ...".
var subject = regexp.MustCompile(`\w+`)

// check returns what would break a program, or keep one from being written. It edits the releases' folders.
func (p policy) check(checkout string, releases []string) ([]string, error) {
	current, err := load(checkout)
	if err != nil {
		return nil, err
	}
	problems := p.unnameable(current)
	for _, dir := range releases {
		broken, err := p.breaks(dir, current)
		if err != nil {
			return nil, err
		}
		for _, problem := range broken {
			problems = append(problems, "since "+filepath.Base(dir)+": "+problem)
		}
	}
	slices.Sort(problems)
	return problems, nil
}

// breaks compares one release. A package that it already has in its present folder counts as any other.
func (p policy) breaks(dir string, current module) ([]string, error) {
	var wereInternal []string
	for from, to := range p.moved {
		if _, err := os.Stat(filepath.Join(dir, from)); errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err := move(dir, from, to); err != nil {
			return nil, err
		}
		wereInternal = append(wereInternal, to)
	}
	old, err := load(dir)
	if err != nil {
		return nil, err
	}
	return p.incompatible(old, current, wereInternal), nil
}

func (p policy) incompatible(old, current module, wereInternal []string) (problems []string) {
	public := slices.DeleteFunc(slices.Collect(maps.Keys(old)), func(folder string) bool {
		return isInternal(folder) || slices.Contains(wereInternal, folder)
	})
	reached := old.reachable(public, p.opaque)
	compared := map[string]bool{}
	for _, folder := range public {
		compared[folder] = true
	}
	for name := range reached {
		compared[name.folder] = true
	}
	delete(compared, p.opaque)
	for folder := range compared {
		if current[folder] == nil {
			problems = append(problems, folder+": the package is gone")
			continue
		}
		for _, change := range apidiff.Changes(old[folder], current[folder]).Changes {
			object := old[folder].Scope().Lookup(subject.FindString(change.Message))
			if !change.Compatible && (slices.Contains(public, folder) || old.isVisible(object, reached)) {
				problems = append(problems, folder+": "+change.Message)
			}
		}
	}
	return problems
}

// isVisible reports whether a name in an internal package is a type that programs reach, or a constant
// of one, whose value they may have compared against. What cannot be identified counts as visible.
func (m module) isVisible(object types.Object, reached map[typeName]bool) bool {
	switch object.(type) {
	case nil:
		return true
	case *types.TypeName, *types.Const:
		named, ok := types.Unalias(object.Type()).(*types.Named)
		return ok && reached[m.nameOf(named)]
	}
	return false
}

func (p policy) unnameable(m module) (problems []string) {
	public := slices.DeleteFunc(slices.Collect(maps.Keys(m)), isInternal)
	reached := m.reachable(public, p.opaque)
	for _, folder := range public {
		for _, object := range exported(m[folder]) {
			_, isType := object.(*types.TypeName)
			if named, ok := types.Unalias(object.Type()).(*types.Named); ok && isType {
				delete(reached, m.nameOf(named))
			}
		}
	}
	for name := range reached {
		problems = append(problems, name.folder+": "+name.name+" is in an exported signature, and no public package names it")
	}
	return problems
}
