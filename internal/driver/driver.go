// Package driver is the link to a program that runs this one as its child, as the Python package does.
// The two ship together, so the link is private and has no version.
//
// A question is a line on standard output: the byte 5, then JSON. Its answer comes on standard input:
// a length, as eight bytes in little-endian order, then that many bytes.
package driver

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"sync"
	"syscall"
	"time"
)

// Variable is set by a driver, to the path of a file that it creates to stop this process.
const Variable = "ACSCFLOW_DRIVER"

const (
	maxAnswer = 1 << 30
	stopPoll  = 25 * time.Millisecond
)

// Present reports whether a driver started this process.
func Present() bool { return os.Getenv(Variable) != "" }

// UntilGone returns a context that also ends when the driver says so, or dies. A driver keeps its child away from the terminal's signals.
func UntilGone(ctx context.Context) context.Context {
	if !Present() {
		return ctx
	}
	signal.Ignore(syscall.SIGPIPE) // or a log line that nobody reads would end the process before its results are stored
	ctx, cancel := context.WithCancel(ctx)
	parent := os.Getppid()
	if runtime.GOOS == "windows" { // where an orphan keeps its parent's id, but any process can be waited for
		go func() {
			if process, err := os.FindProcess(parent); err == nil {
				if _, err := process.Wait(); err == nil {
					cancel()
				}
			}
		}()
	}
	go func() {
		defer cancel()
		for os.Getppid() == parent {
			if _, err := os.Stat(os.Getenv(Variable)); err == nil {
				return
			}
			time.Sleep(stopPoll)
		}
	}()
	return ctx
}

// Link carries one question at a time.
type Link struct {
	Questions io.Writer
	Answers   io.Reader

	mu sync.Mutex
}

// Standard is the link over this process's standard output and input.
var Standard = &Link{Questions: os.Stdout, Answers: os.Stdin}

// Ask returns the answer to a question, in buffer if that has room.
func (l *Link) Ask(question any, buffer []byte) ([]byte, error) {
	text, err := json.Marshal(question)
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, err := fmt.Fprintf(l.Questions, "\x05%s\n", text); err != nil {
		return nil, err
	}
	var length uint64
	if err := binary.Read(l.Answers, binary.LittleEndian, &length); err != nil {
		return nil, err
	}
	if length > maxAnswer {
		return nil, fmt.Errorf("an answer of %d bytes is past the limit of %d", length, maxAnswer)
	}
	buffer = slices.Grow(buffer[:0], int(length))[:length]
	_, err = io.ReadFull(l.Answers, buffer)
	return buffer, err
}
