# `make`, `make demo` and `make test` need only a C99 compiler and POSIX tools.
BUILD ?= build
CFLAGS ?= -O2
WARNINGS ?= -Wall -Wextra
# For checks and benchmarks. Debian's packages are for its own Python.
PYTHON ?= /usr/bin/python3
LDLIBS += -lm
COMPILE = $(CC) -std=c99 $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -I.

PARTS := $(wildcard src/*.h src/*/*.h src/*/*/*.h)
LIBRARY := $(BUILD)/library.o
TOOL := $(BUILD)/faultflow
EXAMPLES := $(patsubst %.c,$(BUILD)/%,$(wildcard examples/[0-9]*.c))
TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/test_*.c))
TEST_SCRIPTS := $(wildcard tests/test_*.sh)
VALIDATIONS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/validate/*.c))

# Each of the tool's folders uses only those after it.
TOOL_FOLDERS := cli run case maps draw util
TOOL_HEADERS := $(wildcard $(TOOL_FOLDERS:%=tools/%/*.h))
tool_sources = $(wildcard $(1:%=tools/%/*.c))
tool_objects = $(patsubst %.c,$(BUILD)/%.o,$(call tool_sources,$(1)))
# The part that draws charts, for programs that may not link the library.
PLOT_OBJECTS := $(call tool_objects,util) \
	$(patsubst %,$(BUILD)/tools/draw/%.o,plot axes font canvas png deflate huffman)

.PHONY: all demo trimmed test validate clean
.DELETE_ON_ERROR:

all: $(TOOL) $(EXAMPLES)

faultflow.h: $(PARTS) tools/bundle.awk
	awk -f tools/bundle.awk src/bundle.h > $@

$(LIBRARY): tools/library.c faultflow.h
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

# The tool sees only the public declarations, so a change to the rest does not recompile it.
$(call tool_objects,$(TOOL_FOLDERS)): $(BUILD)/%.o: %.c $(TOOL_HEADERS) src/api.h | faultflow.h
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

$(TOOL): $(call tool_objects,$(TOOL_FOLDERS)) $(LIBRARY)
	$(COMPILE) $^ $(LDFLAGS) $(LDLIBS) -o $@

# A lesson holds the whole library. FFLOW_IMPLEMENTED skips that, for the copy already compiled.
$(BUILD)/examples/%: examples/%.c $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE) -DFFLOW_IMPLEMENTED $^ $(LDFLAGS) $(LDLIBS) -o $@

# A test of the internals includes the parts that it needs, with FAULTFLOW_STATIC.
$(BUILD)/tests/%: tests/%.c $(wildcard tests/*.h tests/validate/*.h) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE) $(TEST_CFLAGS) -Wno-unused-function $< $(LIBRARY) $(LDFLAGS) $(LDLIBS) -o $@

# A test's own code would spend longer in the optimiser than it runs, unless it holds kernels.
$(filter-out %_kernels %_numbers %_sparse %_paper,$(TESTS)): TEST_CFLAGS = -O0

$(BUILD)/demo: tools/demo/demo.c $(LIBRARY)
	$(COMPILE) $^ $(LDFLAGS) $(LDLIBS) -o $@

demo: $(TOOL) $(BUILD)/demo
	$(TOOL) solve meshes/paper2d.ini --out $(BUILD)/paper2d.vtu --out $(BUILD)/paper2d.png
	@$(BUILD)/demo

# `make trimmed WITH="PUBLISHED READERS"` writes a header that holds only those features.
trimmed:
	@test -n "$(WITH)" || { echo 'usage: make trimmed WITH="PUBLISHED READERS"' >&2; exit 2; }
	@mkdir -p $(BUILD)/trimmed
	awk -v with="$(WITH)" -f tools/bundle.awk src/bundle.h > $(BUILD)/trimmed/faultflow.h

test: $(TOOL) $(TESTS)
	@BUILD=$(BUILD) sh tests/run.sh $(TESTS) $(TEST_SCRIPTS)

# The paper's meshes at any h, such as $(BUILD)/meshes/paper3d-0.05.msh.
$(BUILD)/meshes/paper2d-%.msh: meshes/paper2d.geo
	@mkdir -p $(@D)
	gmsh -v 1 -2 -setnumber h $* $< -o $@

$(BUILD)/meshes/paper3d-%.msh: meshes/paper3d.geo
	@mkdir -p $(@D)
	gmsh -v 1 -3 -setnumber h $* $< -o $@

validate: $(TOOL) $(VALIDATIONS) $(BUILD)/meshes/paper2d-0.025.msh $(BUILD)/meshes/paper3d-0.05.msh
	@test -d "$(DATA)" || { echo "usage: make validate DATA=folder" >&2; exit 2; }
	@BUILD=$(BUILD) DATA="$(DATA)" PYTHON=$(PYTHON) \
		sh tests/run.sh $(VALIDATIONS) $(wildcard tests/validate/*.sh)

clean:
	rm -rf $(BUILD)

-include $(wildcard tools/*/rules.mk tests/*/rules.mk examples/*/rules.mk)
