package rig

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// Process is a program that a test runs, perhaps several times. It is killed when the test ends, and a crash fails the test.
type Process struct {
	Path    string
	Args    []string
	Env     []string
	Stdin   io.Reader
	Metrics string // its --metrics address, if it has one

	t              testing.TB
	cmd            *exec.Cmd
	exited         chan struct{}
	stdout, stderr transcript
}

// transcript gathers the output of all of a process's lives.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (t *transcript) Write(data []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(data)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

// Command prepares a process.
func Command(t testing.TB, path string, args ...string) *Process {
	p := &Process{t: t, Path: path, Args: args}
	t.Cleanup(func() {
		p.Kill()
		log := p.Log()
		if strings.Contains(log, "DATA RACE") || strings.Contains(log, "goroutine 1 ") || strings.Contains(log, "panic:") {
			t.Errorf("%s crashed", p)
		}
		if t.Failed() && log != "" {
			t.Logf("the log of %s ends:\n%s", p, log[max(len(log)-3000, 0):])
		}
	})
	return p
}

// Acscflow prepares a call of the acscflow program.
func Acscflow(t testing.TB, args ...string) *Process {
	t.Helper()
	return Command(t, Program(t, "cmd/acscflow"), args...)
}

func (p *Process) String() string {
	if len(p.Args) > 0 && !strings.HasPrefix(p.Args[0], "-") {
		return filepath.Base(p.Path) + " " + filepath.Base(p.Args[0])
	}
	return filepath.Base(p.Path)
}

// Start runs the program, without the caller's own ACSCFLOW_ variables.
func (p *Process) Start() *Process {
	p.t.Helper()
	cmd, exited := exec.Command(p.Path, p.Args...), make(chan struct{})
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "ACSCFLOW_") }), p.Env...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = p.Stdin, &p.stdout, &p.stderr, dieWithParent()
	Check(p.t, cmd.Start())
	p.cmd, p.exited = cmd, exited
	go func() {
		defer close(exited)
		_ = cmd.Wait() // Wait reads the exit code
	}()
	return p
}

// Running reports whether the process has started and not ended.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return p.cmd != nil
	}
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal os.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(signal); !errors.Is(err, os.ErrProcessDone) {
		Check(p.t, err)
	}
}

// Kill ends the process with SIGKILL.
func (p *Process) Kill() {
	if p.Running() {
		p.Signal(os.Kill)
		<-p.exited
	}
}

// Wait returns the exit code, which is -1 after a kill.
func (p *Process) Wait() int {
	p.t.Helper()
	Await(p.t, p.String()+" to end", func() bool { return !p.Running() })
	return p.cmd.ProcessState.ExitCode()
}

// Succeeds waits for exit code 0, and returns the standard output.
func (p *Process) Succeeds() string {
	p.t.Helper()
	if code := p.Wait(); code != 0 {
		p.t.Fatalf("%s ended with code %d", p, code)
	}
	return p.Output()
}

// Fails waits for an exit code, and for a log that gives the reason.
func (p *Process) Fails(code int, reason string) {
	p.t.Helper()
	if got := p.Wait(); got != code || !strings.Contains(p.Log(), reason) {
		p.t.Fatalf("%s ended with code %d; want %d and %q in its log", p, got, code, reason)
	}
}

// Stop asks the process to end, as a service manager would, and expects it to do so cleanly.
func (p *Process) Stop() {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	p.Succeeds()
}

// PID returns the number of its latest life.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Output returns the standard output so far.
func (p *Process) Output() string { return p.stdout.String() }

// Log returns the standard error so far.
func (p *Process) Log() string { return p.stderr.String() }

// AwaitLog returns once the process has logged a text.
func (p *Process) AwaitLog(text string) *Process {
	p.t.Helper()
	Await(p.t, p.String()+" to log "+text, func() bool {
		running, logged := p.Running(), strings.Contains(p.Log(), text)
		if !running && !logged {
			p.t.Fatalf("%s ended without logging %q", p, text)
		}
		return logged
	})
	return p
}
