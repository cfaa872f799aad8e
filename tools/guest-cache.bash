# shellcheck shell=bash
# Packages for the guests and the tests, downloaded once and unpacked, never installed.
# The cache is $LATCAST_CACHE, by default ~/.cache/latcast. Remove it to get newer ones.

cache=${LATCAST_CACHE:-${XDG_CACHE_HOME:-${HOME:-/root}/.cache}/latcast}

# cached NAME COMMAND...: prints the folder of that name. The command fills it, the first time.
cached() {
	local folder=$cache/$1
	mkdir -p "$cache"
	exec 9>"$folder.lock"
	flock 9
	if [[ ! -d $folder ]]; then
		echo "Fetching packages into $folder" >&2
		rm -rf "$folder.new"
		mkdir -p "$folder.new/apt"
		cd "$folder.new" || exit
		"${@:2}" >&2
		rm -rf "$folder.new/apt"
		mv "$folder.new" "$folder"
	fi
	echo "$folder"
}

# expire NAME DAYS: removes that folder once it is so old.
expire() {
	[[ ! -d $cache/$1 || -z $(find "$cache/$1" -maxdepth 0 -mtime "+$2") ]] || rm -rf "${cache:?}/$1"
}

# use_apt_for ARCH: from here on apt has this machine's sources, but a state of its own in ./apt,
# in which nothing is installed.
use_apt_for() {
	mkdir -p apt/{lists,archives}/partial
	: >apt/status
	export APT_CONFIG=$PWD/apt/config
	cat >"$APT_CONFIG" <<-END
		APT::Architecture "$1";
		APT::Architectures { "$1"; };
		APT::Sandbox::User "root";
		Acquire::Languages "none";
		Acquire::Retries "3";
		Dir::State "$PWD/apt";
		Dir::State::status "$PWD/apt/status";
		Dir::Cache "$PWD/apt";
	END
	# A source that is out of reach may not be the one that has the packages.
	apt-get update -qq || true
}

# After use_apt_for: apt's only source is the backports of Debian's current stable release, on the
# mirror that this machine uses.
use_newest_backports() {
	local mirror
	# shellcheck disable=SC2016 # apt expands it.
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
	echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror" \
		stable-backports main >apt/sources.list
	cat >>"$APT_CONFIG" <<-END
		Dir::Etc::SourceList "$PWD/apt/sources.list";
		Dir::Etc::SourceParts "-";
	END
	apt-get update -qq
}
