package sinks_test

import (
	"encoding/csv"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pilotdb/pilotdb/internal/rowset"
	"github.com/pilotdb/pilotdb/sinks"
)

func TestCSVText(t *testing.T) {
	columns := []rowset.Column{{Name: "=a", Type: text}, {Name: "", Type: decimalOf(5, 2)}}
	rows := [][]rowset.Value{
		texts("=1+1", "-1.50"), texts(" @x", "2.00"), texts("-5", "0.00"), texts("x;=1", "0.00"), {{}, null}, {null, null},
	}
	for want, options := range map[string]sinks.CSVOptions{
		"'=a,\"\"\n'=1+1,-1.50\n' @x,2.00\n'-5,0.00\n\"x;=1\",0.00\n\"\",\n,\n":                 {},
		"\ufeff=a\t\"\"\n=1+1\t-1.50\n\" @x\"\t2.00\n-5\t0.00\n\"x;=1\"\t0.00\n\"\"\t\n\t\n":    {Delimiter: '\t', BOM: true, KeepFormulas: true},
		"'=a.\"\"\n'=1+1.\"-1.50\"\n' @x.\"2.00\"\n'-5.\"0.00\"\n\"x;=1\".\"0.00\"\n\"\".\n.\n": {Delimiter: '.'},
	} {
		var out strings.Builder
		must(t, asCSV(options).write(&out, columns, rows))
		same(t, []string{out.String()}, want)
	}
}

func TestCSVRefusesAnUnusableDelimiter(t *testing.T) {
	for _, delimiter := range []rune{'"', '\n', '\r', -1} {
		_, err := sinks.NewCSV(io.Discard, nil, sinks.CSVOptions{Delimiter: delimiter})
		failsWith(t, err, "delimiter")
	}
}

func TestCSVRoundTripsAnyText(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	alphabet := []rune("a\"',;|\t\n =é→")
	word := func() string {
		letters := make([]rune, random.IntN(6))
		for i := range letters {
			letters[i] = alphabet[random.IntN(len(alphabet))]
		}
		return string(letters)
	}
	for range 1000 {
		header, row := []string{word(), word()}, []string{word(), word()}
		delimiter := []rune(",;|\t→a")[random.IntN(6)]
		var out strings.Builder
		must(t, asCSV(sinks.CSVOptions{Delimiter: delimiter, KeepFormulas: true}).write(&out,
			[]rowset.Column{{Name: header[0]}, {Name: header[1]}}, [][]rowset.Value{texts(row...)}))
		reader := csv.NewReader(strings.NewReader(out.String()))
		reader.Comma = delimiter
		records, err := reader.ReadAll()
		must(t, err)
		same(t, records[0], header...)
		same(t, records[1], row...)
	}
}
