//go:build !windows

package recording

import "os"

func openShared(path string) (*os.File, error) { return os.Open(path) }
