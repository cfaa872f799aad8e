# `make fuzz` runs each fuzzer for FUZZ_SECONDS, and `make fuzz-NAME` one. Another makefile adds
# tests/fuzz/NAME.c like this; its seeds, if it has any, are in tests/fuzz/seeds/NAME.
#
#   FUZZERS += NAME
#   $(BUILD)/fuzz/NAME: user/util/units.c    # what else it is compiled from
#   fuzz-NAME: FUZZ_FLAGS = -max_len=512     # more options for libFuzzer

FUZZ_SECONDS ?= 60
FUZZ_TARGETS := $(FUZZERS:%=fuzz-%)
FUZZ_HEADERS := $(shell find bpf include user tests -name '*.h')

.PHONY: fuzz fuzzers fuzz-deps $(FUZZ_TARGETS)

fuzz: $(FUZZ_TARGETS)
fuzzers: $(FUZZERS:%=$(BUILD)/fuzz/%)
	$(call report,Built the fuzzers in $(BUILD)/fuzz.)

fuzz-deps:
	@tools/install-deps fuzz

$(FUZZ_TARGETS): fuzz-%: $(BUILD)/fuzz/%
	$(call announce,FUZZ,$<)
	@mkdir -p $<.corpus
	$< -max_total_time=$(FUZZ_SECONDS) -max_len=2048 -timeout=20 -artifact_prefix=$<- \
		$(FUZZ_FLAGS) $<.corpus $(wildcard tests/fuzz/seeds/$*)

$(BUILD)/fuzz/%: tests/fuzz/%.c $(FUZZ_HEADERS) | fuzz-deps
	$(call announce,CC)
	@mkdir -p $(@D)
	$(CLANG) $(ALL_CPPFLAGS) -std=gnu11 $(WARNINGS) -O1 -g -fno-sanitize-recover=all \
		-fsanitize=fuzzer,address,undefined -o $@ $(filter %.c,$^) $(ALL_LDLIBS)
