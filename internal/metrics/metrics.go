// Package metrics serves a process's Prometheus metrics and its health.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// The metrics. Each process reports all of them; those of other stages stay at 0.
var (
	SamplesIngested    = counter("samples_ingested_total", "Samples published, over all channels.")
	SamplesDropped     = counter("samples_dropped_total", "Live samples dropped because the pipeline was behind.")
	TrialsCut          = counter("trials_cut_total", "Trials published by the segmenter.")
	TrialsCoded        = counter("trials_coded_total", "Trials coded by the fitter.")
	CodingSeconds      = counter("coding_seconds_total", "Time spent coding trials.")
	Folds              = counter("dictionary_updates_total", "Dictionary versions that this fitter stored.")
	FoldConflicts      = counter("dictionary_conflicts_total", "Dictionary updates that lost the race to another fitter.")
	TrialsStored       = counter("trials_stored_total", "Trials that the sink took for the first time.")
	TrialsRepeated     = counter("trials_repeated_total", "Trials that the sink had already.")
	SamplesUncoded     = counter("samples_uncoded_total", "Samples that the sink found were never coded, and wrote to gaps.")
	Events             = counter("events_total", "Events that the sink took.")
	Commits            = counter("commits_total", "Commits of Parquet files.")
	CommitFailures     = counter("commit_failures_total", "Commits that failed and will be repeated.")
	Compactions        = counter("compactions_total", "Sub-folders whose Parquet files were merged.")
	CompactionFailures = counter("compaction_failures_total", "Merges that failed and will be repeated.")
	DeadLetters        = counter("dead_letters_total", "Messages moved to the dead letters.")
	BlockedSeconds     = counter("blocked_seconds_total", "Time spent waiting for room in the next queue.")

	Recordings = promauto.NewGauge(prometheus.GaugeOpts{Namespace: "acscflow", Name: "recordings", Help: "Recordings that this segmenter owns."})
)

func counter(name, help string) prometheus.Counter {
	return promauto.NewCounter(prometheus.CounterOpts{Namespace: "acscflow", Name: name, Help: help})
}
