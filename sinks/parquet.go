package sinks

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/thrift/lib/go/thrift"
	"github.com/xitongsys/parquet-go/marshal"
	"github.com/xitongsys/parquet-go/parquet"
	"github.com/xitongsys/parquet-go/writer"

	"github.com/pilotdb/pilotdb/internal/decimalfit"
	"github.com/pilotdb/pilotdb/internal/rowset"
)

// ParquetOptions are the choices for [NewParquet]. The zero value is the default.
type ParquetOptions struct {
	// Compression is snappy (the default), zstd, gzip or none.
	Compression string
	// Metadata becomes the file's key-value metadata.
	Metadata map[string]string
	// Portable keeps to what Spark reads. Timestamps lose their digits beyond microseconds; UUIDs,
	// times and decimals of more than 38 digits become strings; names differ by more than case.
	Portable bool
}

var codecs = map[string]parquet.CompressionCodec{
	"snappy": parquet.CompressionCodec_SNAPPY,
	"zstd":   parquet.CompressionCodec_ZSTD,
	"gzip":   parquet.CompressionCodec_GZIP,
	"none":   parquet.CompressionCodec_UNCOMPRESSED,
}

// These bound the memory in use. The library's own limits count neither NULLs nor the cost of
// boxing a value, and guess the size of a row from earlier ones.
const (
	batchBytes    = 4 << 20  // rows waiting to be encoded
	cellBytes     = 48       // what a waiting value costs, besides its text
	rowGroupBytes = 16 << 20 // encoded pages waiting to be written
	rowGroupRows  = 1 << 20
	pageBytes     = 1 << 20
)

// NewParquet returns a Writer of a Parquet file whose schema depends on the columns alone. A value
// that its Parquet type cannot hold is an error.
func NewParquet(w io.Writer, columns []rowset.Column, options ParquetOptions) (Writer, error) {
	codec, ok := codecs[cmp.Or(options.Compression, "snappy")]
	if !ok {
		return nil, fmt.Errorf("unknown Parquet compression %q; write snappy, zstd, gzip or none", options.Compression)
	}
	if len(columns) == 0 {
		return nil, errors.New("the result has no columns, and a Parquet file needs at least one")
	}
	p := &parquetWriter{out: bufio.NewWriterSize(w, 64<<10), columns: columns, names: distinctNames(columns, options.Portable)}
	typeOf := parquetType
	if options.Portable {
		typeOf = portableType
	}
	schema := []*parquet.SchemaElement{{
		Name:           "Schema",
		NumChildren:    new(int32(len(columns))),
		RepetitionType: new(parquet.FieldRepetitionType_REQUIRED),
	}}
	for i, column := range columns {
		element, encode := typeOf(column.Type)
		// The library mangles names, and corrupts the file when two come out alike. It sees only
		// these; the real ones go into the footer.
		element.Name = "C" + strconv.Itoa(i)
		element.RepetitionType = new(parquet.FieldRepetitionType_OPTIONAL)
		schema, p.encoders = append(schema, element), append(p.encoders, encode)
		p.statistics = append(p.statistics, statistics{signed: element.IsSetPrecision()})
	}
	var err error
	if p.file, err = writer.NewParquetWriterFromWriter(p.out, schema, 1); err != nil {
		return nil, err
	}
	p.file.MarshalFunc = marshal.MarshalCSV
	p.file.CompressionType, p.file.PageSize, p.file.RowGroupSize = codec, pageBytes, rowGroupBytes
	for _, info := range p.file.SchemaHandler.Infos {
		// Its statistics miss NULLs and misorder NaN, and readers skip rows by them, so we keep our own.
		info.OmitStats = true
	}
	for _, key := range slices.Sorted(maps.Keys(options.Metadata)) {
		p.file.Footer.KeyValueMetadata = append(p.file.Footer.KeyValueMetadata,
			&parquet.KeyValue{Key: key, Value: new(options.Metadata[key])})
	}
	return &checked{format: p, columns: len(columns)}, nil
}

type parquetWriter struct {
	out      *bufio.Writer
	file     *writer.ParquetWriter
	columns  []rowset.Column
	names    []string
	encoders []encoder
	// statistics belong to the row group that is being filled.
	statistics []statistics
	rows       int64
	waiting    int // bytes in the batch
}

func (p *parquetWriter) Write(row []rowset.Value) error {
	p.rows++
	record := make([]any, len(row))
	for i, v := range row {
		p.waiting += cellBytes + len(v.Text)
		if v.Null {
			p.statistics[i].add(nil)
			continue
		}
		var err error
		if t := p.columns[i].Type; t.Kind == rowset.Decimal && t.Precision == 0 {
			v.Text, err = decimalfit.Round(row, i, p.columns[i].Role, bareType)
		}
		if err == nil {
			record[i], err = p.encoders[i](v)
		}
		if err != nil {
			return fmt.Errorf("cannot write row %d of column %q to Parquet: %w", p.rows, p.names[i], err)
		}
		p.statistics[i].add(record[i])
	}
	p.file.Objs = append(p.file.Objs, record)
	if p.waiting < batchBytes {
		return nil
	}
	p.waiting = 0
	return p.flush(p.file.NumRows >= rowGroupRows)
}

// flush encodes the waiting rows. The library also ends the row group unasked, once it is full.
func (p *parquetWriter) flush(endGroup bool) error {
	before := len(p.file.Footer.RowGroups)
	if err := p.file.Flush(endGroup); err != nil || len(p.file.Footer.RowGroups) == before {
		return err
	}
	for i, chunk := range p.file.Footer.RowGroups[before].Columns {
		chunk.MetaData.Statistics = p.statistics[i].footer()
		p.statistics[i] = statistics{signed: p.statistics[i].signed}
	}
	return nil
}

func (p *parquetWriter) Close() error {
	if err := p.flush(true); err != nil {
		return err
	}
	footer := p.file.Footer
	footer.Schema[0].Name = "schema"
	for i, name := range p.names {
		footer.Schema[i+1].Name = name
		// Without a declared order, readers must ignore a column's minimum and maximum.
		footer.ColumnOrders = append(footer.ColumnOrders, &parquet.ColumnOrder{TYPE_ORDER: &parquet.TypeDefinedOrder{}})
		for _, group := range footer.RowGroups {
			group.Columns[i].MetaData.PathInSchema = []string{name}
		}
	}
	// The library's WriteStop would add page indexes with empty bounds and wrong page sizes, by
	// which Spark and Trino would skip rows that match a filter.
	serializer := thrift.NewTSerializer()
	serializer.Protocol = thrift.NewTCompactProtocolConf(serializer.Transport, nil)
	tail, err := serializer.Write(context.Background(), footer)
	if err != nil {
		return err
	}
	tail = append(binary.LittleEndian.AppendUint32(tail, uint32(len(tail))), "PAR1"...)
	if _, err := p.out.Write(tail); err != nil {
		return err
	}
	return p.out.Flush()
}

// distinctNames keeps every name that Parquet can. Readers find a column by its name, so an empty
// one becomes column_N and a repeat gains a number. With ignoreCase, Total repeats total.
func distinctNames(columns []rowset.Column, ignoreCase bool) []string {
	taken, seen := map[string]bool{}, map[string]bool{}
	for _, column := range columns {
		taken[strings.ToLower(column.Name)] = true
	}
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
		key := column.Name
		if ignoreCase {
			key = strings.ToLower(key)
		}
		if column.Name == "" || seen[key] {
			base := cmp.Or(column.Name, "column_"+strconv.Itoa(i+1))
			names[i] = base
			for n := 2; taken[strings.ToLower(names[i])]; n++ {
				names[i] = base + "_" + strconv.Itoa(n)
			}
			taken[strings.ToLower(names[i])] = true
		}
		seen[key] = true
	}
	return names
}
