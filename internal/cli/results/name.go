package results

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/report"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/usage"
)

// NameCommand returns `acscflow name`.
func NameCommand() *cobra.Command {
	var model string
	cmd := &cobra.Command{
		Use:   "name DIR [ATOM=NAME]...",
		Short: "Name the atoms of a results folder, or list their names",
		Long: `Name atoms by their numbers, and list them all. A name is the label of the atom's events
in exports, the report and Python, and in later runs with --dictionary DIR.

Atoms with one name are one class. The name ignore leaves an atom out of summaries and
exports, and an empty name takes one away. Only DIR/names.json is written.`,
		Example: "  acscflow name results 0=normal 1=ventricular 2=ventricular 3=ignore\n  acscflow name study --model night2 0=spindle\n  acscflow name results",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return usage.Errorf("name takes a results folder: acscflow name DIR 0=normal")
			}
			dir := args[0]
			atoms, err := atomsOf(dir, model)
			if err != nil {
				return err
			}
			given, err := assign(dir, atoms, args[1:])
			if err != nil {
				return err
			}
			if _, err := os.Stat(filepath.Join(dir, report.FileName)); err == nil && len(args) > 1 {
				zerolog.Ctx(cmd.Context()).Info().Msg("saved; `acscflow report` brings the report up to date")
			}
			return listNames(cmd.OutOrStdout(), atoms, given)
		},
	}
	cmd.Flags().StringVar(&model, "model", "", "whose atoms are meant, where the folder has several models: a model's or a recording's `name`")
	return cmd
}

// atomsOf returns the atoms of a model, or else of a recording's models, or all for an empty name.
func atomsOf(dir, model string) ([]names.Atom, error) {
	atoms, err := names.Atoms(dir)
	switch {
	case err != nil:
		return nil, err
	case len(atoms) == 0:
		return nil, usage.Errorf("%s holds no atoms, so there is nothing to name", dir)
	case model == "":
		return atoms, nil
	}
	all, meant := modelsOf(atoms), []string{model}
	if !slices.Contains(all, model) {
		for row, err := range store.Recordings(dir) {
			if err != nil {
				return nil, err
			}
			if row.Recording == model || strings.HasPrefix(row.Model, model+"@") {
				meant = append(meant, row.Model)
			}
		}
	}
	if atoms = slices.DeleteFunc(atoms, func(a names.Atom) bool { return !slices.Contains(meant, a.Model) }); len(atoms) == 0 {
		return nil, usage.Errorf("%s has no model %q: choose from %s", dir, model, recording.List(all, 20))
	}
	return atoms, nil
}

func modelsOf(atoms []names.Atom) (models []string) {
	for _, atom := range atoms {
		models = append(models, atom.Model)
	}
	return slices.Compact(models)
}

// assign applies arguments of the form ATOM=NAME, and returns all the folder's names.
func assign(dir string, atoms []names.Atom, args []string) (names.Names, error) {
	if len(args) == 0 {
		return names.Load(dir)
	}
	models := modelsOf(atoms)
	if len(models) > 1 {
		return nil, usage.Errorf("%s has several models, and each numbers its atoms from 0: pass --model with one of %s", dir, recording.List(models, 20))
	}
	changes := names.Names{}
	for _, arg := range args {
		digits, name, paired := strings.Cut(arg, "=")
		number, err := strconv.ParseInt(strings.TrimSpace(digits), 10, 32)
		if !paired || err != nil {
			return nil, usage.Errorf("%q is not an atom's number and a name: write it like 0=normal", arg)
		}
		atom := names.Atom{Model: models[0], Number: int32(number)}
		if _, twice := changes[atom]; twice {
			return nil, usage.Errorf("atom %d is named twice: give it one name", number)
		}
		changes[atom] = name
	}
	return names.Assign(dir, changes)
}

func listNames(out io.Writer, atoms []names.Atom, given names.Names) error {
	w := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(w, "model\tatom\tname")
	for _, atom := range atoms {
		fmt.Fprintf(w, "%s\t%d\t%s\n", usage.Printable(atom.Model), atom.Number, usage.Printable(cmp.Or(given[atom], "-")))
	}
	return w.Flush()
}
