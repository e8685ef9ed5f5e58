//go:build unix

package processes

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/acscflow/acscflow/internal/testkit/rig"
)

const secret = "s3cr3t"

// certificate makes one that signs itself and serves both ends on loopback.
func certificate(t *testing.T) (certFile, keyFile string) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	rig.Check(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	rig.Check(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	rig.Check(t, err)
	return writeFile(t, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}))),
		writeFile(t, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
}

// flows runs a recording and a restart of the broker through a pipeline, and returns the processes.
func flows(t *testing.T, p *rig.Pipeline, flags ...string) []*rig.Process {
	signal := rig.Simulate(t, 250, 1, 40, 21)
	p.Flags = append(p.Flags, flags...)
	stages := p.StartStages("segmenter", "fitter", "sink")
	p.Broker.Kill()
	p.Broker.Start()
	ingest := p.Ingest(signal.File(t, "night"), signal).Start()
	ingest.Succeeds()
	stages[2].AwaitLog(`"stored"`)
	stages[2].AwaitLog("reconnected")
	status, tail := p.Command(append([]string{"status", "--json"}, flags...)...), p.Command(append([]string{"tail", "--replay", "--no-wait"}, flags...)...)
	status.Start().Succeeds()
	if tail.Start().Succeeds() == "" {
		t.Error("no events")
	}
	return append(stages, ingest, status, tail, p.Broker)
}

func expectNoSecret(t *testing.T, secret string, processes []*rig.Process) {
	t.Helper()
	for _, process := range processes {
		text := process.Log() + process.Output()
		if process.Metrics != "" && process.Running() {
			_, metrics := process.Get("/metrics")
			_, health := process.Get("/healthz")
			text += metrics + health
		}
		if strings.Contains(text, secret) {
			t.Errorf("%s gives the secret away:\n%.1000s", process, text)
		}
	}
}

func TestAPasswordAndTLS(t *testing.T) {
	long(t)
	p := rig.New(t)
	cert, key := certificate(t)
	config := fmt.Sprintf("authorization { user: lab, password: %q }\ntls { cert_file: %q, key_file: %q, ca_file: %[2]q, verify: true, timeout: 30 }\n", secret+"@1", cert, key)
	p.Broker.Args = append(p.Broker.Args, "--config", writeFile(t, "nats.conf", config), "--log-level", "debug")
	p.Broker.Start().AwaitLog("the broker is ready")
	address, tls := strings.TrimPrefix(p.URL, "nats://"), []string{"--nats-ca", cert, "--nats-cert", cert, "--nats-key", key, "--log-level", "debug"}
	p.URL = "tls://lab:" + secret + "%401@" + address

	var seen []*rig.Process
	refused := func(code int, reason string, args ...string) {
		t.Helper()
		seen = append(seen, p.Stage("fitter", args...).Start())
		seen[len(seen)-1].Fails(code, reason)
	}
	refused(1, "check the credentials and TLS flags")
	refused(1, "check the credentials and TLS flags", "--nats-ca", cert)
	refused(1, "Authorization Violation", append(tls, "--nats", "tls://lab:"+secret+"@"+address)...)
	refused(1, "Authorization Violation", append(tls, "--nats", "tls://"+secret+"@"+address)...)
	refused(2, "percent-encode", "--nats", "tls://lab:"+secret+"%zz@"+address)
	refused(2, "percent-encode", "--nats", "tls://lab:"+secret+"/1@"+address)
	refused(2, "pass both", "--nats-cert", cert)
	help := p.Stage("fitter", "--help")
	help.Env = []string{"ACSCFLOW_NATS=" + p.URL}
	help.Start().Succeeds()
	expectNoSecret(t, secret, append(append(seen, help), flows(t, p, tls...)...))
}

func TestAMistakeInTheBrokersConfigurationShowsNoPassword(t *testing.T) {
	long(t)
	for _, config := range []string{"authorization { user: lab, password: $" + secret + " }", `authorization { user: lab, password: "a" ` + secret + "}", "authorization: " + secret} {
		broker := rig.Acscflow(t, "broker", "--listen", rig.FreeAddress(t), "--store", t.TempDir(), "--config", writeFile(t, "nats.conf", config))
		broker.Start().Fails(1, "line 1 has a mistake")
		expectNoSecret(t, secret, []*rig.Process{broker})
	}
}

func TestACredentialsFile(t *testing.T) {
	long(t)
	pair := func(create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, string) {
		keys, err := create()
		rig.Check(t, err)
		public, err := keys.PublicKey()
		rig.Check(t, err)
		return keys, public
	}
	signed := func(claims jwt.Claims, by nkeys.KeyPair) string {
		token, err := claims.Encode(by)
		rig.Check(t, err)
		return token
	}
	operator, operatorID := pair(nkeys.CreateOperator)
	_, systemID := pair(nkeys.CreateAccount)
	account, accountID := pair(nkeys.CreateAccount)
	user, userID := pair(nkeys.CreateUser)
	lab := jwt.NewAccountClaims(accountID)
	lab.Limits.JetStreamLimits = jwt.JetStreamLimits{MemoryStorage: -1, DiskStorage: -1, Streams: -1, Consumer: -1}
	config := fmt.Sprintf("operator: %s\nsystem_account: %s\nresolver: MEMORY\nresolver_preload { %[2]s: %s, %s: %s }\n",
		signed(jwt.NewOperatorClaims(operatorID), operator), systemID, signed(jwt.NewAccountClaims(systemID), operator), accountID, signed(lab, operator))
	seed, err := user.Seed()
	rig.Check(t, err)
	credentials, err := jwt.FormatUserConfig(signed(jwt.NewUserClaims(userID), account), seed)
	rig.Check(t, err)

	p := rig.New(t)
	p.Broker.Args = append(p.Broker.Args, "--config", writeFile(t, "nats.conf", config))
	p.Broker.Start()
	p.Stage("fitter").Start().Fails(1, "Authorization Violation")
	p.Stage("fitter", "--nats-creds", "absent.creds").Start().Fails(1, "absent.creds")
	expectNoSecret(t, string(seed), flows(t, p, "--nats-creds", writeFile(t, "lab.creds", string(credentials))))
}
