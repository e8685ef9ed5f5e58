package cli

import (
	"encoding/json"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// flagsCommand prints each command's flags with their types, which --help leaves out. python/tools/settings.py reads them.
func flagsCommand() *cobra.Command {
	type flag struct{ Name, Type, Usage string }
	return &cobra.Command{
		Use:    "flags",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			flags := map[string][]flag{}
			for _, sibling := range cmd.Root().Commands() {
				sibling.LocalFlags().VisitAll(func(f *pflag.Flag) {
					if _, usage := pflag.UnquoteUsage(f); !f.Hidden {
						flags[sibling.Name()] = append(flags[sibling.Name()], flag{f.Name, f.Value.Type(), usage})
					}
				})
			}
			return json.NewEncoder(cmd.OutOrStdout()).Encode(flags)
		},
	}
}
