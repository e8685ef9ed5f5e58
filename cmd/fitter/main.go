// Command fitter codes trials and improves the shared dictionary.
package main

import (
	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/cli/stages"
)

func main() { app.Main(stages.Fitter()) }
