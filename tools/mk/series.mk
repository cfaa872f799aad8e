# Fuzzing, timing and back-testing the commands that read a series. See
# docs/reference/series-files.md.

FUZZERS += reader
$(BUILD)/fuzz/reader: $(wildcard user/plan/series/*.c) \
	$(addprefix user/util/,order.c log.c text.c units.c)

.PHONY: bench bench-series bench-backtest

bench: bench-series

bench-series:
	@tools/install-deps bench-series
	@$(MAKE) --no-print-directory -s all
	@BUILD_DIR=$(abspath $(BUILD)) tools/bench/series

# SERIES is a folder of CSV files. See docs/results/backtest.md.
bench-backtest:
	@tools/install-deps bench-series
	@$(MAKE) --no-print-directory -s all
	@BUILD_DIR=$(abspath $(BUILD)) tools/bench/backtest $(SERIES)
