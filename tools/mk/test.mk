# See docs/internals/testing.md. `make test ONLY="unit tests/e2e/scale.bats"` runs some tiers or
# files.

DIALOGUE_OBJECTS := $(patsubst %,$(BUILD)/tests/traffic/%.o,dialogue script connection transfer tls)

.PHONY: test test-all test-fresh arm64 lint test-programs c-test-programs everything skeletons

test:
	@BUILD=$(BUILD) tests/run $(ONLY)

# With RESUME=yes it keeps the results of `make test`, and runs only the rest.
test-all:
	@BUILD=$(BUILD) tests/run $(if $(RESUME),--resume) all

# The README's commands in a minimal Debian 12. KEEP=FOLDER keeps its root filesystem for reuse.
test-fresh:
	@KEEP=$(KEEP) tools/test-fresh $(ONLY)

# A cross-build against the libraries of the arm64 guest, into build/arm64.
arm64:
	@root=$$(tools/guest-root) && PKG_CONFIG_SYSROOT_DIR=$$root \
		PKG_CONFIG_LIBDIR=$$root/usr/lib/aarch64-linux-gnu/pkgconfig \
		$(MAKE) --no-print-directory BUILD=$(BUILD)/arm64 BPF_ARCH=arm64 CFLAGS=-O2 \
		LDFLAGS=-fuse-ld=lld CC="$(CLANG) --target=aarch64-linux-gnu --sysroot=$$root" \
		all tools c-test-programs

lint:
	@tools/install-deps lint
	@tools/lint

everything: all tools unit-tests c-test-programs
skeletons: $(SKELETONS)

# Each file of tests/programs is a server or a client for the tests. A C program names its
# libraries as in `$(BUILD)/tests/NAME: PROGRAM_LIBS = -lssl`.
programs_in = $(patsubst tests/programs/%.$1,$(BUILD)/tests/%$2,$(wildcard tests/programs/*.$1))
C_PROGRAMS := $(call programs_in,c)
TEST_PROGRAMS += $(BUILD)/tests/dialogue $(BUILD)/tests/crowd $(C_PROGRAMS)

c-test-programs: $(TEST_PROGRAMS)
test-programs: c-test-programs $(call programs_in,go) $(call programs_in,java,.class)
	$(call report,Built the servers and clients of the tests in $(BUILD)/tests.)

$(C_PROGRAMS): $(BUILD)/tests/%: $(BUILD)/tests/programs/%.o
	$(call announce,LINK)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(PROGRAM_LIBS)

$(BUILD)/tests/stall: PROGRAM_LIBS = -lbpf

# Imports come from Debian's golang-*-dev packages, so nothing is downloaded.
$(BUILD)/tests/%: tests/programs/%.go
	$(call announce,GO)
	GO111MODULE=off GOPATH=/usr/share/gocode GOCACHE=$(abspath $(BUILD))/go-cache CGO_ENABLED=0 \
		go build -o $@ $<

$(BUILD)/tests/%.class: tests/programs/%.java
	$(call announce,JAVAC)
	@mkdir -p $(@D)
	javac -Xlint -Werror -d $(@D) $<

$(BUILD)/tests/dialogue: $(DIALOGUE_OBJECTS)
	$(call announce,LINK)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ -lssl -lcrypto -luring

$(BUILD)/tests/crowd: $(BUILD)/tests/traffic/crowd.o
	$(call announce,LINK)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^

# `make print-BPF_CFLAGS`: lets tools/lint give clang-tidy the flags of the real build.
print-%:
	@: $(info $($*))
