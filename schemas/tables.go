package schemas

import (
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
)

// TableFormat is the version of the stored tables. Adding a column does not change it.
const TableFormat = 1

// TableFormatKey is the metadata key under which every Parquet file states its TableFormat.
const TableFormatKey = "acscflow.format"

// EventsTable has a row for each occurrence of an atom.
func EventsTable() *arrow.Schema {
	return tableOf(
		textColumn("id"), textColumn("recording"), textColumn("channel"), textColumn("model"),
		int32Column("atom"), int64Column("sample"), floatColumn("time_s"), timeColumn("timestamp"),
		floatColumn("amplitude"), floatColumn("score"), floatColumn("weight"), int64Column("dictionary_version"),
		textColumn("group"),
		measureColumn("onset_s"), measureColumn("duration_s"), measureColumn("peak_to_peak"), measureColumn("area"),
		measureColumn("rise_s"), measureColumn("decay_s"), measureColumn("frequency_hz"), measureColumn("fit"),
	)
}

// ActivationsTable has a row for each non-zero activation.
func ActivationsTable() *arrow.Schema {
	return tableOf(
		textColumn("recording"), textColumn("channel"), textColumn("model"),
		int32Column("atom"), int64Column("onset"), floatColumn("value"), int64Column("dictionary_version"),
	)
}

// WeightsTable has a row for each trial's core.
func WeightsTable() *arrow.Schema {
	return tableOf(
		textColumn("recording"), textColumn("channel"),
		int64Column("start"), int32Column("samples"), int32Column("stride"), floatColumn("rate_hz"),
		listColumn("weights", arrow.PrimitiveTypes.Float32),
		floatColumn("scale"), floatColumn("lambda"), floatColumn("energy"), floatColumn("residual_energy"),
		int64Column("dictionary_version"),
	)
}

// AtomsTable has a row for each atom of each version of a model's dictionary.
func AtomsTable() *arrow.Schema {
	return tableOf(
		textColumn("model"), int64Column("dictionary_version"), int32Column("atom"),
		floatColumn("rate_hz"), int32Column("peak_index"),
		listColumn("waveform", arrow.PrimitiveTypes.Float64), floatColumn("lambda"),
		textColumn("kind"), listColumn("whitening", arrow.PrimitiveTypes.Float64), listColumn("history", arrow.PrimitiveTypes.Float64),
	)
}

// PatternsTable has a row for each channel of each atom of a group, in each version of its dictionary.
func PatternsTable() *arrow.Schema {
	return tableOf(
		textColumn("model"), int64Column("dictionary_version"), int32Column("atom"),
		textColumn("channel"), int32Column("channel_index"), textColumn("unit"), floatColumn("rate_hz"), int32Column("peak_index"),
		listColumn("waveform", arrow.PrimitiveTypes.Float32), listColumn("whitening", arrow.PrimitiveTypes.Float32),
	)
}

// RecordingsTable has a row for each channel.
func RecordingsTable() *arrow.Schema {
	return tableOf(
		textColumn("recording"), textColumn("channel"), textColumn("model"),
		floatColumn("rate_hz"), floatColumn("fit_rate_hz"), textColumn("unit"),
		timeColumn("start_time"), textColumn("settings"), textColumn("group"),
	)
}

// GapsTable has a row for each stretch without usable signal.
func GapsTable() *arrow.Schema {
	return tableOf(
		textColumn("recording"), textColumn("channel"),
		int64Column("start"), int64Column("stop"), textColumn("reason"),
	)
}

// AnnotationsTable has a row for each labelled span or moment of a recording.
func AnnotationsTable() *arrow.Schema {
	return tableOf(textColumn("recording"), floatColumn("onset_s"), floatColumn("duration_s"), textColumn("label"))
}

func tableOf(columns ...arrow.Field) *arrow.Schema {
	metadata := arrow.NewMetadata([]string{TableFormatKey}, []string{strconv.Itoa(TableFormat)})
	return arrow.NewSchema(columns, &metadata)
}

func textColumn(name string) arrow.Field {
	return arrow.Field{Name: name, Type: arrow.BinaryTypes.String}
}

func int32Column(name string) arrow.Field {
	return arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Int32}
}

func int64Column(name string) arrow.Field {
	return arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Int64}
}

func floatColumn(name string) arrow.Field {
	return arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Float64}
}

func measureColumn(name string) arrow.Field {
	return arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Float64, Nullable: true}
}

func timeColumn(name string) arrow.Field {
	return arrow.Field{Name: name, Type: &arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: "UTC"}, Nullable: true}
}

// listColumn is variable in length even where rows agree: Arrow reads a fixed-size list back from Parquet as nulls.
func listColumn(name string, element arrow.DataType) arrow.Field {
	return arrow.Field{Name: name, Type: arrow.ListOf(element)}
}
