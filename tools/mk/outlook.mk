# The outlook against real servers. See docs/outlook.md.

.PHONY: bench-outlook

bench-outlook:
	@tools/install-deps demo
	@$(MAKE) --no-print-directory -s -j$$(nproc) all tools
	@BUILD_DIR=$(abspath $(BUILD)) tools/bench/outlook
