# The outlook against real servers (docs/reference/outlook.md), and the fuzzer of a recording's
# header.

.PHONY: bench-outlook

bench-outlook:
	@tools/install-deps demo
	@$(MAKE) --no-print-directory -s -j$$(nproc) all tools
	@BUILD_DIR=$(abspath $(BUILD)) tools/bench/outlook

FUZZERS += recording
$(BUILD)/fuzz/recording: $(addprefix user/output/,recording.c rows.c table.c fields.c parts.c \
	readable.c) $(addprefix user/util/,log.c text.c units.c)
