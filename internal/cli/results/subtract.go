package results

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/measure/subtract"
)

const subtractionFormat = 1

// subtraction is what the Python package asks for. Its samples lie in a file of their own: a row of float64 for each channel.
type subtraction struct {
	Format   int
	Samples  int64 // in a row
	Channels [][]subtract.Class
}

// subtractCommand returns export's hidden sub-command behind Python's result.subtract. It changes the file of samples in place.
func subtractCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "subtract-in-place JOB SAMPLES",
		Hidden: true,
		Args:   cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			text, err := os.ReadFile(args[0])
			if err != nil {
				return err
			}
			var job subtraction
			if err := json.Unmarshal(text, &job); err != nil || job.Format != subtractionFormat {
				return fmt.Errorf("%s is no job in format %d: install the Python package and the program of one release", args[0], subtractionFormat)
			}
			rows, err := os.OpenFile(args[1], os.O_RDWR, 0)
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, rows.Close()) }()
			if info, err := rows.Stat(); err != nil || job.Samples < 1 || info.Size()/8/job.Samples != int64(len(job.Channels)) {
				return fmt.Errorf("%s does not hold %d rows of %d samples", args[1], len(job.Channels), job.Samples)
			}
			for c := 0; c < len(job.Channels) && err == nil; c++ {
				err = errors.Join(job.doRow(rows, c), cmd.Context().Err())
			}
			return err
		},
	}
}

func (s *subtraction) doRow(rows *os.File, channel int) error {
	samples, start := make([]float64, s.Samples), 8*s.Samples*int64(channel)
	if err := binary.Read(io.NewSectionReader(rows, start, 8*s.Samples), binary.LittleEndian, samples); err != nil {
		return err
	}
	subtract.From(samples, s.Channels[channel])
	return binary.Write(io.NewOffsetWriter(rows, start), binary.LittleEndian, samples)
}
