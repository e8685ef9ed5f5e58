# Private container engines for ./check. Each keeps its state in the given folder, and listens on its engine.sock.

# make_base FOLDER stands in for the Dockerfile's base, so that nothing is pulled: BusyBox, this machine's Go,
# the modules, and a warm build cache. It also builds the programs that run outside the containers.
make_base() {
	local root="$1/base" cache="${XDG_CACHE_HOME:-$HOME/.cache}/acscflow-containers" modules file
	GOCACHE="$cache" CGO_ENABLED=0 go build -trimpath -buildvcs=false -o "$1/bin/" ./cmd/acscflow
	mkdir -p "$root"/{bin,tmp,usr/local/go,etc/ssl/certs,proxy}
	cp "$(command -v busybox)" "$root/bin/"
	for file in sh mkdir; do ln -s busybox "$root/bin/$file"; done
	cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"
	cp -RL "$(go env GOROOT)"/{VERSION,go.env,bin,lib,pkg,src} "$root/usr/local/go/"
	cp -R "$cache" "$root/cache"
	modules="$(go env GOMODCACHE)/cache/download"
	go mod download
	{
		go mod download -json $(awk '$2 !~ /go.mod$/ { print $1 "@" $2 }' go.sum | grep -Ff <(awk '/^\t/ { print $1 "@" $2 }' go.mod)) |
			sed -n "s|.*\"Zip\": \"$modules/\(.*\)\",|\1|p"
		(cd "$modules" && find . -name '*.mod' -o -name '*.info')
	} | tar -C "$modules" -T - -c | tar -C "$root/proxy" -x
}

# import_base ENGINE FOLDER
import_base() {
	tar -C "$2/base" -c . | "$1" import \
		--change 'ENV PATH=/bin:/usr/local/go/bin' --change 'ENV GOPATH=/go' --change 'ENV GOCACHE=/cache' \
		--change 'ENV GOPROXY=file:///proxy' --change 'ENV GOTOOLCHAIN=local' \
		- "docker.io/library/$(awk '$1 == "FROM" { print $2; exit }' Dockerfile)"
}

start_podman() {
	cat >"$1/containers.conf" <<-END
		[containers]
		default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
		[engine]
		runtime = "runc"
		cgroup_manager = "cgroupfs"
		events_logger = "file"
		tmp_dir = "$1/podman"
		conmon_path = ["$(command -v conmon)"]
		helper_binaries_dir = ["/usr/lib/podman", "/usr/libexec/podman"]
		[engine.runtimes]
		runc = ["$(command -v runc)"]
		[network]
		network_config_dir = "$1/networks"
	END
	printf '[storage]\ndriver = "%s"\ngraphroot = "%s/storage"\nrunroot = "/run/storage"\n' "${STORAGE_DRIVER:-overlay}" "$1" >"$1/storage.conf"
	# Images are trusted: only the one that is made here can be reached.
	mkdir -p "$1/home/.config/containers"
	echo '{"default": [{"type": "insecureAcceptAnything"}]}' >"$1/home/.config/containers/policy.json"
	export CONTAINERS_CONF="$1/containers.conf" CONTAINERS_STORAGE_CONF="$1/storage.conf" HOME="$1/home"
	podman system service --time 0 "unix://$1/engine.sock" >"$1/engine.log" 2>&1 &
	# Podman leaves health checks to systemd, which these namespaces lack.
	while sleep 2; do
		for container in $(podman ps --quiet --filter health=starting); do podman healthcheck run "$container" || true; done
	done >/dev/null 2>&1 &
}

start_docker() {
	echo '{}' >"$1/daemon.json"
	dockerd --config-file "$1/daemon.json" --host "unix://$1/engine.sock" --data-root "$1/storage" --exec-root /run/docker \
		--default-ulimit nofile=4096:4096 >"$1/engine.log" 2>&1 &
}
