# The demo, and the benchmarks that run servers and attach to the kernel. See
# docs/results/benchmarks.md.

.PHONY: demo bench-overload bench-scenes bench-cost bench-shed-requests

# A second make, because the first has looked for the libraries before they were installed.
demo:
	@tools/install-deps demo
	@$(MAKE) --no-print-directory -s -j$$(nproc) all tools
	@BUILD_DIR=$(abspath $(BUILD)) tools/demo

bench-overload bench-cost: bench-%:
	@tools/install-deps bench
	@$(MAKE) --no-print-directory -s -j$$(nproc) all tools
	@BUILD_DIR=$(abspath $(BUILD)) tools/bench/$*; status=$$?; \
		$(if $(filter overload,$*),$(MAKE) --no-print-directory bench-shed-requests &&) exit $$status

bench-scenes:
	@tools/install-deps bench
	@$(MAKE) --no-print-directory -s -j$$(nproc) all tools
	@BUILD_DIR=$(abspath $(BUILD)) SERVERS= tools/bench/overload

bench-shed-requests:
	@tools/install-deps bench
	@$(MAKE) --no-print-directory -s -j$$(nproc) all tools test-programs
	@mkdir -p $(BUILD)/bench/overload
	@BUILD_DIR=$(abspath $(BUILD)) bash -o pipefail -c \
		'tools/bench/shed-requests | tee $(BUILD)/bench/overload/shed-requests.md'
