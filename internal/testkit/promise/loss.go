package promise

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// Lose runs send while the stage that reads a queue is stopped, and then takes some of a recording's messages from that queue,
// as a power cut would. choose is given their sequence numbers.
func (p *Pipeline) Lose(queue bus.Stream, name string, send func(), choose func(waiting []uint64) []uint64) {
	p.t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	stage := map[bus.Stream]string{bus.Raw: "segmenter", bus.Trials: "fitter", bus.Results: "sink"}[queue]
	defer p.suspend(stage)()
	send()
	subject := func(queue bus.Stream) string { return "acsc." + string(queue) + "." + schemas.EscapeToken(name) }
	flow := []bus.Stream{bus.Raw, bus.Trials, bus.Results}
	for _, earlier := range flow[:slices.Index(flow, queue)] {
		rig.Await(p.t, name+" to leave "+earlier.Name(), func() bool {
			msg, err := p.Bus.Peek(p.t.Context(), earlier, subject(earlier), 1)
			return err == nil && msg == nil
		})
	}
	var waiting []uint64
	for next := uint64(1); ; next = waiting[len(waiting)-1] + 1 {
		msg, err := p.Bus.Peek(p.t.Context(), queue, subject(queue), next)
		if rig.Check(p.t, err); msg == nil {
			break
		}
		waiting = append(waiting, msg.Sequence)
	}
	stream, err := p.Bus.JS.Stream(p.t.Context(), queue.Name())
	rig.Check(p.t, err)
	for _, sequence := range choose(waiting) {
		rig.Check(p.t, stream.DeleteMsg(p.t.Context(), sequence))
	}
}

// Coverage returns the samples that the runs of a name have coded, and those that its first has in gaps, by their reason.
// It fails the test if one is coded twice, or is in gaps twice.
func (p *Pipeline) Coverage(t testing.TB, name string) (coded spans.Set, gaps map[string]spans.Set) {
	t.Helper()
	tables, accounts := rig.ReadTables(t, p.Out), p.Accounts(name)
	var all spans.Set
	add := func(set *spans.Set, start, stop int64) {
		if twice := set.Within(spans.Set{{start, stop}}); len(twice) > 0 {
			t.Errorf("%s has the samples %v twice", name, twice)
		}
		*set = set.With(start, stop)
	}
	for _, w := range tables.Weights {
		if _, ours := accounts[w.Recording]; ours {
			stored := spans.Set{{w.Start, w.Start + int64(w.Samples)}}
			for _, g := range tables.Gaps { // a trial may span a short gap
				if g.Recording == w.Recording && g.Reason == "missing" {
					stored = stored.Without(spans.Set{{g.Start, g.Stop}})
				}
			}
			for _, span := range stored {
				add(&coded, span[0], span[1])
			}
		}
	}
	gaps = map[string]spans.Set{}
	for _, g := range tables.Gaps {
		if g.Recording == name {
			add(&all, g.Start, g.Stop)
			gaps[g.Reason] = gaps[g.Reason].With(g.Start, g.Stop)
		}
	}
	return coded, gaps
}

// AwaitAccount waits until each of a file's samples is coded or in gaps, and status agrees. It returns the gaps.
func (p *Pipeline) AwaitAccount(t testing.TB, name string, samples int64) (gaps map[string]spans.Set) {
	t.Helper()
	rig.Await(t, "each sample of "+name+" to be coded or in gaps", func() bool {
		account := p.Await(name)[name]
		var accounted spans.Set
		accounted, gaps = p.Coverage(t, name)
		for _, stretches := range gaps {
			accounted = accounted.Union(stretches)
		}
		return t.Failed() || slices.Equal(accounted, spans.Set{{0, samples}}) && account.Uncoded == gaps["lost"].Count()+gaps["refused"].Count()
	})
	return gaps
}

// ExpectCodedOnce fails the test unless the runs of a name have coded each of a file's samples once between them.
func (p *Pipeline) ExpectCodedOnce(t testing.TB, name string, samples int64) {
	t.Helper()
	p.Await(name)
	if coded, _ := p.Coverage(t, name); !slices.Equal(coded, spans.Set{{0, samples}}) {
		t.Errorf("of the %d samples of %s, %v are coded", samples, name, coded)
	}
}

// damaged is a series of files, of each of which the broker loses a part.
type damaged struct {
	*stage
	files int
}

func newDamaged(s *stage) player { return &damaged{stage: s} }

func (d *damaged) operations() map[string]func() {
	return map[string]func(){
		"lose chunks":  func() { d.lose(bus.Raw) },
		"lose batches": func() { d.lose(bus.Trials) },
		"lose results": func() { d.lose(bus.Results) },
	}
}

func (d *damaged) lose(queue bus.Stream) {
	d.files++
	s, samples := Source{Name: fmt.Sprint(d.name, " ", d.files), Seed: d.rng.Uint64(), Unit: "uV"}, 200*Rate+d.length()
	path := filepath.Join(d.tb.TempDir(), "a.bin")
	rig.Check(d.tb, os.WriteFile(path, s.Frames(0, samples), 0o600))
	ingest := func() { rig.Check(d.tb, d.Ingest(nil, s.Flags(path, "--chunk", "3000")...)) }
	d.Lose(queue, s.Name, ingest, func(waiting []uint64) []uint64 {
		if queue == bus.Raw { // one with samples must stay, and so must the end, which would else take --stored-stall
			waiting = waiting[d.rng.IntN(2):][:len(waiting)-2]
		}
		from := d.rng.IntN(len(waiting))
		return waiting[from : from+1+d.rng.IntN(len(waiting)-from)]
	})
	if gaps := d.AwaitAccount(d.tb, s.Name, samples); len(gaps) == 0 {
		d.tb.Errorf("%s has no gap", s.Name)
	}
	ingest()
	ingest()
	d.ExpectCodedOnce(d.tb, s.Name, samples)
}

// settle has nothing to add, since each file is checked under a name of its own.
func (d *damaged) settle() []*Run { return nil }
