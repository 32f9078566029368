# Parts of the tool that other programs link.
CLI_BASE := $(addprefix tools/cli/,memory.c text.c)
CLI_PLOT := $(CLI_BASE) $(addprefix tools/cli/,plot.c axes.c font.c canvas.c png.c deflate.c huffman.c)
CLI_CASE := $(CLI_BASE) $(addprefix tools/cli/,case.c case_mesh.c shapes.c paths.c esri_grid.c \
	case_rock.c case_fault.c values.c numbers.c \
	ini.c schema.c columns.c frame.c failure.c platform.c)
CLI_PICTURE := $(CLI_PLOT) $(addprefix tools/cli/,picture.c slice.c shading.c streamlines.c \
	colour_map.c smooth.c frame.c)
CLI_HEADERS := $(wildcard tools/cli/*.h)

$(BUILD)/tests/test_tool_case: tests/test_tool_case.c $(CLI_CASE)
$(BUILD)/tests/test_tool_picture: tests/test_tool_picture.c $(CLI_PICTURE)
$(BUILD)/tests/test_tool_case $(BUILD)/tests/test_tool_picture: tests/check.h $(CLI_HEADERS) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE) $(filter %.c,$^) $(LIBRARY) $(LDFLAGS) $(LDLIBS) -o $@

FUZZ_CC ?= clang
FUZZ_SECONDS ?= 60

$(BUILD)/fuzz-case: tools/cli/fuzz/case.c $(CLI_CASE) $(CLI_HEADERS) tools/library.c faultflow.h
	@mkdir -p $(@D)
	$(FUZZ_CC) -std=c99 -g -O1 -I. -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
		$(filter %.c,$^) $(LDLIBS) -o $@

.PHONY: fuzz-case
fuzz-case: $(BUILD)/fuzz-case
	@mkdir -p $<-corpus
	$< -max_total_time=$(FUZZ_SECONDS) -max_len=4096 -timeout=5 -artifact_prefix=$<- \
		$<-corpus tests/cases
