package schemas

import (
	"errors"
	"fmt"
	"slices"
)

// Result is coded trials, with the dictionary that coded them.
type Result struct {
	Frame
	Model             string
	DictionaryVersion int64
	Lambda            float64 // the dictionary's, in units of a channel's scale
	Atoms             []ResultAtom
	Trials            []CodedTrial
	Channels          []ResultChannel // if the trials are a group's
}

// ResultAtom is one atom of a result's dictionary.
type ResultAtom struct {
	ID, PeakIndex int32
	Waveform      []float64
	Kind          string    // transient or rhythm; empty from a fitter that tells none
	Whitening     []float64 // the dictionary's filter; empty for none
	History       []float64 // see acsc.Atom
	Label         string    // the name that it had in the folder of --dictionary; empty for none

	// A group's atom is a sum of products of a pattern, with a value for each channel, and a course in time.
	// Both lie end to end. Waveform is the atom on PeakChannel.
	Patterns, Courses []float64
	PeakChannel       int32
}

// CodedTrial is what a fitter found in a trial's core. Positions are sample numbers at the fitting rate.
// A group's events and activations are all in the row of its last channel: see [Result.ChannelOf].
type CodedTrial struct {
	TrialHead
	Lambda, Energy, ResidualEnergy float64 // in the channel's unit

	Stride  int32
	Weights []float32 // the mean of each Stride samples

	ActivationAtoms  []int32
	ActivationOnsets []int64
	ActivationValues []float64

	EventAtoms                                 []int32
	EventPeaks                                 []int64
	EventAmplitudes, EventScores, EventWeights []float64
	// EventOffsets has each peak's distance from its sample, within ±0.5. If it is empty, all are 0.
	EventOffsets []float64
	// EventMeasures is empty, or has each event's [Measures] in their order, with NaN for null and the onset counted
	// from the event's time. Later releases may add values to each event: see [CodedTrial.MeasuresOf].
	EventMeasures []float32
}

var resultAtomColumns = []wireColumn[ResultAtom]{
	wireScalar("atom", func(a *ResultAtom) *int32 { return &a.ID }),
	wireScalar("peak_index", func(a *ResultAtom) *int32 { return &a.PeakIndex }),
	wireList("waveform", func(a *ResultAtom) *[]float64 { return &a.Waveform }),
	optional(wireString("kind", func(a *ResultAtom) *string { return &a.Kind })),
	optional(wireList("whitening", func(a *ResultAtom) *[]float64 { return &a.Whitening })),
	optional(wireList("history", func(a *ResultAtom) *[]float64 { return &a.History })),
	optional(wireList("patterns", func(a *ResultAtom) *[]float64 { return &a.Patterns })),
	optional(wireList("courses", func(a *ResultAtom) *[]float64 { return &a.Courses })),
	optional(wireScalar("peak_channel", func(a *ResultAtom) *int32 { return &a.PeakChannel })),
	optional(wireString("label", func(a *ResultAtom) *string { return &a.Label })),
}

var codedColumns = slices.Concat(headColumns(func(t *CodedTrial) *TrialHead { return &t.TrialHead }), []wireColumn[CodedTrial]{
	wireScalar("lambda", func(t *CodedTrial) *float64 { return &t.Lambda }),
	wireScalar("energy", func(t *CodedTrial) *float64 { return &t.Energy }),
	wireScalar("residual_energy", func(t *CodedTrial) *float64 { return &t.ResidualEnergy }),
	wireScalar("stride", func(t *CodedTrial) *int32 { return &t.Stride }),
	wireList("weights", func(t *CodedTrial) *[]float32 { return &t.Weights }),
	wireList("activation_atoms", func(t *CodedTrial) *[]int32 { return &t.ActivationAtoms }),
	wireList("activation_onsets", func(t *CodedTrial) *[]int64 { return &t.ActivationOnsets }),
	wireList("activation_values", func(t *CodedTrial) *[]float64 { return &t.ActivationValues }),
	wireList("event_atoms", func(t *CodedTrial) *[]int32 { return &t.EventAtoms }),
	wireList("event_peaks", func(t *CodedTrial) *[]int64 { return &t.EventPeaks }),
	wireList("event_amplitudes", func(t *CodedTrial) *[]float64 { return &t.EventAmplitudes }),
	wireList("event_scores", func(t *CodedTrial) *[]float64 { return &t.EventScores }),
	wireList("event_weights", func(t *CodedTrial) *[]float64 { return &t.EventWeights }),
	optional(wireList("event_offsets", func(t *CodedTrial) *[]float64 { return &t.EventOffsets })),
	optional(wireList("event_measures", func(t *CodedTrial) *[]float32 { return &t.EventMeasures })),
})

// LabelOf returns the name of one of the result's atoms, or "".
func (r *Result) LabelOf(atom int32) string {
	for i := range r.Atoms {
		if r.Atoms[i].ID == atom {
			return r.Atoms[i].Label
		}
	}
	return ""
}

// Encode returns the result as Arrow IPC streams, back to back: the trials, the atoms and, for a group, the channels.
func (r *Result) Encode() ([]byte, error) {
	metadata := r.metadata()
	metadata["model"] = r.Model
	metadata["dictionary_version"] = formatInt(r.DictionaryVersion)
	metadata["lambda"] = formatFloat(r.Lambda)
	data := appendStream(nil, "result", metadata, codedColumns, r.Trials)
	data = appendStream(data, "atoms", map[string]string{}, resultAtomColumns, r.Atoms)
	if len(r.Channels) == 0 {
		return data, nil
	}
	return appendStream(data, "channels", map[string]string{}, resultChannelColumns, r.Channels), nil
}

// DecodeResult reads what [Result.Encode] wrote.
func DecodeResult(data []byte) (*Result, error) {
	meta, trials, rest, err := readStream(data, "result", codedColumns)
	if err != nil {
		return nil, err
	}
	_, atoms, rest, err := readStream(rest, "atoms", resultAtomColumns)
	var channels []ResultChannel
	if err == nil && len(trials) > 0 && trials[0].Group != "" {
		_, channels, rest, err = readStream(rest, "channels", resultChannelColumns)
	}
	if err != nil {
		return nil, err
	}
	return finish(&Result{
		Frame:             meta.frame(),
		Model:             meta.values["model"],
		DictionaryVersion: meta.integer("dictionary_version"),
		Lambda:            meta.float("lambda"),
		Atoms:             atoms,
		Trials:            trials,
		Channels:          channels,
	}, meta, rest)
}

func (r *Result) validate() error {
	if r.Model == "" || r.DictionaryVersion < 1 || r.DictionaryVersion > maxSample || !allFinite(r.Lambda) {
		return errors.New("the model, its version or its lambda is out of range")
	}
	known := map[int32]bool{}
	for _, atom := range r.Atoms {
		if int64(len(atom.Waveform)) != r.AtomLength || !allFinite(atom.Waveform...) {
			return fmt.Errorf("atom %d is not %d finite samples", atom.ID, r.AtomLength)
		}
		if int64(len(atom.Whitening)) > r.AtomLength || !allFinite(atom.Whitening...) {
			return fmt.Errorf("the whitening filter of atom %d is longer than the atom, or not finite", atom.ID)
		}
		known[atom.ID] = true
	}
	for i := range r.Trials {
		if err := r.Trials[i].validate(known); err != nil {
			return fmt.Errorf("trial %d: %w", i, err)
		}
	}
	return errors.Join(r.validateGroup(), r.Frame.validate())
}

func (t *CodedTrial) validate(known map[int32]bool) error {
	events, activations := len(t.EventAtoms), len(t.ActivationAtoms)
	if len(t.EventPeaks) != events || len(t.EventAmplitudes) != events || len(t.EventScores) != events ||
		len(t.EventWeights) != events || len(t.ActivationOnsets) != activations || len(t.ActivationValues) != activations {
		return errors.New("its lists differ in length")
	}
	beyondSample := func(offset float64) bool { return !(offset >= -0.5 && offset <= 0.5) }
	if n := len(t.EventOffsets); n > 0 && n != events || slices.ContainsFunc(t.EventOffsets, beyondSample) {
		return errors.New("its offsets are not one for each event, within half a sample")
	}
	if n := len(t.EventMeasures); n > 0 && (events == 0 || n%events != 0 || n/events < measuresPerEvent) {
		return fmt.Errorf("it has %d measures for %d events", n, events)
	}
	if t.Stride < 1 || !allFinite(t.EventAmplitudes...) || !allFinite(t.EventScores...) || !allFinite(t.EventWeights...) ||
		!allFinite(t.ActivationValues...) || !allFinite(t.Weights...) {
		return errors.New("it holds a number that is out of range or not finite")
	}
	unknown := func(atom int32) bool { return !known[atom] }
	if slices.ContainsFunc(t.EventAtoms, unknown) || slices.ContainsFunc(t.ActivationAtoms, unknown) {
		return errors.New("it names an atom that the result lacks")
	}
	if slices.ContainsFunc(t.EventPeaks, func(peak int64) bool { return peak < t.CoreStart || peak >= t.CoreStop }) {
		return errors.New("an event lies outside its core")
	}
	return t.TrialHead.validate()
}
