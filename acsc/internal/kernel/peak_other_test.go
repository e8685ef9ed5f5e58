//go:build !(amd64 || arm64) || purego

package kernel

func peakLoop(string) func(products int) { return nil }
