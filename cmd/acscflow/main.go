// Command acscflow finds the waveforms that recur in brain and body signals.
package main

import (
	"github.com/acscflow/acscflow/internal/cli"
	"github.com/acscflow/acscflow/internal/cli/app"
)

func main() { app.Main(cli.Root()) }
