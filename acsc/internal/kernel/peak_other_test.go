//go:build !amd64 || purego

package kernel

func peakLoop(string) func(products int) { return nil }
