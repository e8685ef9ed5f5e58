// Package usage marks errors that come from a wrong call, which exit with status 2.
package usage

import (
	"errors"
	"fmt"
)

type wrongCall struct{ error }

func (e wrongCall) Unwrap() error { return e.error }

// Errorf is fmt.Errorf for a mistake in the flags or arguments.
func Errorf(format string, args ...any) error {
	return wrongCall{fmt.Errorf(format, args...)}
}

// Is reports whether err, or an error that it wraps, came from Errorf.
func Is(err error) bool {
	return errors.As(err, new(wrongCall))
}
