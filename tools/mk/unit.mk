# Each tests/unit/test_NAME.c is one cmocka program.

UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))

.PHONY: unit-tests
unit-tests: $(UNIT_TESTS)
	$(call report,Built the unit tests in $(BUILD)/tests/unit.)

$(UNIT_TESTS): %: %.o $(BUILD)/liblatcast.a
	$(call announce,LINK)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(ALL_LDLIBS) -lcmocka
