package bus

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/usage"
)

// Options say how to reach a broker, and how to lay the pipeline out on one that has none yet.
type Options struct {
	URL                           string
	Credentials, TLSCA, Cert, Key string
	InProcess                     nats.InProcessConnProvider // used instead of URL
	Release                       string                     // of this program, for the other stages to see
	Replicas                      int
	QueueBytes, EventSize         Size
	OwnBytes                      map[Stream]Size // for queues that differ from QueueBytes
	EventAge                      time.Duration
	Failover                      time.Duration
	Memory                        bool // keep the streams in memory
	Strict                        bool // a dead letter is an error
	Private                       bool // no other client can reach the broker
}

// Defaults returns the options of a broker on this machine.
func Defaults() Options {
	return Options{URL: nats.DefaultURL, Replicas: 1, QueueBytes: 128 << 20, EventSize: 256 << 20, EventAge: 24 * time.Hour, Failover: 10 * time.Second}
}

func (o *Options) limit(queue Stream) int64 { return int64(cmp.Or(o.OwnBytes[queue], o.QueueBytes)) }

// AddConnectFlags binds what any client needs.
func (o *Options) AddConnectFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.URL, "nats", o.URL, "`URL` of the broker, or several with commas; may hold user:password@ or token@")
	flags.StringVar(&o.Credentials, "nats-creds", "", "NATS credentials `file`")
	flags.StringVar(&o.TLSCA, "nats-ca", "", "`file` of the authority that signed the broker's certificate")
	flags.StringVar(&o.Cert, "nats-cert", "", "client certificate `file`")
	flags.StringVar(&o.Key, "nats-key", "", "client key `file`")
}

// AddLayoutFlags binds what the first process on a broker decides.
func (o *Options) AddLayoutFlags(flags *pflag.FlagSet) {
	flags.IntVar(&o.Replicas, "replicas", o.Replicas, "`copies` of each stream in a cluster")
	flags.Var(&o.QueueBytes, "queue-size", "most data that waits between two stages")
	flags.Var(&o.EventSize, "events-size", "most events kept for replay")
	flags.DurationVar(&o.EventAge, "events-age", o.EventAge, "how long events are kept for replay")
	flags.DurationVar(&o.Failover, "failover", o.Failover, "silence after which a process's work goes to another")
}

func (o *Options) check() error {
	switch {
	case (o.Cert == "") != (o.Key == ""):
		return usage.Errorf("--nats-cert and --nats-key go together: pass both")
	case o.Replicas < 1 || o.Replicas > 5:
		return usage.Errorf("--replicas is %d: give 1 to 5", o.Replicas)
	case o.QueueBytes < 4<<20 || o.EventSize < 1<<20:
		return usage.Errorf("--queue-size needs at least 4MiB, and --events-size 1MiB")
	case o.Failover < 500*time.Millisecond || o.EventAge < time.Second:
		return usage.Errorf("--failover needs at least 500ms, and --events-age 1s")
	}
	return nil
}

var userInfo = regexp.MustCompile(`(?s)(^|,)\s*(\w+://)?.*?@([^@,]*)(,|$)`)

// Address returns the URL without its secrets.
func (o *Options) Address() string {
	address := o.URL
	for strings.Contains(address, "@") {
		address = userInfo.ReplaceAllString(address, "$1$2$3$4")
	}
	return address
}

// Size is a flag that takes a number of bytes, such as 64MiB.
type Size int64

// Set implements pflag.Value.
func (s *Size) Set(text string) error {
	digits := strings.TrimRight(text, "KMGTiBkmgtb ")
	shift, known := map[string]int{"": 0, "K": 10, "M": 20, "G": 30, "T": 40}[strings.Trim(strings.ToUpper(text[len(digits):]), "IB ")]
	number, err := strconv.ParseFloat(digits, 64)
	bytes := number * float64(int64(1)<<shift)
	if err != nil || !known || !(bytes >= 0 && bytes < 1<<60) {
		return errors.New("give a size such as 64MiB or 2GiB")
	}
	*s = Size(bytes)
	return nil
}

// String implements pflag.Value.
func (s *Size) String() string { return fmt.Sprintf("%gMiB", float64(*s)/(1<<20)) }

// Type implements pflag.Value.
func (s *Size) Type() string { return "size" }
