# The case reader's test and its fuzzer.
CASE_FOLDERS := case maps util

$(BUILD)/tests/test_tool_case: tests/test_tool_case.c tests/check.h \
		$(call tool_objects,$(CASE_FOLDERS)) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE) $(filter %.c %.o,$^) $(LDFLAGS) $(LDLIBS) -o $@

# The tool's targets share one instrumented copy of what they use.
FUZZ_OBJECTS := $(patsubst %.c,$(BUILD)/fuzz/%.o,$(call tool_sources,$(CASE_FOLDERS)) tools/library.c)
$(FUZZ_OBJECTS): $(BUILD)/fuzz/%.o: %.c $(TOOL_HEADERS) src/api.h | faultflow.h
	@mkdir -p $(@D)
	$(FUZZ_CC) -std=c99 $(FUZZ_FLAGS) -I. -c $< -o $@
$(BUILD)/fuzz/tools/library.o: faultflow.h

$(BUILD)/fuzz-case: tools/case/fuzz/case.c $(FUZZ_OBJECTS)
	$(FUZZ_CC) -std=c99 $(FUZZ_FLAGS) -I. $^ $(LDLIBS) -o $@

.PHONY: fuzz-case
fuzz-case: $(BUILD)/fuzz-case
	@mkdir -p $<-corpus
	$< -max_total_time=$(FUZZ_SECONDS) -max_len=4096 -timeout=5 -artifact_prefix=$<- \
		$<-corpus tests/cases meshes
