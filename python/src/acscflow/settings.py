"""The settings, which are the program's flags. One that is left out, or None, has the program's default.

`acscflow run --help` shows the defaults. python/tools/settings.py writes this file.
"""

import os
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TypeAlias, TypedDict

Path: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | int | Sequence[str | int]
Duration: TypeAlias = float | str | timedelta
"""Seconds, or text such as "250ms". For a length, an int counts samples."""


class RunSettings(TypedDict, total=False):
    """The settings of `run` and `Result.apply`: the flags of `acscflow run`.

    alpha: tail index of the noise, in (0, 2]: lower is more robust, 2 is plain CSC
    annotations: files of labelled spans, by path or glob: BIDS events.tsv, MNE's text, a CSV of onset, duration and label, or a
        hypnogram
    atom_length: length of a waveform, such as 0.5s or 250ms; a bare integer counts samples
    atom_solver: name of the atom solver: gradient, dual or dual-joint
    atoms: largest number of atoms that are awake
    background: model of the noise: auto learns its colour, white is as published
    causal: filter without waiting for future samples, which bends the shapes
    channels: channels to use: a list of names, globs or indices
    chunk: most samples of a channel in one message; changes no result
    dictionary: start from the atoms at path: an earlier output folder or an .npy
    dtype: sample type of headerless binary, such as int16, float32 or int16be
    epochs: the rows of an array are separate stretches of one channel
    estep: how weights are found: exact, or mcmc as published
    exclude: leave out the spans of annotations with these labels, by name or glob
    exclude_window: leave out these windows of every sweep or epoch, counted from its start, such as 0-250ms
    fitters: number of fitters, which share the cores; one uses them all, and is repeatable bit for bit
    follow: keep reading a file that is still being written
    follow_timeout: end once a followed file has not grown for this long
    freeze: keep the starting atoms, whitening and λ
    group: channels that an atom spans: all, the size of consecutive blocks, or names such as 'Fp*,F3'; repeat it for several
        groups
    half_life: signal after which the atoms have half forgotten the past
    highpass: high-pass cut-off in Hz; 0 for none
    hypnogram_epoch: how long each line of a hypnogram lasts
    inverse_variance: start the weights from each trial's inverse variance
    keep_going: skip a bad file, list it, and exit with 1 at the end
    lambda_: absolute sparsity penalty, in the channel's unit; overrides `reg`
    listen: let tail, watch and subscribers connect at [HOST:]PORT
    lowpass: low-pass cut-off in Hz
    mcmc_burn_in: steps to discard
    mcmc_iterations: Metropolis-Hastings steps per E-step
    metrics: serve /metrics and /healthz at [HOST:]PORT; loopback unless a host is given
    model: name of a dictionary that all recordings share
    n_channels: number of interleaved channels in headerless binary
    no_report: leave out report.html
    noise_scale: fixed noise scale, in the channel's unit
    notch: mains frequency in Hz, removed with its harmonics
    on_overrun: what to do when standard input outruns the pipeline: wait, or drop and record a gap
    out: folder for the results
    per_channel: learn a dictionary for each channel
    preset: band, rate and atom length for a kind of signal:   auto       found by a survey; the default of run, unless those or
        a `dictionary` are given   none       from 1 Hz       500ms   breaths    0.05 to 2 Hz    6s     breaths   ecg        1
        to 40 Hz      500ms  heartbeats   eeg        1 to 40 Hz      1s     spikes, blinks and rhythms on the scalp   emg
        20 to 3000 Hz   16ms   motor units   fetal      20 to 100 Hz    100ms  a mother's and a child's heart, with `group` all
        lfp        from 1 Hz       250ms  rhythms and transients of field potentials   psc        1 to 1500 Hz    40ms
        synaptic currents   pulse      0.3 to 15 Hz    1s     pulse waves   ripples    80 to 250 Hz    150ms  hippocampal
        ripples   slow-waves 0.15 to 10 Hz   2s     slow waves of sleep   spikes     300 to 6000 Hz  3ms    action potentials
        spindles   11 to 16 Hz     1s     sleep spindles
    rank: number of spatial patterns in an atom of a `group`, each with its own waveform
    realtime: replay at the recording's true speed
    recording: name of the recording in tables and subjects
    reference: what to subtract: average, bipolar (each from the one before), a channel, or pairs as in F3:C3,C3:P3
    reg: λ as a share of a typical trial's largest correlation
    resample: rate to fit at, in Hz
    restarts: number of starts to compare
    resume: go on in a folder that an interrupted run left, or add files to a finished one
    roll_every: longest that results wait for their Parquet files
    roll_size: most results that wait for their files, by their size in memory
    seed: number that seeds every random choice
    seeding: how atoms start: recurrence, or noise as published
    series: name of the array or series to read, in a file of several (inspect lists them)
    solver: name of the activation solver: workset, lbfgsb, ista or fista
    stall: silence after which a live channel's last trial is cut
    start: where to start, such as 90, 1m30s or 00:01:30; times still count from the file's start
    start_time: clock time of the first sample, in RFC 3339, or now for when it arrives
    stop: where to stop
    stored_stall: the same for a file whose sender has gone without ending it
    threshold: least score of an event, in standard deviations of the noise around it
    time_axis: axis of a 2-D array that counts samples: rows or columns
    trial_length: length of a trial's core, about 20 atoms; shorter brings events sooner
    unit: unit of channels that state none, such as uV
    warm_up: signal that a stream's first dictionary is learnt from
    weight_stride: samples per stored weight
    """

    alpha: float | None
    annotations: Path | Sequence[Path] | None
    atom_length: Duration | None
    atom_solver: str | None
    atoms: int | None
    background: str | None
    causal: bool | None
    channels: Names | None
    chunk: int | None
    dictionary: Path | None
    dtype: str | None
    epochs: bool | None
    estep: str | None
    exclude: Names | None
    exclude_window: Names | None
    fitters: int | None
    follow: bool | None
    follow_timeout: Duration | None
    freeze: bool | None
    group: str | int | Sequence[str | Sequence[str]] | None
    half_life: Duration | None
    highpass: float | str | None
    hypnogram_epoch: Duration | None
    inverse_variance: bool | None
    keep_going: bool | None
    lambda_: float | None
    listen: int | str | None
    lowpass: float | str | None
    mcmc_burn_in: int | None
    mcmc_iterations: int | None
    metrics: int | str | None
    model: str | None
    n_channels: int | None
    no_report: bool | None
    noise_scale: float | None
    notch: float | str | None
    on_overrun: str | None
    out: Path | None
    per_channel: bool | None
    preset: str | None
    rank: int | None
    realtime: bool | None
    recording: str | None
    reference: str | None
    reg: float | None
    resample: float | str | None
    restarts: int | None
    resume: bool | None
    roll_every: Duration | None
    roll_size: int | str | None
    seed: int | None
    seeding: str | None
    series: str | None
    solver: str | None
    stall: Duration | None
    start: Duration | None
    start_time: datetime | str | None
    stop: Duration | None
    stored_stall: Duration | None
    threshold: float | None
    time_axis: str | None
    trial_length: Duration | None
    unit: str | None
    warm_up: Duration | None
    weight_stride: int | None


class PublishSettings(TypedDict, total=False):
    """The settings of `publish`: the flags of `acscflow ingest`.

    alpha: tail index of the noise, in (0, 2]: lower is more robust, 2 is plain CSC
    atom_length: length of a waveform, such as 0.5s or 250ms; a bare integer counts samples
    atom_solver: name of the atom solver: gradient, dual or dual-joint
    atoms: largest number of atoms that are awake
    background: model of the noise: auto learns its colour, white is as published
    causal: filter without waiting for future samples, which bends the shapes
    channels: channels to use: a list of names, globs or indices
    chunk: most samples of a channel in one message; changes no result
    dictionary: start from the atoms at path: an earlier output folder or an .npy
    dtype: sample type of headerless binary, such as int16, float32 or int16be
    epochs: the rows of an array are separate stretches of one channel
    estep: how weights are found: exact, or mcmc as published
    events_age: how long events are kept for replay
    events_size: most events kept for replay
    failover: silence after which a process's work goes to another
    follow: keep reading a file that is still being written
    follow_timeout: end once a followed file has not grown for this long
    freeze: keep the starting atoms, whitening and λ
    group: channels that an atom spans: all, the size of consecutive blocks, or names such as 'Fp*,F3'; repeat it for several
        groups
    half_life: signal after which the atoms have half forgotten the past
    highpass: high-pass cut-off in Hz; 0 for none
    inverse_variance: start the weights from each trial's inverse variance
    lambda_: absolute sparsity penalty, in the channel's unit; overrides `reg`
    lowpass: low-pass cut-off in Hz
    mcmc_burn_in: steps to discard
    mcmc_iterations: Metropolis-Hastings steps per E-step
    metrics: serve /metrics and /healthz at [HOST:]PORT; loopback unless a host is given
    model: name of a dictionary that all recordings share
    n_channels: number of interleaved channels in headerless binary
    nats: URL of the broker, or several with commas; may hold user:password@ or token@
    nats_ca: file of the authority that signed the broker's certificate
    nats_cert: client certificate file
    nats_creds: NATS credentials file
    nats_key: client key file
    noise_scale: fixed noise scale, in the channel's unit
    notch: mains frequency in Hz, removed with its harmonics
    on_overrun: what to do when standard input outruns the pipeline: wait, or drop and record a gap
    per_channel: learn a dictionary for each channel
    preset: band, rate and atom length for a kind of signal:   auto       found by a survey; the default of run, unless those or
        a `dictionary` are given   none       from 1 Hz       500ms   breaths    0.05 to 2 Hz    6s     breaths   ecg        1
        to 40 Hz      500ms  heartbeats   eeg        1 to 40 Hz      1s     spikes, blinks and rhythms on the scalp   emg
        20 to 3000 Hz   16ms   motor units   fetal      20 to 100 Hz    100ms  a mother's and a child's heart, with `group` all
        lfp        from 1 Hz       250ms  rhythms and transients of field potentials   psc        1 to 1500 Hz    40ms
        synaptic currents   pulse      0.3 to 15 Hz    1s     pulse waves   ripples    80 to 250 Hz    150ms  hippocampal
        ripples   slow-waves 0.15 to 10 Hz   2s     slow waves of sleep   spikes     300 to 6000 Hz  3ms    action potentials
        spindles   11 to 16 Hz     1s     sleep spindles
    queue_size: most data that waits between two stages
    rank: number of spatial patterns in an atom of a `group`, each with its own waveform
    realtime: replay at the recording's true speed
    recording: name of the recording in tables and subjects
    reference: what to subtract: average, bipolar (each from the one before), a channel, or pairs as in F3:C3,C3:P3
    reg: λ as a share of a typical trial's largest correlation
    replicas: copies of each stream in a cluster
    resample: rate to fit at, in Hz
    restarts: number of starts to compare
    seed: number that seeds every random choice
    seeding: how atoms start: recurrence, or noise as published
    series: name of the array or series to read, in a file of several (inspect lists them)
    solver: name of the activation solver: workset, lbfgsb, ista or fista
    start: where to start, such as 90, 1m30s or 00:01:30; times still count from the file's start
    start_time: clock time of the first sample, in RFC 3339, or now for when it arrives
    stop: where to stop
    threshold: least score of an event, in standard deviations of the noise around it
    time_axis: axis of a 2-D array that counts samples: rows or columns
    trial_length: length of a trial's core, about 20 atoms; shorter brings events sooner
    unit: unit of channels that state none, such as uV
    warm_up: signal that a stream's first dictionary is learnt from
    weight_stride: samples per stored weight
    """

    alpha: float | None
    atom_length: Duration | None
    atom_solver: str | None
    atoms: int | None
    background: str | None
    causal: bool | None
    channels: Names | None
    chunk: int | None
    dictionary: Path | None
    dtype: str | None
    epochs: bool | None
    estep: str | None
    events_age: Duration | None
    events_size: int | str | None
    failover: Duration | None
    follow: bool | None
    follow_timeout: Duration | None
    freeze: bool | None
    group: str | int | Sequence[str | Sequence[str]] | None
    half_life: Duration | None
    highpass: float | str | None
    inverse_variance: bool | None
    lambda_: float | None
    lowpass: float | str | None
    mcmc_burn_in: int | None
    mcmc_iterations: int | None
    metrics: int | str | None
    model: str | None
    n_channels: int | None
    nats: str | None
    nats_ca: Path | None
    nats_cert: Path | None
    nats_creds: Path | None
    nats_key: Path | None
    noise_scale: float | None
    notch: float | str | None
    on_overrun: str | None
    per_channel: bool | None
    preset: str | None
    queue_size: int | str | None
    rank: int | None
    realtime: bool | None
    recording: str | None
    reference: str | None
    reg: float | None
    replicas: int | None
    resample: float | str | None
    restarts: int | None
    seed: int | None
    seeding: str | None
    series: str | None
    solver: str | None
    start: Duration | None
    start_time: datetime | str | None
    stop: Duration | None
    threshold: float | None
    time_axis: str | None
    trial_length: Duration | None
    unit: str | None
    warm_up: Duration | None
    weight_stride: int | None


class SubscribeSettings(TypedDict, total=False):
    """The settings of `subscribe`: the flags of `acscflow tail`.

    atom: only these atoms, by number
    channel: only the channel with this name
    label: only the atoms with these names
    min_score: only events with at least this score
    min_weight: only events with at least this weight
    nats: URL of the broker, or several with commas; may hold user:password@ or token@
    nats_ca: file of the authority that signed the broker's certificate
    nats_cert: client certificate file
    nats_creds: NATS credentials file
    nats_key: client key file
    no_wait: end after the replay
    recording: only the recording with this name
    replay: begin with the oldest event that the broker has kept
    triggers: print the firings of triggers instead of events
    """

    atom: int | Sequence[int] | None
    channel: str | None
    label: Names | None
    min_score: float | None
    min_weight: float | None
    nats: str | None
    nats_ca: Path | None
    nats_cert: Path | None
    nats_creds: Path | None
    nats_key: Path | None
    no_wait: bool | None
    recording: str | None
    replay: bool | None
    triggers: bool | None


class TriggerSettings(TypedDict, total=False):
    """The settings of `trigger`: the flags of `acscflow trigger`.

    atom: fire only for these atoms, by number
    channels: channels to use: a list of names, globs or indices
    chunk: most samples of a channel in one message; changes no result
    dtype: sample type of headerless binary, such as int16, float32 or int16be
    epochs: the rows of an array are separate stretches of one channel
    follow: keep reading a file that is still being written
    follow_timeout: end once a followed file has not grown for this long
    from_recording: name of the recording to calibrate on, in a folder of several
    label: fire only for the atoms with these names
    level: score that fires: lower is earlier, with more false firings
    max_delay: pass over a live source's firing that would be later than this
    n_channels: number of interleaved channels in headerless binary
    nats: URL of the broker, or several with commas; may hold user:password@ or token@
    nats_ca: file of the authority that signed the broker's certificate
    nats_cert: client certificate file
    nats_creds: NATS credentials file
    nats_key: client key file
    on_overrun: what to do when standard input outruns the pipeline: wait, or drop and record a gap
    realtime: replay at the recording's true speed
    recording: name of the recording in tables and subjects
    reference: what to subtract: average, bipolar (each from the one before), a channel, or pairs as in F3:C3,C3:P3
    refractory: least time between a channel's firings
    series: name of the array or series to read, in a file of several (inspect lists them)
    start: where to start, such as 90, 1m30s or 00:01:30; times still count from the file's start
    start_time: clock time of the first sample, in RFC 3339, or now for when it arrives
    stop: where to stop
    time_axis: axis of a 2-D array that counts samples: rows or columns
    unit: unit of channels that state none, such as uV
    """

    atom: int | Sequence[int] | None
    channels: Names | None
    chunk: int | None
    dtype: str | None
    epochs: bool | None
    follow: bool | None
    follow_timeout: Duration | None
    from_recording: str | None
    label: Names | None
    level: float | None
    max_delay: Duration | None
    n_channels: int | None
    nats: str | None
    nats_ca: Path | None
    nats_cert: Path | None
    nats_creds: Path | None
    nats_key: Path | None
    on_overrun: str | None
    realtime: bool | None
    recording: str | None
    reference: str | None
    refractory: Duration | None
    series: str | None
    start: Duration | None
    start_time: datetime | str | None
    stop: Duration | None
    time_axis: str | None
    unit: str | None


# The settings whose flags have a spelling of their own.
FLAG_TYPES = {
    "atom_length": "length",
    "channels": "stringSlice",
    "events_age": "duration",
    "exclude_window": "stringSlice",
    "failover": "duration",
    "follow_timeout": "duration",
    "half_life": "duration",
    "hypnogram_epoch": "time",
    "label": "stringSlice",
    "max_delay": "duration",
    "refractory": "duration",
    "roll_every": "duration",
    "stall": "duration",
    "start": "time",
    "stop": "time",
    "stored_stall": "duration",
    "trial_length": "length",
    "warm_up": "duration",
}
