# The load tools that tests, benchmarks and the demo share. See docs/results/benchmarks.md.

LOAD_TOOLS := $(addprefix $(BUILD)/tools/,loadgen pool knock pingpong floor)

.PHONY: tools
tools: $(LOAD_TOOLS)
	$(call report,Built the load tools in $(BUILD)/tools.)

$(BUILD)/tools/loadgen: $(addprefix $(BUILD)/tools/load/,plan.o protocol.o journal.o transport.o)
$(BUILD)/tools/loadgen: TOOL_LIBS = -lssl -lcrypto
$(BUILD)/tools/pingpong: $(BUILD)/user/util/order.o

$(LOAD_TOOLS): $(BUILD)/tools/%: $(BUILD)/tools/load/%.o $(BUILD)/tools/load/tool.o \
		$(addprefix $(BUILD)/user/,cmd/options.o util/values.o util/log.o util/text.o util/units.o)
	$(call announce,LINK)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(ALL_LDLIBS) $(TOOL_LIBS)

# The policy's tests put it under load in simulated time.
$(BUILD)/tests/unit/test_policy $(BUILD)/tests/unit/survey_policy: \
		$(addprefix $(BUILD)/tests/unit/,simulation.o scenes.o)
$(BUILD)/tests/unit/survey_policy: %: %.o
	$(call announce,LINK)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ -lm -lcmocka

.PHONY: bench-policy
bench-policy:
	@tools/install-deps test
	@$(MAKE) --no-print-directory -s -j$$(nproc) $(BUILD)/tests/unit/survey_policy
	@$(BUILD)/tests/unit/survey_policy $(or $(SEEDS),200) $(or $(POLICY),limit)
	@echo && $(BUILD)/tests/unit/survey_policy 5 policies
	@echo && $(BUILD)/tests/unit/survey_policy 20 rules
