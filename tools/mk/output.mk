# The status and the outlook against real servers, and the fuzzer of a recording's
# header.

.PHONY: bench-outlook bench-status

bench-status:
	@tools/install-deps bench
	@$(MAKE) --no-print-directory -s -j$$(nproc) all tools $(BUILD)/tests/pq-readers
	@BUILD_DIR=$(abspath $(BUILD)) tools/bench/status

bench-outlook:
	@tools/install-deps demo
	@$(MAKE) --no-print-directory -s -j$$(nproc) all tools
	@BUILD_DIR=$(abspath $(BUILD)) tools/bench/outlook

FUZZERS += recording
$(BUILD)/fuzz/recording: $(addprefix user/output/,recording.c rows.c table.c fields.c parts.c \
	readable.c) $(addprefix user/util/,log.c text.c units.c)
