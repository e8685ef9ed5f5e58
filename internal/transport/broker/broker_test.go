package broker

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// No server is started, so nothing listens on these addresses.
func TestListenersThatAdmitAnyoneAreWarnedOf(t *testing.T) {
	const password, routePassword = "authorization { user: lab, password: a }\n", "authorization { user: route, password: b }"
	for _, c := range []struct{ listen, config, want string }{
		{"4222", "", ""},
		{"[::1]:4222", "cluster { name: c, listen: \"localhost:6222\" }", ""},
		{"0.0.0.0:4222", "", "clients"},
		{"0.0.0.0:4222", password, ""},
		{"ward:4222", "accounts { A { users: [{user: a, password: a}] } }", ""},
		{"ward:4222", "accounts { A { users: [{user: a, password: a}] } }\nno_auth_user: a", "clients"},
		{"ward:4222", password + "cluster { name: c, listen: \"ward:6222\" }", "routes"},
		{"4222", "cluster { name: c, port: 6222 }", "routes"},
		{"ward:4222", "cluster { name: c, port: 6222 }", "clients routes"},
		{"ward:4222", password + "cluster { name: c, port: 6222, " + routePassword + " }", ""},
	} {
		path := filepath.Join(t.TempDir(), "nats.conf")
		if err := os.WriteFile(path, []byte("server_name: a\n"+c.config), 0o600); err != nil {
			t.Fatal(err)
		}
		config, err := Options{Listen: c.listen, Config: path}.serverOptions()
		if err != nil {
			t.Fatal(err)
		}
		var doors []string
		for _, warning := range openDoors(config) {
			doors = append(doors, strings.Fields(warning)[0])
		}
		if got := strings.Join(doors, " "); got != c.want {
			t.Errorf("--listen %s with %q warns of %q, not of %q", c.listen, c.config, got, c.want)
		}
	}
}

// A limit that the server took from the disk's free space would stay after room was made.
func TestTheStoresLimitIsNotTheRoomThatTheDiskHadAtTheStart(t *testing.T) {
	b, err := Start(t.Context(), Options{Store: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	defer b.Close()
	if limit := b.JetStreamConfig().MaxStore; limit != unlimited {
		t.Errorf("the limit is %d bytes", limit)
	}
}
