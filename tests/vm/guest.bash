# shellcheck shell=bash
# For scripts that change the whole system, and so run only inside tools/guest.

if [[ ! -x /run/guest/busybox ]]; then
	echo "$0 changes the system: run it through tools/guest" >&2
	exit 2
fi

eventually() {
	local deadline=$((SECONDS + 120))
	until "$@" >/dev/null 2>&1; do
		((SECONDS < deadline)) || { echo "timed out waiting for: $*" >&2 && return 1; }
		sleep 0.5
	done
}
