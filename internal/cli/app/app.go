// Package app is what every acscflow program does around its command: variables, logging, signals, help and exit codes.
package app

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/driver"
	"github.com/acscflow/acscflow/internal/usage"
)

// release is set by the release script.
var release string

// Version returns the release, or else what the Go tool recorded.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); release == "" && ok {
		return info.Main.Version
	}
	return release
}

// heapHeadroom is allocated and never touched. A stage's live heap is so small that the garbage collector would run every few messages.
const heapHeadroom = 16 << 20

// Main runs a program and exits. The first interrupt ends the command's context, and a second the process.
func Main(cmd *cobra.Command) {
	runtime.MemProfileRate = 0 // a library links the profiler in, and nothing reads it
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	headroom := make([]byte, heapHeadroom)
	code := Execute(driver.UntilGone(ctx), cmd, os.Args[1:])
	runtime.KeepAlive(headroom)
	os.Exit(code)
}

// Execute runs a command and returns its exit code: 0, 2 for a wrong call, or 1.
func Execute(ctx context.Context, root *cobra.Command, args []string) int {
	log := newLogger(root.ErrOrStderr())
	level := root.PersistentFlags().String("log-level", "info", "least `level` to log: debug, info, warn or error")
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := errors.Join(readVariables(cmd.Flags()), cmd.ValidateRequiredFlags()); err != nil {
			return err
		}
		least, err := zerolog.ParseLevel(*level)
		if err != nil || *level == "" {
			return usage.Errorf("--log-level is %q: pass debug, info, warn or error", *level)
		}
		cmd.SetContext(log.Level(least).WithContext(ctx))
		if _, err := acsc.Kernel(); err != nil {
			log.Warn().Str(usage.CodeKey, "kernel").Msg(err.Error())
		}
		started = true
		return nil
	}
	root.Version, root.SilenceErrors, root.SilenceUsage = Version(), true, true
	root.SetUsageFunc(writeUsage)
	root.SetArgs(append([]string{}, args...))
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	text := strings.Join(strings.Fields(err.Error()), " ")
	if !started {
		err = usage.Errorf("%w", err)
		text += " (see `" + cmd.CommandPath() + " --help`)"
	}
	if log.Error().Str(usage.CodeKey, usage.Code(err)).Msg(text); usage.Is(err) {
		return 2
	}
	return 1
}

// readVariables takes each flag that was not given from its ACSCFLOW_ variable.
func readVariables(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(f *pflag.Flag) {
		name := "ACSCFLOW_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
		if value := os.Getenv(name); value != "" && !f.Changed && err == nil && f.Name != "help" && f.Name != "version" {
			if refused := flags.Set(f.Name, value); refused != nil {
				err = usage.Errorf("the variable %s: %w", name, refused)
			}
		}
	})
	return err
}

// IsTerminal reports whether a person is reading w.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func newLogger(w io.Writer) zerolog.Logger {
	if IsTerminal(w) {
		w = zerolog.ConsoleWriter{
			Out: overwriting{w}, TimeFormat: time.TimeOnly, NoColor: os.Getenv("NO_COLOR") != "",
			FieldsExclude: []string{usage.CodeKey},
		}
	}
	return zerolog.New(zerolog.SyncWriter(w)).With().Timestamp().Logger()
}

// overwriting clears the line first, since a progress bar may be on it.
type overwriting struct{ io.Writer }

func (o overwriting) Write(line []byte) (int, error) {
	_, err := o.Writer.Write(append([]byte("\r\x1b[K"), line...))
	return len(line), err
}

// Stopped returns nil for the error of a service that was asked to stop.
func Stopped(ctx context.Context, err error) error {
	if ctx.Err() != nil && (errors.Is(err, context.Canceled) || errors.Is(err, context.Cause(ctx))) {
		return nil
	}
	return err
}
