# bpf/protocols/ without a kernel: the unit tests that include played.h, and the fuzzer.

PLAYED_TESTS := $(shell grep -l '"played.h"' tests/unit/test_*.c)
$(PLAYED_TESTS:%.c=$(BUILD)/%): $(BUILD)/tests/unit/play.o

FUZZERS += protocols
$(BUILD)/fuzz/protocols: tests/unit/play.c

$(BUILD)/tests/tls-openssl: PROGRAM_LIBS = -lssl -lcrypto
$(BUILD)/tests/tls-gnutls: PROGRAM_LIBS = -lgnutls
