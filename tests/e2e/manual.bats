#!/usr/bin/env bats
# What is installed beside the program, the manual and the completion; and the check of links.
# bats file_tags=no-sanitizer

load lib/common

# completions WORD...: for the last word.
completions() {
	# shellcheck disable=SC2016 # The inner shell expands these.
	bash -c 'source "$0"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
		_latcast "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[*]}"' \
		"$ROOT/tools/packaging/completion.bash" "$LATCAST" "$@"
}

long_options() {
	grep -oE -- '--[a-z][a-z-]*' | grep -vx -- --help | sort -u
}

# manual_options SECTION...: the options that head an entry in those sections.
manual_options() {
	local section
	for section; do
		sed -n "/^\.SS $section\$/,/^\.S[HS] /{/^\.T[PQ]\$/{n;s/\\\\-/-/g;p}}" "$ROOT/docs/latcast.1"
	done | long_options
}

@test "uninstall removes all that install made, but for edited options" {
	local stage="$BATS_TEST_TMPDIR/a stage"
	local make=(env -i PATH="$PATH" make -s -C "$ROOT" BUILD="$BUILD_DIR" -o "$BUILD_DIR/latcast" DESTDIR="$stage")
	"${make[@]}" install
	[[ -x $stage/usr/local/bin/latcast && -s $stage/usr/local/share/man/man1/latcast.1 ]]
	"${make[@]}" uninstall
	[[ -z $(find "$stage" -type f) ]]

	"${make[@]}" install
	echo edited | tee "$stage/etc/default/latcast" >"$stage/etc/latcast/latcast.conf"
	"${make[@]}" install
	"${make[@]}" uninstall
	[[ $(find "$stage" -type f -exec cat {} +) == $'edited\nedited' ]]
}

@test "completion offers commands, options, values and files" {
	cd "$BATS_TEST_TMPDIR"
	touch 'my series.csv'
	[[ $(completions w) == watch ]]
	[[ $(completions watch --shed-m) == --shed-mode ]]
	[[ $(completions watch --model s) == 'ses saes sama' ]]
	[[ $(completions watch --format = t) == 'tui table' ]]
	[[ $(completions watch --port '') == '' ]]
	[[ $(completions gate c) == close ]]
	[[ $(completions help ga) == gate ]]
	[[ $(completions replay --kernel my) == 'my series.csv' ]]
}

@test "completion offers each command only the choices that it takes" {
	[[ $(completions gate status --format '') == 'table json' ]]
	[[ $(completions replay --format '') == 'table json csv' ]]
	[[ $(completions watch --backend '') == 'auto tracepoint kprobe' ]]
	[[ $(completions watch --shed-mode '') == 'refuse delay' ]]
	[[ $(completions provision --scheme sb) == 'sbp sbpl' ]]
	[[ $(completions compare --unit '') == 'ns us ms s' ]]
	[[ $(completions capacity --dates '') == 'dmy mdy' ]]
	[[ $(completions watch --interval '') == '' ]]
}

@test "the manual is well formed, and has exactly the options of each --help" {
	local command shared
	run -0 groff -man -ww -z "$ROOT/docs/latcast.1"
	[[ -z $output ]]
	for command in $("$LATCAST" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p'); do
		shared=("Series options")
		[[ $command != @(watch|gate|doctor) ]] || shared=()
		diff <("$LATCAST" "$command" --help | grep -E '^ +-' | long_options) \
			<(manual_options "$command" "${shared[@]}") || fail "in $command"
	done
}

@test "check-links reports each broken link, anchor and path, and nothing else" {
	cd "$BATS_TEST_TMPDIR"
	mkdir docs
	cat >docs/page.md <<-'EOF'
		## `A` & b
		## Twice
		## Twice
		[good](#a--b), [good](page.md#twice-1), [remote](https://example.org/#x), `docs/page.md`

		[bad](#thrice)

		![bad](gone.png)

		    [an example](gone.png)
		`docs/gone/`, `docs/NAME.md`
	EOF
	printf '%s\n' '#include <bpf/bpf.h>' '/* See gone.h, page.md and net/ipv4/tcp.c. */' >code.c
	run -1 "$ROOT/tools/check-links"
	diff - <(echo "$output") <<-'EOF'
		code.c:2: no file is called gone.h
		docs/page.md:6: the link #thrice leads to no heading
		docs/page.md:8: the link gone.png leads to no file
		docs/page.md:11: there is no docs/gone/
	EOF
}
