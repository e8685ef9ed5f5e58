package observe

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/usage"
)

// Health returns the command that asks one process how it is.
func Health() *cobra.Command {
	return &cobra.Command{
		Use:     "health [HOST:]PORT",
		Short:   "Ask one process whether it is healthy",
		Long:    "Ask a process at its --metrics address whether it is healthy, and exit with 0 if so. It is a health check for images that hold no other program.",
		Example: "  acscflow health 9090",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usage.Errorf("name the --metrics address of one process")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			host, port, err := metrics.SplitAddress("metrics", args[0])
			if err != nil {
				return err
			}
			address := net.JoinHostPort(host, strconv.Itoa(port))
			request, err := http.NewRequestWithContext(cmd.Context(), http.MethodGet, "http://"+address+"/healthz", nil)
			if err != nil {
				return usage.Errorf("%q is not an address: write HOST:PORT, or PORT for loopback", args[0])
			}
			client := http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}} // and no proxy
			response, err := client.Do(request)
			if err != nil {
				return fmt.Errorf("no process answers at %s: start it with --metrics %s", address, args[0])
			}
			defer response.Body.Close()
			answer, _ := io.ReadAll(io.LimitReader(response.Body, 1024)) // the status decides
			if response.StatusCode != http.StatusOK {
				return fmt.Errorf("the process at %s is not healthy: %s", address, usage.Printable(strings.TrimSpace(string(answer))))
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), "ok")
			return err
		},
	}
}
