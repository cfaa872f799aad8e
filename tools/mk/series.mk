# Fuzzing and timing the commands that read a series. See docs/series-files.md.

FUZZ_SECONDS ?= 60
FUZZ_SOURCES := tests/fuzz/reader.c $(wildcard user/plan/series/*.c) \
	$(addprefix user/util/,order.c log.c text.c units.c)

.PHONY: fuzz bench bench-series

fuzz:
	@tools/install-deps fuzz
	@$(MAKE) --no-print-directory -s $(BUILD)/fuzz/reader
	$(BUILD)/fuzz/reader -max_total_time=$(FUZZ_SECONDS) -max_len=2048 -timeout=20 \
		-artifact_prefix=$(BUILD)/fuzz/ $(BUILD)/fuzz/corpus tests/fuzz/seeds

$(BUILD)/fuzz/reader: $(FUZZ_SOURCES) $(wildcard user/plan/series/*.h user/util/*.h)
	@mkdir -p $(@D)/corpus
	$(CLANG) $(ALL_CPPFLAGS) -std=gnu11 $(WARNINGS) -O1 -g -fno-sanitize-recover=all \
		-fsanitize=fuzzer,address,undefined -o $@ $(FUZZ_SOURCES) -lz -lm

bench: bench-series

bench-series:
	@tools/install-deps bench-series
	@$(MAKE) --no-print-directory -s all
	@BUILD_DIR=$(abspath $(BUILD)) tools/bench/series

$(BUILD)/tools/pingpong: $(BUILD)/user/util/order.o
