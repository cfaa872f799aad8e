# Fuzzing what `watch` reads of its host, and the benchmark of `watch --all`.

FUZZERS += config host

$(BUILD)/fuzz/config: user/config/parser.c user/config/config.c user/discover/targets.c \
	$(wildcard user/config/options/*.c user/util/*.c) $(BUILD)/liblatcast.a
$(BUILD)/fuzz/config: private ALL_LDLIBS := $(BUILD)/liblatcast.a $(ALL_LDLIBS)
$(BUILD)/fuzz/host: $(addprefix user/discover/,containers.c forwards.c netlink.c netns.c process.c) \
	$(wildcard user/util/*.c)

.PHONY: bench-containers
bench-containers:
	@tools/install-deps bench test-all
	@$(MAKE) --no-print-directory -s -j$$(nproc) all tools
	@BUILD_DIR=$(abspath $(BUILD)) tools/bench/containers churn
	@BUILD_DIR=$(abspath $(BUILD)) tools/bench/containers steady
