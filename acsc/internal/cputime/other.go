//go:build !unix

package cputime

import "time"

var began = time.Now()

// Seconds falls back on the wall clock.
func Seconds() float64 { return time.Since(began).Seconds() }
