package store

import "golang.org/x/sys/unix"

// Exchange implements FS.
func (Disk) Exchange(a, b string) error { return unix.RenamexNp(a, b, unix.RENAME_SWAP) }
