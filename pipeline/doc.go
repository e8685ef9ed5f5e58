// Package pipeline runs acscflow's four stages inside a program of your own:
//
//	Ingest ─ acsc.raw ─▶ Segmenter ─ acsc.trials ─▶ Fitter × N ─ acsc.results ─▶ Sink
//
// An [Input] is a [File], or a [Stream] with your own [Source] of samples. A [Sink] stores Parquet tables in its
// Dir, hands its [Findings] to your Handle function, or does both. Zero [Settings] are the program's defaults.
//
// Package [github.com/acscflow/acscflow/pipeline/inprocess] runs all four stages at once, and needs no broker.
// [Broker.Serve] runs one stage, from [NewIngest], [NewSegmenter], [NewFitter] or a Sink literal, beside others
// that may be acscflow's own commands. These functions fill in a stage's fields of internal types. The rest are
// yours to set.
//
// Each stage acks its input only once its output is safe, and repeats work after a crash. Repeats are recognised by
// their position in the signal, so the tables hold every trial once.
//
// The stages log to the zerolog logger of their context, and are silent without one. Errors name a setting by its flag.
package pipeline
