package fitter

import (
	"slices"
	"time"
)

const (
	// Beside live signal, each try at a parked job is followed by a rest of this many times its length.
	// So however many recordings begin at once, three quarters of a fitter's time are left for those that are settled.
	restsPerLook = 3
	longestRest  = 500 * time.Millisecond
)

// line is the parked jobs of one recording at one rate, in order. None may overtake another, or runs would differ.
type line struct {
	jobs    []*job
	bytes   int
	seconds float64   // of signal
	soon    bool      // the dictionary needs no more signal
	lookAt  time.Time // when the first job is next tried
}

type lineKey struct {
	recording string
	rate      float64
}

func keyOf(j *job) lineKey { return lineKey{j.batch.Recording, j.batch.RateHz} }

func (l *line) count(j *job, sign int) {
	l.bytes += sign * j.bytes
	for i := range j.batch.Trials {
		t := &j.batch.Trials[i]
		l.seconds += float64(sign) * float64(t.CoreStop-t.CoreStart) / j.batch.FitRateHz() / float64(t.Peers)
	}
}

// parking is the jobs that wait for a first dictionary.
type parking struct {
	lines     []*line // oldest first
	byKey     map[lineKey]*line
	last      *line // that grew
	restUntil time.Time
}

func (p *parking) add(j *job) *line {
	l := p.byKey[keyOf(j)]
	if l == nil {
		l = &line{lookAt: time.Now()}
		p.lines, p.byKey[keyOf(j)] = append(p.lines, l), l
	}
	if l.jobs = append(l.jobs, j); len(l.jobs) > 1 || p.last == nil || len(p.last.jobs) == 0 {
		p.last = l
	}
	l.count(j, +1)
	return l
}

// advance drops a line's first job, which is done. The rest of the line goes ahead of all others.
func (p *parking) advance(l *line) {
	j := l.jobs[0]
	l.count(j, -1)
	l.jobs, l.soon, l.lookAt = slices.Delete(l.jobs, 0, 1), false, time.Time{}
	if len(l.jobs) == 0 {
		delete(p.byKey, keyOf(j))
		p.lines = slices.DeleteFunc(p.lines, func(other *line) bool { return other == l })
	}
}

func (p *parking) holds(recording string) bool {
	return slices.ContainsFunc(p.lines, func(l *line) bool { return l.jobs[0].batch.Recording == recording })
}

// next returns the line whose turn comes first, and when. It is nil if there is none.
// A line that has its dictionary needs no rest, unless the queue is crowded.
func (p *parking) next(crowded bool) (l *line, at time.Time) {
	if len(p.lines) == 0 {
		return nil, at
	}
	l = slices.MinFunc(p.lines, func(a, b *line) int { return a.lookAt.Compare(b.lookAt) })
	if (crowded || !l.lookAt.IsZero()) && l.lookAt.Before(p.restUntil) {
		return l, p.restUntil
	}
	return l, l.lookAt
}

// hurry gives the next turns to the lines that waited for a dictionary to be learnt: first to the one whose dictionary it was.
func (p *parking) hurry(learnt *line) {
	for i, l := range p.lines {
		if l == learnt {
			l.lookAt = time.Time{}
		} else if l.soon {
			l.lookAt = time.Unix(0, int64(i))
		}
	}
}

func (p *parking) restAfter(look time.Duration) {
	p.restUntil = time.Now().Add(min(restsPerLook*look, longestRest))
}
