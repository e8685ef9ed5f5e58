package matlab

import (
	"cmp"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const recordSamples = 512

// isNeuralynxExport recognises what Nlx2MatCSC returns: one channel, with a column and a stamp for each record.
// Read as any other array, the records would pass for channels.
func (s *structure) isNeuralynxExport() bool {
	samples, stamps := s.field("Samples"), s.stamps()
	return samples != nil && samples.Kind == arrays.Numbers && len(samples.Shape) == 2 && samples.Shape[0] == recordSamples &&
		stamps.IsVector() && stamps.Elements() == samples.Shape[1]
}

func (s *structure) stamps() *arrays.Node {
	return cmp.Or(s.field("Timestamps"), s.field("TimeStamps"))
}

// openNeuralynxExport reads Samples(:), as MATLAB users do.
func (s *structure) openNeuralynxExport(given float64) error {
	info, samples := &s.reader.Meta, s.field("Samples")
	store, err := samples.Store()
	if err != nil {
		return s.in("Samples", err)
	}
	rate := cmp.Or(append(s.Floats(s.field("SampleFrequencies")), 0)[0], given)
	if rate == 0 {
		return cmp.Or(s.Err, recording.ErrNoRate)
	}
	stamps := s.Floats(s.stamps())
	if err := cmp.Or(s.Err, recording.CheckRate(rate)); err != nil {
		return err
	}
	const unevenClock = 0.01 * recordSamples // older systems only come near their stated rate
	line := frames.Pacer{Jitter: unevenClock}
	for _, stamp := range stamps {
		if err := line.Add((stamp-stamps[0])*rate/1e6, recordSamples); err != nil {
			return err
		}
	}
	line.Doubts(info, rate)
	var padding float64
	for _, valid := range s.Floats(s.field("NumberOfValidSamples")) {
		padding += recordSamples - valid
	}
	if padding > 0 {
		info.Warnf("%.0f of the samples only fill up short records, as NumberOfValidSamples says, and are read too: the .ncs file is read without them", padding)
	}
	group := recording.Group{Rate: rate, Channels: arrays.Channels(1, []string{"Samples"}, nil), Spans: line.Spans}
	s.reader.Add(group, store.Track(arrays.Layout{Shape: samples.Shape, Epochs: 1, Channels: arrays.Absent}, nil))
	return s.Err
}
