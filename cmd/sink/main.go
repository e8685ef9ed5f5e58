// Command sink stores results in Parquet and announces their events.
package main

import (
	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/cli/stages"
)

func main() { app.Main(stages.Sink()) }
