# The case reader's test and its fuzzer.
CASE_FOLDERS := case maps util

$(BUILD)/tests/test_tool_case: tests/test_tool_case.c tests/check.h \
		$(call tool_objects,$(CASE_FOLDERS)) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE) $(filter %.c %.o,$^) $(LDFLAGS) $(LDLIBS) -o $@

FUZZ_CC ?= clang
FUZZ_SECONDS ?= 60

$(BUILD)/fuzz-case: tools/case/fuzz/case.c $(call tool_sources,$(CASE_FOLDERS)) $(TOOL_HEADERS) \
		tools/library.c faultflow.h
	@mkdir -p $(@D)
	$(FUZZ_CC) -std=c99 -g -O1 -I. -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
		$(filter %.c,$^) $(LDLIBS) -o $@

.PHONY: fuzz-case
fuzz-case: $(BUILD)/fuzz-case
	@mkdir -p $<-corpus
	$< -max_total_time=$(FUZZ_SECONDS) -max_len=4096 -timeout=5 -artifact_prefix=$<- \
		$<-corpus tests/cases
