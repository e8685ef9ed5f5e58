// Command ingest sends a recording's samples to the pipeline.
package main

import (
	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/cli/stages"
)

func main() { app.Main(stages.Ingest()) }
