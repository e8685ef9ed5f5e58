// Run `go mod tidy` once, then `go run . < samples.json`. In a copy, point the replacement at your clone.
module example.com/detect

go 1.26.8

require github.com/acscflow/acscflow v0.0.0

replace github.com/acscflow/acscflow => ../../..
