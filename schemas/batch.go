package schemas

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
)

// Frame is what the trials of a batch, and their results, have in common.
type Frame struct {
	Origin
	// Trials count samples at the fitting rate, RateHz × Up / Down.
	Up, Down   int64
	AtomLength int64  // in samples at the fitting rate
	Settings   string // a JSON object: flag name to value
	Final      bool   // the recording ended or stalled here
	// Published is the name that the chunks came under, if this is a later run of it, whose Recording differs.
	Published string
	// Family is the earlier recording whose dictionary codes this one, if it has none of its own.
	Family string
	// LowHz and HighHz are the cut-offs that show in the trials, or 0.
	LowHz, HighHz float64
}

// FamilyName returns the name of the recording whose dictionary codes the trials.
func (f *Frame) FamilyName() string { return cmp.Or(f.Family, f.Recording) }

// PublishedName returns the name on whose subjects the recording's chunks came, and its events go.
func (f *Frame) PublishedName() string { return cmp.Or(f.Published, f.Recording) }

// FitRateHz returns the rate of trials and atoms.
func (f *Frame) FitRateHz() float64 { return f.RateHz * float64(f.Up) / float64(f.Down) }

// TrialHead identifies a trial, and says what it accounts for.
type TrialHead struct {
	Channel, Unit string
	// The core is the part that this trial alone reports on. Recording, Channel and CoreStart identify the trial.
	CoreStart, CoreStop int64
	// After is where the channel's previous core stopped, which is before CoreStart across a long gap.
	After int64
	Scale float64 // the channel's robust scale, in its unit
	// Gaps holds start, stop (in the source's numbering) and a GapReason, for each stretch without signal.
	Gaps []int64
	// Clock holds anchors: a source sample, and by how many nanoseconds the samples from it on were taken later
	// than counting from StartTime says. The first also holds for earlier samples. Without any, counting is right.
	Clock []int64
	// Pauses holds the ends of the core at which unbroken signal was cut, since no more had come.
	Pauses []int64
	Membership
}

// GapReason says why a stretch has no usable signal.
type GapReason int64

// The reasons for a gap.
const (
	GapMissing GapReason = iota
	GapFlat
	GapClipped
	GapExcluded // left out on purpose
)

// String returns the reason as the gaps table spells it.
func (r GapReason) String() string {
	switch r {
	case GapFlat:
		return "flat"
	case GapClipped:
		return "clipped"
	case GapExcluded:
		return "excluded"
	default:
		return "missing"
	}
}

// Trial is a filtered, tapered window of one channel.
type Trial struct {
	TrialHead
	Start   int64     // the number of Samples[0]; negative at the start of a recording
	Samples []float32 // in the channel's unit
	Masked  []int64   // start and stop, from Samples[0], of each stretch with weight 0
	Noise   float64   // the channel's white-noise sd, in its unit
	Peers   int32     // how many channels its group has, or else how many outside groups have this rate
	// Surround is the energy beside a band of less than an octave, in equal parts of Samples. It is empty for any other band.
	Surround []float32
}

// Batch is the work that a fitter takes at once.
type Batch struct {
	Frame
	Trials []Trial
}

func headColumns[R any](head func(*R) *TrialHead) []wireColumn[R] {
	return []wireColumn[R]{
		wireString("channel", func(r *R) *string { return &head(r).Channel }),
		wireString("unit", func(r *R) *string { return &head(r).Unit }),
		wireScalar("core_start", func(r *R) *int64 { return &head(r).CoreStart }),
		wireScalar("core_stop", func(r *R) *int64 { return &head(r).CoreStop }),
		wireScalar("after", func(r *R) *int64 { return &head(r).After }),
		wireScalar("scale", func(r *R) *float64 { return &head(r).Scale }),
		wireList("gaps", func(r *R) *[]int64 { return &head(r).Gaps }),
		optional(wireList("clock", func(r *R) *[]int64 { return &head(r).Clock })),
		optional(wireList("pauses", func(r *R) *[]int64 { return &head(r).Pauses })),
		optional(wireString("group", func(r *R) *string { return &head(r).Group })),
		optional(wireScalar("member", func(r *R) *int32 { return &head(r).Member })),
		optional(wireScalar("members", func(r *R) *int32 { return &head(r).Members })),
	}
}

var trialColumns = slices.Concat(headColumns(func(t *Trial) *TrialHead { return &t.TrialHead }), []wireColumn[Trial]{
	wireScalar("start", func(t *Trial) *int64 { return &t.Start }),
	wireList("samples", func(t *Trial) *[]float32 { return &t.Samples }),
	wireList("masked", func(t *Trial) *[]int64 { return &t.Masked }),
	wireScalar("noise", func(t *Trial) *float64 { return &t.Noise }),
	wireScalar("peers", func(t *Trial) *int32 { return &t.Peers }),
	optional(wireList("surround", func(t *Trial) *[]float32 { return &t.Surround })),
})

// Encode returns the batch as an Arrow IPC stream, a row to a trial.
func (b *Batch) Encode() ([]byte, error) {
	return appendStream(nil, "trials", b.metadata(), trialColumns, b.Trials), nil
}

// DecodeBatch reads what [Batch.Encode] wrote.
func DecodeBatch(data []byte) (*Batch, error) {
	meta, trials, rest, err := readStream(data, "trials", trialColumns)
	if err != nil {
		return nil, err
	}
	return finish(&Batch{Frame: meta.frame(), Trials: trials}, meta, rest)
}

func (f *Frame) metadata() map[string]string {
	metadata := f.Origin.metadata()
	metadata["up"], metadata["down"] = formatInt(f.Up), formatInt(f.Down)
	metadata["atom_length"] = formatInt(f.AtomLength)
	metadata["settings"] = f.Settings
	metadata["low_hz"], metadata["high_hz"] = formatFloat(f.LowHz), formatFloat(f.HighHz)
	metadata["final"] = strconv.FormatBool(f.Final)
	if f.Published != "" {
		metadata["published"], metadata["family"] = f.Published, f.Family
	}
	return metadata
}

func (m *metadataReader) frame() Frame {
	f := Frame{
		Origin:     m.origin(),
		Up:         m.integer("up"),
		Down:       m.integer("down"),
		AtomLength: m.integer("atom_length"),
		Settings:   m.values["settings"],
		Final:      m.flag("final"),
		Published:  m.values["published"],
		Family:     m.values["family"],
	}
	f.LowHz, f.HighHz = m.cutOff("low_hz", "highpass", &f), m.cutOff("high_hz", "lowpass", &f)
	return f
}

// cutOff takes a frequency from the settings, if a message of the first release has it nowhere else.
func (m *metadataReader) cutOff(key, flag string, f *Frame) float64 {
	text, stated := m.values[key]
	if !stated {
		var settings map[string]string
		_ = json.Unmarshal([]byte(f.Settings), &settings) // another segmenter's may state no band
		text = settings[flag]
	}
	if hz, err := strconv.ParseFloat(text, 64); err == nil && hz > 0 && hz < f.FitRateHz()/2 {
		return hz
	}
	return 0
}

func (f *Frame) validate() error {
	if f.Up < 1 || f.Down < 1 || f.AtomLength < 1 || f.AtomLength > 1<<16 {
		return errors.New("the resampling ratio or the atom length is out of range")
	}
	return errors.Join(f.Origin.validate(), checkRate(f.FitRateHz()), checkName("recording", f.PublishedName()), checkName("recording", f.FamilyName()))
}

func (h *TrialHead) validate() error {
	if h.After < 0 || h.After > h.CoreStart || h.CoreStart >= h.CoreStop || h.CoreStop-h.CoreStart > 1<<24 {
		return fmt.Errorf("the core [%d, %d) is out of range", h.CoreStart, h.CoreStop)
	}
	if len(h.Gaps)%3 != 0 || len(h.Clock)%2 != 0 || !allFinite(h.Scale) || h.Scale < 0 {
		return errors.New("a trial's gaps, clock or scale are malformed")
	}
	return errors.Join(checkName("channel", h.Channel), checkSamples(h.CoreStop), h.Membership.validate())
}

func (b *Batch) validate() error {
	if len(b.Trials) == 0 {
		return errors.New("the batch has no trials")
	}
	for i := range b.Trials {
		if err := b.Trials[i].validate(b.AtomLength); err != nil {
			return fmt.Errorf("trial %d: %w", i, err)
		}
	}
	return cmp.Or(b.validateGroups(), b.Frame.validate())
}

func (t *Trial) validate(atomLength int64) error {
	if err := errors.Join(t.TrialHead.validate(), checkSamples(t.Start)); err != nil {
		return err
	}
	length := int64(len(t.Samples))
	if t.CoreStart < t.Start || t.CoreStop > t.Start+length || length < atomLength {
		return errors.New("its samples do not cover its core and an atom")
	}
	if len(t.Masked)%2 != 0 || !slices.IsSorted(t.Masked) || len(t.Masked) > 0 && (t.Masked[0] < 0 || slices.Max(t.Masked) > length) {
		return errors.New("its masked stretches are out of order or range")
	}
	if t.Peers < 1 || t.Noise < 0 || !allFinite(t.Noise) || !allFinite(t.Samples...) || !allFinite(t.Surround...) {
		return errors.New("it holds a number that is out of range or not finite")
	}
	return nil
}
