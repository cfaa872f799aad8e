#!/usr/bin/env bats
# bats file_tags=long
# make install, deb, static and image, from a fresh clone that is deleted before anything runs.

load lib/common
load lib/outputs

PREFIX_DIR=$BATS_FILE_TMPDIR/prefix
UNPACKED=$BATS_FILE_TMPDIR/unpacked

clone_into() {
	local origin=$ROOT
	# Sources from an archive have no history.
	if ! git -C "$ROOT" cat-file -e HEAD:./Makefile 2>/dev/null || [[ ! -e $ROOT/.git ]]; then
		origin=$BATS_FILE_TMPDIR/origin
		git init -q "$origin"
		git -C "$origin" --work-tree="$ROOT" add -A
		git -C "$origin" -c user.name=test -c user.email=test@localhost commit -qm Sources
	fi
	git clone -q "file://$origin" "$1"
}

make_in() {
	env -i PATH="$PATH" make -s -j"$(nproc)" -C "$@"
}

setup_file() {
	local clone=$BATS_FILE_TMPDIR/clone
	clone_into "$clone"
	make_in "$clone" install deb static image PREFIX="$PREFIX_DIR"
	cp "$clone"/build/latcast_*.deb "$BATS_FILE_TMPDIR/latcast.deb"
	cp "$clone/build/static/latcast" "$BATS_FILE_TMPDIR/latcast-static"
	cp "$clone"/build/latcast-*.oci.tar "$BATS_FILE_TMPDIR/image.tar"
	dpkg-deb -x "$BATS_FILE_TMPDIR/latcast.deb" "$UNPACKED"
	rm -rf "$clone"
}

# watches_a_server COMMAND...: the command is a latcast, or runs one.
watches_a_server() {
	need_kernel
	start_server
	cd /
	spawn watch "$@" watch --port "$PORT" --interval 100ms --metrics "$METRICS_PORT"
	wait_for metric_is latcast_dry_run 0
	ask 10
	wait_for metric_is 'latcast_request_duration_seconds_count[{]service="pool".*' 10
	"$LATCAST" gate close --port "$PORT" --netns "$NS"
	ask 2 refused
	WATCH=$SPAWNED stop_watch
}

# Debian has no schema of a recent Kubernetes.
check_daemonset() {
	local modules
	# shellcheck source=../../tools/guest-cache.bash
	source "$ROOT/tools/guest-cache.bash"
	modules=$(set -e && cached kubernetes-models-4.5.1 npm install --prefix . --silent \
		--ignore-scripts --no-audit kubernetes-models@4.5.1 yaml@2.9.1)
	NODE_PATH=$modules/node_modules node "$ROOT/tests/programs/check-daemonset.js" "$1"
}

@test "an install from a fresh clone watches a server" {
	[[ $("$PREFIX_DIR/bin/latcast" --version) =~ ^latcast\ [0-9]+\.[0-9]+\.[0-9]+$ ]]
	watches_a_server "$PREFIX_DIR/bin/latcast"
}

@test "the package needs only libraries, and watches a server" {
	local depends
	depends=$(dpkg-deb -f "$BATS_FILE_TMPDIR/latcast.deb" Depends | sed 's/ ([^)]*)//g; s/, /\n/g')
	[[ $depends == *libbpf* ]]
	run -1 grep -E 'clang|llvm|gcc|headers|bpftool|-dev$' <<<"$depends"
	[[ $(dpkg-deb -I "$BATS_FILE_TMPDIR/latcast.deb" conffiles | xargs) == \
		'/etc/default/latcast /etc/latcast/latcast.conf' ]]
	grep -x 'EnvironmentFile=-/etc/default/latcast' "$UNPACKED/lib/systemd/system/latcast.service"
	grep '^ExecStart=/usr/bin/latcast ' "$UNPACKED/lib/systemd/system/latcast.service"
	watches_a_server "$UNPACKED/usr/bin/latcast"
}

@test "the package passes lintian, and carries the manual" {
	lintian --allow-root --fail-on error,warning "$BATS_FILE_TMPDIR/latcast.deb"
	[[ -s $UNPACKED/usr/share/doc/latcast/docs/reference/shedding.md ]]
	zgrep -q '^.TH LATCAST' "$UNPACKED/usr/share/man/man1/latcast.1.gz"
}

@test "the static binary watches a server from a root that holds nothing else" {
	local jail=$BATS_TEST_TMPDIR/jail
	mkdir -p "$jail"/{proc,sys}
	cp "$BATS_FILE_TMPDIR/latcast-static" "$jail/latcast"
	# shellcheck disable=SC2016 # The inner shell expands these.
	watches_a_server unshare --mount sh -c 'mount --rbind /proc "$0/proc" &&
		mount --rbind /sys "$0/sys" && exec chroot "$0" /latcast "$@"' "$jail"
}

@test "the unit's capabilities are enough for a user who is not root" {
	local capabilities
	capabilities=$(sed -n '/^AmbientCapabilities=/{s/.*=//; s/CAP_/+/g; s/ /,/g; p}' \
		"$PREFIX_DIR/lib/systemd/system/latcast.service")
	watches_a_server setpriv --reuid=65534 --regid=65534 --clear-groups --no-new-privs \
		--inh-caps="${capabilities,,}" --ambient-caps="${capabilities,,}" "$PREFIX_DIR/bin/latcast"
}

@test "in a guest, the package installs, its service guards a server, and a purge ends that" {
	need_guest
	cd "$BATS_FILE_TMPDIR"
	run -0 "$ROOT/tools/guest" "$ROOT/tests/vm/try-package" "$PWD/latcast.deb" "$BUILD_DIR"
	[[ $output == *'the service worked'* ]]
}

@test "the DaemonSet fits Kubernetes' schema, and a mistyped one would not" {
	local manifest=$PREFIX_DIR/share/latcast/daemonset.yml
	check_daemonset "$manifest"
	run -1 check_daemonset <(sed s/hostPID/hostPid/ "$manifest")
	[[ $output == *hostPid* ]]
	run -1 check_daemonset <(sed 's/containerPort: .*/containerPort: metrics/' "$manifest")
	[[ $output == *containerPort* ]]
}

@test "in a guest, the image with the DaemonSet's privileges measures and guards a container" {
	need_guest
	cd "$BATS_FILE_TMPDIR"
	check_daemonset "$PREFIX_DIR/share/latcast/daemonset.yml" >daemonset.json
	run -0 "$ROOT/tools/guest" --kernel 6.12 "$ROOT/tests/vm/try-image" "$PWD/image.tar" \
		"$PWD/daemonset.json" "$BUILD_DIR"
	[[ $output == *'the image worked'* ]]
}

@test "systemd accepts the unit and rates it as hardened" {
	local unit=$PREFIX_DIR/lib/systemd/system/latcast.service
	run -0 systemd-analyze verify --man=no "$unit"
	[[ $output != *latcast* ]]
	systemd-analyze security --offline=yes --threshold=35 "$unit"
}

@test "watch takes each example of the options file" {
	local options examples=0
	need_kernel
	cd "$BATS_TEST_TMPDIR"
	while read -ra options; do
		inside "$LATCAST" watch "${options[@]}" --duration 100ms
		((++examples))
	done < <(sed -n 's/^#\?LATCAST_OPTIONS="\(.*\)"$/\1/p' "$PREFIX_DIR/etc/default/latcast")
	((examples == 3))
}

@test "watch takes the examples of the configuration file" {
	need_kernel
	cd "$BATS_TEST_TMPDIR"
	sed -E 's/^#([^ ])/\1/' "$PREFIX_DIR/etc/latcast/latcast.conf" >examples.conf
	inside "$LATCAST" watch --config examples.conf --duration 100ms
	grep ',6379,' latcast.csv
}
