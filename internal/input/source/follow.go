package source

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/formats"
)

const followPoll = 20 * time.Millisecond

// ErrReplaced means that the path of a followed file leads to another file, or that the file was written over. Call Reopen.
var ErrReplaced = errors.New("the followed file was replaced")

// witness is what a path held when it was last looked at.
type witness struct {
	file os.FileInfo
	tail []byte // its last bytes, which growing leaves as they are
}

// look notes what a path holds, and reports whether that is another file, or the same one written anew.
// A path that leads nowhere or to a new, empty file is no news: the writer may not have let go of the renamed one.
func (w *witness) look(path string) (moved, rewritten bool) {
	now, err := os.Stat(path)
	if err != nil || !now.Mode().IsRegular() {
		return false, false
	}
	if w.file != nil && !os.SameFile(w.file, now) {
		return now.Size() > 0, false
	}
	if w.file != nil && now.Size() == w.file.Size() && now.ModTime().Equal(w.file.ModTime()) {
		return false, false
	}
	f, err := recording.OpenFile(path)
	if err != nil {
		return false, false
	}
	defer f.Close()
	if w.file != nil && !bytes.Equal(bytesBefore(f, w.file.Size()), w.tail) {
		return false, true
	}
	os.SameFile(now, now) // on Windows, this is what looks up the file's id, and it must be while the path leads there
	w.file, w.tail = now, bytesBefore(f, now.Size())
	return false, false
}

func bytesBefore(f io.ReaderAt, end int64) []byte {
	tail := make([]byte, min(end, 4096))
	n, _ := f.ReadAt(tail, end-int64(len(tail))) // fewer bytes are a difference too
	return tail[:n]
}

func (r *Recording) length() (n int64) {
	for _, l := range r.Lanes {
		n += r.end(l)
	}
	return n
}

func (r *Recording) awaitGrowth(ctx context.Context) (bool, error) {
	before := r.length()
	for began := time.Now(); !r.timedOut(began); {
		moved, rewritten := r.witness.look(r.Path)
		if rewritten {
			return false, ErrReplaced
		}
		// A file that was renamed is read to its end first.
		switch err := r.file.(recording.Grower).Grow(); {
		case errors.Is(err, recording.ErrShrunk) || err == nil && r.length() < before:
			return false, ErrReplaced
		case err != nil || r.length() > before:
			return err == nil, err
		case moved:
			return false, ErrReplaced
		}
		if err := sleep(ctx, followPoll); err != nil {
			return false, err
		}
	}
	return false, nil
}

func (r *Recording) timedOut(began time.Time) bool {
	return r.Options.FollowTimeout > 0 && time.Since(began) >= r.Options.FollowTimeout
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// Reopen reads the file that is at the path now. A writer that has only begun it is given some time to finish its header.
func (r *Recording) Reopen(ctx context.Context) error {
	const patience = 30 * time.Second
	if err := r.awaitRewrite(ctx); err != nil {
		return err
	}
	for began := time.Now(); ; {
		err := r.reopen(r.Options.Format)
		if info, missing := os.Stat(r.Path); (missing != nil || info.Size() == 0) && r.Options.FollowTimeout == 0 {
			began = time.Now()
		}
		if err == nil || time.Since(began) > patience || r.timedOut(began) {
			return err
		}
		if err := sleep(ctx, 5*followPoll); err != nil {
			return err
		}
	}
}

// awaitRewrite gives a program that saves its whole table each time a moment to get as far as before. Sooner, its file would seem another.
func (r *Recording) awaitRewrite(ctx context.Context) error {
	const patience = 2 * time.Second
	for size, began := int64(-1), time.Now(); r.witness.file != nil && time.Since(began) < patience; {
		now, _ := os.Stat(r.Path) // reopening reports a file that has gone
		if now == nil || now.Size() == size || now.Size() >= r.witness.file.Size() {
			break
		}
		size = now.Size()
		if err := sleep(ctx, 5*followPoll); err != nil {
			return err
		}
	}
	return nil
}

// reopen keeps the recording's name, and leaves out the channels that were left out before.
func (r *Recording) reopen(format recording.Options) error {
	next := &Recording{Path: r.Path, Options: r.Options}
	next.witness.look(r.Path)
	format.Growing = r.Options.Follow
	var err error
	if next.file, err = formats.Open(r.Path, format); err != nil {
		return err
	}
	if err := next.describe(); err != nil {
		_ = next.Close() // the first error is the one to report
		return err
	}
	left := slices.Clone(r.chosen)
	for _, l := range r.Lanes {
		left = slices.DeleteFunc(left, func(name string) bool { return slices.Contains(l.Names(), name) })
	}
	next.Lanes = slices.DeleteFunc(next.Lanes, func(l *Lane) bool { return slices.Contains(left, l.Channels[0].Name) })
	if len(next.Lanes) == 0 {
		_ = next.Close() // nothing was written
		return errors.New(r.Path + " holds no channel that suits the settings")
	}
	_ = r.file.Close() // nothing was written
	r.file, r.witness, r.Lanes, r.chosen, r.StartTime, r.dated = next.file, next.witness, next.Lanes, next.chosen, next.StartTime, false
	return nil
}
