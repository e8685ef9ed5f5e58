// Package pipeline holds the four stages that take a sample from a file to Parquet:
//
//	Ingest ─ acsc.raw ─▶ Segmenter ─ acsc.trials ─▶ Fitter × N ─ acsc.results ─▶ Sink
//
// Each stage acks its input only once its output is safe, and repeats work after a crash.
// Repeats are recognised by their position in the signal, so every trial is stored once.
//
// The stages are configured with this module's internal types, and are run by its commands.
// Other programs join a pipeline through the subjects and messages of package schemas.
package pipeline
