// Command segmenter filters raw chunks and cuts them into trials.
package main

import (
	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/cli/stages"
)

func main() { app.Main(stages.Segmenter()) }
