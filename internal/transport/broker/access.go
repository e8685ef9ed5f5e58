package broker

import (
	"crypto/tls"
	"net"

	"github.com/nats-io/nats-server/v2/server"
)

// openDoors returns a warning for each listener that admits anyone from beyond loopback.
// The server takes credentials for each separately: those of clients do not cover routes.
func openDoors(c *server.Options) (warnings []string) {
	named := c.Username != "" || c.Authorization != "" || len(c.Users) > 0 || len(c.Nkeys) > 0 || len(c.TrustedOperators) > 0 || len(c.TrustedKeys) > 0
	if !c.DontListen && !isLoopback(c.Host) && (!named || c.NoAuthUser != "") && !verifies(c.TLSConfig) {
		warnings = append(warnings, "clients need no credentials, so whoever can reach "+c.Host+" can read and change everything: put authorization in --config")
	}
	if c.Cluster.Port != 0 && !isLoopback(c.Cluster.Host) && c.Cluster.Username == "" && !verifies(c.Cluster.TLSConfig) {
		warnings = append(warnings, "routes need no credentials, so any server that can reach the cluster's port can join it and read everything: "+
			"put authorization and tls inside the cluster block of --config")
	}
	return warnings
}

// isLoopback is false for an empty host, which means every interface.
func isLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

func verifies(config *tls.Config) bool {
	return config != nil && config.ClientAuth == tls.RequireAndVerifyClientCert
}
