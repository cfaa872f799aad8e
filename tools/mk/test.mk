# `make test` runs everything; `make test ONLY="unit tests/e2e/scale.bats"` some tiers or files.

DIALOGUE_OBJECTS := $(patsubst %,$(BUILD)/tests/traffic/%.o,dialogue script connection transfer tls)

.PHONY: test lint test-programs c-test-programs everything skeletons

test:
	@BUILD=$(BUILD) tests/run $(ONLY)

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

$(C_PROGRAMS): $(BUILD)/tests/%: $(BUILD)/tests/programs/%.o
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(PROGRAM_LIBS)

# Imports come from Debian's golang-*-dev packages, so nothing is downloaded.
$(BUILD)/tests/%: tests/programs/%.go
	GO111MODULE=off GOPATH=/usr/share/gocode GOCACHE=$(abspath $(BUILD))/go-cache CGO_ENABLED=0 \
		go build -o $@ $<

$(BUILD)/tests/%.class: tests/programs/%.java
	@mkdir -p $(@D)
	javac -Xlint -Werror -d $(@D) $<

$(BUILD)/tests/dialogue: $(DIALOGUE_OBJECTS)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ -lssl -lcrypto -luring

$(BUILD)/tests/crowd: $(BUILD)/tests/traffic/crowd.o
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^

# `make print-BPF_CFLAGS`: lets tools/lint give clang-tidy the flags of the real build.
print-%:
	@: $(info $($*))
