package schemas

import (
	"errors"
	"fmt"
	"iter"
	"slices"
)

// Membership places a channel in a group. It is zero for a channel that is coded alone.
// A group's trial is Members rows with one core, in order of Member.
type Membership struct {
	Group           string
	Member, Members int32
}

func (m *Membership) validate() error {
	if *m == (Membership{}) {
		return nil
	}
	if m.Member < 0 || m.Member >= m.Members {
		return errors.New("its place in its group is out of range")
	}
	return checkName("group", m.Group)
}

// Units yields the rows that are coded together: those of a group's trial, or a single one.
func (b *Batch) Units() iter.Seq[[]Trial] {
	return func(yield func([]Trial) bool) {
		for rest := b.Trials; len(rest) > 0; {
			size := min(max(int(rest[0].Members), 1), len(rest))
			if !yield(rest[:size]) {
				return
			}
			rest = rest[size:]
		}
	}
}

func (b *Batch) validateGroups() error {
	for rows := range b.Units() {
		first := &rows[0]
		for i := range rows {
			t := &rows[i]
			placed := t.Group == "" && i == 0 || t.Membership == Membership{first.Group, int32(i), int32(len(rows))}
			if !placed || t.Start != first.Start || t.CoreStart != first.CoreStart || t.CoreStop != first.CoreStop || len(t.Samples) != len(first.Samples) {
				return fmt.Errorf("the rows of the group %q are incomplete, out of order, or differ in their windows", first.Group)
			}
		}
	}
	return nil
}

// ResultChannel is one channel of the group whose dictionary coded a result.
type ResultChannel struct {
	Name, Unit string
	Whitening  []float32 // its row of the spatial matrix; empty for none
}

var resultChannelColumns = []wireColumn[ResultChannel]{
	wireString("channel", func(c *ResultChannel) *string { return &c.Name }),
	wireString("unit", func(c *ResultChannel) *string { return &c.Unit }),
	wireList("whitening", func(c *ResultChannel) *[]float32 { return &c.Whitening }),
}

// OnChannel returns a group's atom on one of its channels.
func (a *ResultAtom) OnChannel(channel int) []float32 {
	length := len(a.Waveform)
	sums, rank := make([]float64, length), len(a.Courses)/length
	for r := range rank {
		weight := a.Patterns[r*len(a.Patterns)/rank+channel]
		for i, v := range a.Courses[r*length:][:length] {
			sums[i] += float64(weight * v) // not fused, so that every processor rounds alike
		}
	}
	row := make([]float32, length)
	for i, sum := range sums {
		row[i] = float32(sum)
	}
	return row
}

// ChannelOf returns the channel to which a trial's events and activations of an atom belong.
func (r *Result) ChannelOf(t *CodedTrial, atom int32) string {
	if t.Group == "" {
		return t.Channel
	}
	k := slices.IndexFunc(r.Atoms, func(a ResultAtom) bool { return a.ID == atom })
	return r.Channels[r.Atoms[k].PeakChannel].Name
}

func (r *Result) validateGroup() error {
	count := len(r.Channels)
	for i := range r.Trials {
		if int(r.Trials[i].Members) != count {
			return fmt.Errorf("trial %d is not of a group of the result's %d channels", i, count)
		}
	}
	for _, c := range r.Channels {
		if checkName("channel", c.Name) != nil || len(c.Whitening) != 0 && len(c.Whitening) != count || !allFinite(c.Whitening...) {
			return fmt.Errorf("the name or the whitening of channel %.40q is malformed", c.Name)
		}
	}
	for _, a := range r.Atoms {
		rank := len(a.Courses) / max(len(a.Waveform), 1)
		sized := len(a.Courses) == rank*len(a.Waveform) && len(a.Patterns) == rank*count
		if !sized || a.PeakChannel < 0 || int(a.PeakChannel) >= max(count, 1) || !allFinite(a.Courses...) || !allFinite(a.Patterns...) {
			return fmt.Errorf("the patterns of atom %d are not finite, or not for %d channels", a.ID, count)
		}
	}
	return nil
}
