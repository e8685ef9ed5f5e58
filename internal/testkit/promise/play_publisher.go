package promise

import (
	"fmt"
	"time"

	"github.com/acscflow/acscflow/schemas"
)

// publishers is one or two programs that publish under one name. Some state a run, and some only a start time.
type publishers struct {
	*stage
	active []*publisher
	begun  int
}

type publisher struct {
	Source
	run  *Run
	next int64
	late time.Duration // of its stamps, if it states a run
	sent []*schemas.Chunk
}

func newPublishers(s *stage) player {
	p := &publishers{stage: s}
	p.begin()
	return p
}

func (p *publishers) operations() map[string]func() {
	return map[string]func(){
		"send":  p.sendSome,
		"stall": func() { p.Await(p.name); p.sendSome() },
		"drop out": func() {
			a := p.any()
			a.next += 1 + p.rng.Int64N(30*Rate)
			p.send(a, p.length())
		},
		"send the last again": func() {
			a := p.any()
			p.Publish(a.sent[len(a.sent)-1])
		},
		"send all again": func() { p.Publish(p.any().sent...) },
		"restart":        func() { p.active = nil; p.begin() },
		"end and restart": func() {
			a := p.any()
			p.Publish(a.Chunk(a.next, a.next, schemas.BoundaryEnd))
			p.active = nil
			p.begin()
		},
		"start a second": func() { p.active = p.active[len(p.active)-1:]; p.begin(); p.sendSome() },
		"set the clock": func() {
			a := p.any()
			a.Start = a.Start.Add(time.Duration(p.rng.Int64N(int64(time.Minute))) - 30*time.Second)
			p.send(a, p.length())
		},
		"change the unit": func() {
			if a := p.any(); a.Unit == "uV" {
				a.Unit, a.sent = "mV", nil
				p.newRun(a)
			}
		},
	}
}

func (p *publishers) any() *publisher { return p.active[p.rng.IntN(len(p.active))] }

// begin starts a source, often with the very samples of an earlier one.
func (p *publishers) begin() {
	p.begun++
	a := &publisher{Source: Source{Name: p.name, Seed: p.rng.Uint64N(2), Unit: "uV", Start: Epoch.Add(time.Duration(p.begun) * time.Hour)}}
	if p.rng.IntN(2) == 0 {
		a.Run = fmt.Sprint("boot ", p.begun)
	}
	p.active = append(p.active, a)
	p.newRun(a)
}

func (p *publishers) newRun(a *publisher) {
	a.run = &Run{Unit: a.Unit}
	p.runs = append(p.runs, a.run)
	p.send(a, p.length())
}

func (p *publishers) sendSome() {
	for range 6 {
		p.send(p.any(), 1+p.rng.Int64N(5*Rate))
	}
}

func (p *publishers) send(a *publisher, samples int64) {
	for stop := a.next + samples; a.next < stop; {
		chunk := a.Chunk(a.next, min(a.next+2+p.rng.Int64N(3*Rate), stop), schemas.BoundaryNone)
		at := a.Start.Add(Seconds(a.next))
		if a.Run != "" {
			a.late += time.Duration(p.rng.Int64N(int64(2 * time.Millisecond)))
			at = at.Add(a.late)
			chunk.FirstTime = at
		}
		p.Publish(chunk)
		a.run.Stretches = append(a.run.Stretches, Stretch{a.next, chunk.Stop(), at})
		a.next, a.sent = chunk.Stop(), append(a.sent, chunk)
	}
}

// settle leaves the last trials to the stall.
func (p *publishers) settle() []*Run { return p.runs }
