//go:build !linux && !darwin

package store

import "errors"

// Exchange implements FS.
func (Disk) Exchange(_, _ string) error { return errors.ErrUnsupported }
