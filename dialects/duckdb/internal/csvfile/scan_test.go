package csvfile

import (
	"encoding/csv"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

// The file is cut into many blocks, some of them next to a line break inside quotes.
func TestScanFindsEveryRowOfALongFile(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, crlf := range []bool{false, true} {
		var text strings.Builder
		writer := csv.NewWriter(&text)
		writer.UseCRLF = crlf
		rows := [][]string{{"n", "note"}}
		for i := range 200_000 {
			rows = append(rows, []string{strconv.Itoa(i), []string{"a", "b,\n\"c\"", "\n1,2\n", ""}[random.IntN(4)]})
		}
		if err := writer.WriteAll(rows); err != nil {
			t.Fatal(err)
		}
		line := strings.Count(text.String(), "\n") + 1
		facts, err := Scan(t.Context(), "a.csv", strings.NewReader(text.String()+"0.5,"), Dialect{})
		if err != nil || facts.Rows != 200_001 || facts.MixesLineEnds() {
			t.Fatalf("%+v %v", facts, err)
		}
		if n := facts.Columns[0]; n.Choose(true).Type != Double || n.Finest.Line != line {
			t.Errorf("%+v, want a fraction on line %d", n, line)
		}
	}
}

func TestWhatAProgramPrintsOfADoubleIsNotRounded(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 2000 {
		f := random.NormFloat64() * []float64{1e-9, 1, 1e9}[random.IntN(3)]
		for _, printed := range []string{strconv.FormatFloat(f, 'f', -1, 64), strconv.FormatFloat(f, 'g', 17, 64), strconv.FormatFloat(f, 'e', 18, 64)} {
			if s := shapeOf([]byte(printed), 0); s.rounds || s.form != fraction {
				t.Fatalf("%s is %+v", printed, s)
			}
		}
	}
	for _, exact := range []string{"9007199254740993", "12345678901234567.89", "0.12345678901234567891", "1.5e-999"} {
		if !shapeOf([]byte(exact), 0).rounds {
			t.Error(exact, "would be read as a DOUBLE")
		}
	}
}
