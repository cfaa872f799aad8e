#!/usr/bin/env bats
# The BPF objects compile, without a warning, for each processor and with the oldest and the
# newest clang that Debian 12 has. The other tests run what its default one, 14, compiles.
# bats file_tags=long

load lib/common
load lib/figures

NEWEST=$BATS_FILE_TMPDIR/build

# build_with CLANG MAKE_ARGUMENT...
build_with() {
	make -s -C "$ROOT" WERROR=-Werror CLANG="$1" "${@:2}"
}

# Only user/kernel holds BPF code, so the other objects serve as they are.
setup_file() {
	mkdir "$NEWEST"
	cp -a "$BUILD_DIR/user" "$NEWEST"
	rm -r "$NEWEST/user/kernel"
	build_with clang-19 BUILD="$NEWEST" CFLAGS=-O0 all
}

# compiles_for_arm64 CLANG X86_BUILD: kprobes read their arguments from other registers there, so
# the objects must differ.
compiles_for_arm64() {
	local arm64=$BATS_TEST_TMPDIR/arm64
	build_with "$1" BUILD="$arm64" BPF_ARCH=arm64 "$arm64/bpf/kprobe.bpf.o"
	run -1 cmp {"$arm64","$2"}/bpf/kprobe.bpf.o
}

@test "clang 14 compiles for arm64" {
	compiles_for_arm64 clang-14 "$BUILD_DIR"
}

@test "clang 19 compiles for arm64" {
	compiles_for_arm64 clang-19 "$NEWEST"
}

@test "what clang 19 compiles loads and measures" {
	need_kernel
	LATCAST=$NEWEST/latcast start_watch --port "$PORT" --shed-above 1m
	ask_times 3
	expect_requests 3
}

@test "what clang 19 compiles gets past the oldest verifier, with both backends" {
	need_guest
	cd "$NEWEST"
	run -0 "$ROOT/tools/guest" --kernel 6.1 ./latcast doctor
	[[ $output =~ ok\ +tracepoint && $output =~ ok\ +kprobe ]]
}
