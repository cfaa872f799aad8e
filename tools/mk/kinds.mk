# The fuzzer of --route, --select and --ignore.

FUZZERS += kinds
$(BUILD)/fuzz/kinds: user/kernel/kinds_rules.c user/util/reason.c
fuzz-kinds: FUZZ_FLAGS = -max_len=512
