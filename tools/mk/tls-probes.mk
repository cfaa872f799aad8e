# The tests of --inside-tls.

FUZZERS += elf

$(BUILD)/fuzz/elf: $(addprefix user/tls/,capstone.c elf_file.c go_program.c instruction.c returns.c sites.c) \
	user/util/reason.c
fuzz-elf: FUZZ_FLAGS = -max_len=8192

$(BUILD)/tests/tls-fibers: PROGRAM_LIBS = -lssl -lcrypto
# AddressSanitizer cannot follow a stack that is copied.
$(BUILD)/tests/programs/tls-fibers.o: override CFLAGS = -O2 -g
