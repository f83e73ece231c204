package datafile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
)

func inLake(t *testing.T) {
	t.Chdir(t.TempDir())
	for name := range strings.FieldsSeq(`lake/events/day=1/a.parquet lake/events/day=2/a.parquet lake/events/day=2/_SUCCESS lake/events/day=2/.a.parquet
		lake/events/_temporary/a.parquet lake/2024-Plans.csv lake/notes.md parts/part-1.parquet parts/part-22.parquet o[d]d/a.csv`) {
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil || os.WriteFile(name, nil, 0o644) != nil {
			t.Fatal(name, err)
		}
	}
	if err := os.Symlink("..", "lake/events/loop"); err != nil {
		t.Fatal(err)
	}
}

func TestList(t *testing.T) {
	inLake(t)
	const days = "lake/events/day=1/a.parquet lake/events/day=2/a.parquet"
	for pattern, want := range map[string]string{
		"lake/events": days, "lake/events/d*/*": days, "lake/**/*.parquet": days, "lake": "lake/2024-Plans.csv " + days,
		"*/part-?.parquet": "parts/part-1.parquet", "lake/events/day=[!1]/a.parquet": "lake/events/day=2/a.parquet",
		Under("o[d]d", "*.csv"): "o[d]d/a.csv", "none/*": "", "lake/notes.md/*": "",
	} {
		if got, err := List(pattern); strings.Join(got.Paths, " ") != want || err != nil {
			t.Errorf("%s lists %v and %v", pattern, got, err)
		}
	}
}

func TestListRefusesWhatCouldDoubleOrDropRows(t *testing.T) {
	const twice, broken = "would count twice", "cannot be followed"
	for _, c := range []struct{ name, target, pattern, want string }{
		{"latest", "day=2", "lake/events", twice}, {"latest", "day=2", "lake/events/*/*.parquet", twice},
		{"day=2/b.parquet", "a.parquet", "lake/events", twice}, {"day=3", "unmounted", "lake/events", broken},
		{"day=3", "unmounted", "lake/events/*/*.parquet", broken},
		{"latest", "day=2", "lake/events/day=*/*", ""}, {"_latest", "day=2", "lake/events", ""}, {"day=3", "../../parts", "lake/events", ""},
	} {
		inLake(t)
		if err := os.Symlink(c.target, "lake/events/"+c.name); err != nil {
			t.Fatal(err)
		}
		if _, err := List(c.pattern); (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%+v gave %v", c, err)
		}
	}
}

func TestTables(t *testing.T) {
	inLake(t)
	for path, want := range map[string]string{
		"lake": "map[data_2024_plans:lake/2024-Plans.csv events:lake/events]", "lake/events": "map[events:lake/events]",
		"parts": "map[parts:parts]", "parts/*.parquet": "map[parts:parts/*.parquet]", "o[d]d/a.csv": "map[a:o[[]d]d/a.csv]",
	} {
		if got, err := Tables(path); fmt.Sprint(got) != want || err != nil {
			t.Errorf("%s has %v and %v", path, got, err)
		}
	}
}

func TestCovers(t *testing.T) {
	inLake(t)
	for pair, want := range map[[2]string]bool{
		{"lake/events", "lake/events/new/out.csv"}: true, {"lake/events", "lake/events/page.html"}: false, {"lake/events", "lake/events2/a.csv"}: false,
		{"lake/*/*.csv", "lake/out/a.csv"}: true, {"lake/*/*.csv", "lake/a.csv"}: false, {"**/*.csv", "a.csv"}: true,
		{"lake/2024-Plans.csv", "lake/events/loop/2024-Plans.csv"}: true, {"lake/2024-Plans.csv", "lake/b.csv"}: false,
	} {
		if Covers(pair[0], pair[1]) != want {
			t.Errorf("%v is not %v", pair, want)
		}
	}
}

func TestListFindsTheMarksOfTableFormats(t *testing.T) {
	const replaced = `{"added": [], "removed": ["a.parquet"]}`
	for _, c := range []struct{ mark, text, pattern, want string }{
		{"events/.hoodie/hoodie.properties", "", "lake/events", "Hudi"}, {"events/metadata/v1.metadata.json", "", "lake/events", "Iceberg"},
		{"events/_delta_log/0.json", "", "lake/events", "Delta Lake"}, {"events/_delta_log/0.json", "", "lake", "Delta Lake"},
		{"events/_delta_log/0.json", "", "lake/events/day=1", "Delta Lake"}, {"events/_delta_log/0.json", "", "lake/*/*/*.parquet", "Delta Lake"},
		{"events/_delta_log/0.json", "", "lake/**/*.csv", ""}, {"events/_delta_log/0.json", "", "parts", ""},
		{"metadata/v1.metadata.json", "", "lake/data", "Iceberg"}, {"metadata/v1.metadata.json", "", "lake/events", ""},
		{"metadata/notes.json", "", "lake/data", ""}, {"events/_spark_metadata/0", "", "lake/events", "Spark"},
		{"events/day=1/_started_8", "", "lake/events", "no _committed_8"}, {"events/day=1/_started_7", "", "lake/events", ""},
		{"events/day=1/_committed_8", replaced, "lake/events", "has replaced"},
	} {
		inLake(t)
		if err := os.CopyFS("lake", fstest.MapFS{c.mark: {Data: []byte(c.text)}, "data/a.parquet": {}, "events/day=1/_committed_7": {}}); err != nil {
			t.Fatal(err)
		}
		if got, err := List(c.pattern); err != nil || (got.Versioned == "") != (c.want == "") || !strings.Contains(got.Versioned, c.want) {
			t.Errorf("%+v gave %q and %v", c, got.Versioned, err)
		}
	}
}
