package results

import (
	"crypto/rand"
	"fmt"
	"os"
	"runtime/debug"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/observe/viewer"
	"github.com/acscflow/acscflow/internal/results/report/web"
	"github.com/acscflow/acscflow/internal/usage"
)

const viewPort = "8421"

// ViewCommand returns `acscflow view`.
func ViewCommand() *cobra.Command {
	var address string
	cmd := &cobra.Command{
		Use:   "view DIR",
		Short: "Serve a page that shows any moment of the results, and names atoms",
		Long: `Serve a page that scrolls and zooms through each recording with its events, fit, weights,
gaps and annotations, steps through an atom's events, and names atoms. It follows a folder
that is still being written, and ends when interrupted.

Open the address that it prints: the token in it is the page's password.`,
		Example: "  acscflow view results\n  acscflow view results --listen 9000",
		Args:    oneFolder,
		RunE: func(cmd *cobra.Command, args []string) error {
			if os.Getenv("GOGC") == "" {
				// The index is most of the heap, and holds no pointers. So collecting often costs little, and saves as much again.
				defer debug.SetGCPercent(debug.SetGCPercent(40))
			}
			v, err := viewer.Open(args[0])
			if err != nil {
				return err
			}
			defer v.Close()
			page, err := listen(address)
			if err != nil && !cmd.Flags().Changed("listen") { // another viewer has the usual port
				page, err = listen("0")
			}
			if err != nil {
				return err
			}
			defer page.close()
			if !web.IsLoopback(page.host) {
				zerolog.Ctx(cmd.Context()).Warn().Str(usage.CodeKey, "open_port").
					Msg("the page and its token travel unencrypted: whoever has the token sees the signal, and can name atoms")
			}
			token := rand.Text()
			fmt.Fprintf(cmd.OutOrStdout(), "%s?token=%s\n", page.serve(v.Handler(page.host, token)), token)
			<-cmd.Context().Done()
			return nil
		},
	}
	cmd.Flags().StringVar(&address, "listen", viewPort, "serve the page at `[HOST:]PORT`; loopback unless a host is given")
	return cmd
}
