package app

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const (
	helpWidth = 118
	// A command with no more flags than this lists them under one heading.
	fewFlags = 14
)

// flagGroups orders a long list of flags, so that a newcomer sees first the few that matter.
var flagGroups = []struct{ title, names string }{
	{"Main flags", "out preset channels atom-length atoms from atom label level refractory"},
	{"Reading the source", "rate unit series dtype n-channels time-axis epochs recording start stop start-time"},
	{"Conditions and studies", "annotations hypnogram-epoch exclude exclude-window keep-going resume"},
	{"Live input", "follow follow-timeout realtime on-overrun max-delay stall trial-length causal warm-up listen"},
	{"Preparing the signal", "highpass lowpass notch resample reference"},
	{"Fitting", "threshold background rank reg lambda alpha seed init dictionary freeze model per-channel half-life"},
	{"The method as published", "estep mcmc-iterations mcmc-burn-in noise-scale inverse-variance solver atom-solver seeding restarts"},
	{"Broker", "nats nats-creds nats-ca nats-cert nats-key replicas queue-size events-size events-age failover"},
}

func writeUsage(cmd *cobra.Command) error {
	var text strings.Builder
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(&text, "Usage:\n  %s COMMAND\n", cmd.CommandPath())
	} else {
		fmt.Fprintf(&text, "Usage:\n  %s\n", cmd.UseLine())
	}
	if cmd.HasExample() {
		fmt.Fprintf(&text, "\nExamples:\n%s\n", cmd.Example)
	}
	for _, group := range append(cmd.Groups(), &cobra.Group{Title: "Other commands"}) {
		title := "\n" + group.Title + ":\n"
		for _, sub := range cmd.Commands() {
			if sub.GroupID == group.ID && sub.IsAvailableCommand() {
				fmt.Fprintf(&text, "%s  %-11s %s\n", title, sub.Name(), sub.Short)
				title = ""
			}
		}
	}
	writeFlags(&text, cmd)
	text.WriteString("\nEvery flag has a variable too: --log-level is ACSCFLOW_LOG_LEVEL.\n")
	_, err := fmt.Fprint(cmd.OutOrStderr(), text.String())
	return err
}

func writeFlags(text *strings.Builder, cmd *cobra.Command) {
	var left []*pflag.Flag
	for _, set := range []*pflag.FlagSet{cmd.LocalFlags(), cmd.InheritedFlags()} {
		set.VisitAll(func(f *pflag.Flag) { left = append(left, f) })
	}
	write := func(title string, flags []*pflag.Flag) {
		set := pflag.NewFlagSet("", pflag.ContinueOnError)
		set.SortFlags = false
		for _, f := range flags {
			set.AddFlag(f)
		}
		if set.HasAvailableFlags() {
			fmt.Fprintf(text, "\n%s:\n%s", title, set.FlagUsagesWrapped(helpWidth))
		}
	}
	if len(left) <= fewFlags {
		write("Flags", left)
		return
	}
	for _, group := range flagGroups {
		var flags []*pflag.Flag
		for name := range strings.FieldsSeq(group.names) {
			if i := slices.IndexFunc(left, func(f *pflag.Flag) bool { return f.Name == name }); i >= 0 {
				flags, left = append(flags, left[i]), slices.Delete(left, i, i+1)
			}
		}
		write(group.title, flags)
	}
	write("Other flags", left)
}
