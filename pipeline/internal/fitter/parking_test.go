package fitter

import (
	"fmt"
	"testing"
	"time"

	"github.com/acscflow/acscflow/schemas"
)

func jobOf(recording int) *job {
	return &job{batch: &schemas.Batch{Frame: schemas.Frame{Origin: schemas.Origin{Recording: fmt.Sprint(recording)}}}}
}

func TestParkedRecordingsTakeTurnsAndShareOneRest(t *testing.T) {
	const recordings = 50
	p := parking{byKey: map[lineKey]*line{}}
	for i := range 2 * recordings {
		p.add(jobOf(i % recordings))
	}
	looked := map[*line]bool{}
	for turn := range recordings {
		before := time.Now()
		p.restAfter(100 * time.Millisecond)
		l, at := p.next(false)
		if looked[l] || at.Sub(before) < 300*time.Millisecond {
			t.Fatalf("turn %d is a second one, or comes after %v", turn, at.Sub(before))
		}
		looked[l], l.lookAt, l.soon = true, time.Now().Add(time.Hour), true
	}

	learnt := p.lines[7]
	p.hurry(learnt)
	for range 2 {
		if _, at := p.next(true); !at.Equal(p.restUntil) {
			t.Fatal("parked jobs go ahead of a crowded queue")
		}
		if l, at := p.next(false); l != learnt || !at.IsZero() {
			t.Fatal("the jobs that have their dictionary wait for a turn")
		}
		p.advance(learnt)
	}
	if l, at := p.next(false); l != p.lines[0] || !at.Equal(p.restUntil) || p.holds("7") {
		t.Error("the oldest recording does not get the next dictionary")
	}
}
