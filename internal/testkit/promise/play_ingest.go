package promise

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/testkit/rig"
)

// file is a CSV that grows and is rotated, and is sent by one ingest after another.
type file struct {
	*stage
	Source
	path      string
	size      int64
	following func() error
}

func newFile(s *stage) player {
	f := &file{stage: s, path: filepath.Join(s.tb.TempDir(), "log.csv")}
	f.create()
	f.ingest()
	return f
}

func (f *file) operations() map[string]func() {
	return map[string]func(){
		"append":     func() { f.grow(f.length()) },
		"send again": func() { f.stop(); f.ingest(); f.ingest() },
		"follow":     func() { f.follow(); f.grow(f.length()) },
		"stop":       f.stop,
		"rotate": func() {
			f.follow()
			f.grow(f.length())
			rig.Check(f.tb, os.Rename(f.path, f.path+".1"))
			f.create()
			f.catchUp()
		},
		"write over": func() { f.follow(); f.create(); f.catchUp() },
		"offer another with the same start": func() {
			f.stop()
			f.grow(4096)
			f.ingest()
			other, path := f.Source, filepath.Join(f.tb.TempDir(), "log.csv")
			other.Seed++
			rig.Check(f.tb, os.WriteFile(path, append(f.Lines(0, f.size-1, 0), other.Lines(f.size-1, f.size+Rate, 0)...), 0o600))
			if err := f.Ingest(nil, path, "--recording", f.name); err == nil || !strings.Contains(err.Error(), "from other data") {
				f.tb.Errorf("another file of the same name gives %v", err)
			}
		},
	}
}

func (f *file) create() {
	f.Source = Source{Seed: f.rng.Uint64N(2), Start: Epoch.Add(time.Duration(len(f.runs)) * time.Hour)}
	f.size = f.length()
	f.runs = append(f.runs, f.Whole(f.size))
	rig.Check(f.tb, os.WriteFile(f.path, f.Lines(0, f.size, 0), 0o600))
}

func (f *file) grow(samples int64) {
	rig.Check(f.tb, Append(f.path, f.Lines(f.size, f.size+samples, 0)))
	f.size += samples
	f.runs[len(f.runs)-1] = f.Whole(f.size)
}

// Append adds to a file.
func Append(path string, data []byte) error {
	out, err := os.OpenFile(path, os.O_APPEND|os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer out.Close()
	_, err = out.Write(data)
	return err
}

func (f *file) ingest() { rig.Check(f.tb, f.Ingest(nil, f.path, "--recording", f.name)) }

// follow returns once the ingest is known to have the file open.
func (f *file) follow() {
	if f.following == nil {
		f.following = f.Begin(nil, f.path, "--recording", f.name, "--follow")
		f.grow(1)
	}
	f.catchUp()
}

func (f *file) catchUp() { f.AwaitSamples(f.name, Recording(f.name, len(f.runs)-1), f.size) }

func (f *file) stop() {
	if f.following != nil {
		rig.Check(f.tb, f.following())
		f.following = nil
	}
}

func (f *file) settle() []*Run {
	if f.following == nil {
		f.ingest()
	}
	f.catchUp()
	return f.runs
}

// pipe is an amplifier behind `ingest -`, which is started again and again.
type pipe struct {
	*stage
	Source
	next int64 // in the run's numbering
}

func newPipe(s *stage) player {
	p := &pipe{stage: s}
	p.changeUnit()
	return p
}

func (p *pipe) operations() map[string]func() {
	return map[string]func(){
		"run to the end":  func() { p.session(false) },
		"run and stop":    func() { p.session(true) },
		"change the unit": p.changeUnit,
	}
}

func (p *pipe) changeUnit() {
	unit := []string{"uV", "mV"}[len(p.runs)%2]
	p.Source, p.next = Source{Name: p.name, Unit: unit, Start: Epoch.Add(time.Duration(len(p.runs)) * 24 * time.Hour)}, 0
	p.runs = append(p.runs, &Run{Unit: unit})
	p.session(false)
}

func (p *pipe) session(interrupted bool) {
	if p.next > 0 {
		p.next += p.rng.Int64N(20 * Rate)
	}
	at, length := p.Start.Add(Seconds(p.next)), p.length()
	p.Seed = p.rng.Uint64()
	flags := p.Flags("-", "--start-time", at.Format(time.RFC3339Nano))
	if interrupted {
		read, write := io.Pipe()
		interrupt := p.Begin(read, flags...)
		_, err := write.Write(p.Frames(0, length))
		rig.Check(p.tb, err)
		p.AwaitSamples(p.name, Recording(p.name, len(p.runs)-1), p.taken()+1)
		_, err = write.Write(p.Frames(length, 2*length))
		rig.Check(p.tb, err)
		rig.Check(p.tb, interrupt())
		rig.Check(p.tb, write.Close())
		length *= 2
	} else {
		rig.Check(p.tb, p.Ingest(strings.NewReader(string(p.Frames(0, length))), flags...))
	}
	run := p.runs[len(p.runs)-1]
	run.Stretches = append(run.Stretches, Stretch{p.next, p.next + length, at})
	p.next += length
}

func (p *pipe) taken() (samples int64) {
	for _, s := range p.runs[len(p.runs)-1].Stretches {
		samples += s.Stop - s.First
	}
	return samples
}

func (p *pipe) settle() []*Run { return p.runs }
