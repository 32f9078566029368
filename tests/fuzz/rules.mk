# `make fuzz` runs each parser's libFuzzer target for FUZZ_SECONDS; `make fuzz-NAME` runs one.
# Corpora and findings go to $(BUILD)/fuzz.
FUZZ_CC ?= clang
FUZZ_SECONDS ?= 60
FUZZ_FLAGS ?= -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
FUZZ_PARSERS := gmsh medit triangle table network stl obj tsurf

SEEDS_gmsh := tests/data/*.msh
SEEDS_medit := tests/data/*.mesh
SEEDS_triangle := $(BUILD)/fuzz/triangle.seed
SEEDS_table := tests/data/*.csv
SEEDS_network := tests/data/*.csv
SEEDS_stl := tests/data/*.stl
SEEDS_obj := tests/data/*.obj
SEEDS_tsurf := tests/data/*.ts

.PHONY: fuzz $(FUZZ_PARSERS:%=fuzz-%)
fuzz: $(FUZZ_PARSERS:%=fuzz-%) fuzz-case

$(BUILD)/fuzz/parsers: tests/fuzz/parsers.c $(PARTS)
	@mkdir -p $(@D)
	$(FUZZ_CC) -std=c99 $(FUZZ_FLAGS) -I. $< -lm -o $@

$(FUZZ_PARSERS:%=$(BUILD)/fuzz/%): $(BUILD)/fuzz/parsers
	ln -f $< $@

$(SEEDS_triangle): tests/data/square.node tests/data/square.ele tests/data/square.edge
	@mkdir -p $(@D)
	for file in $^; do cat $$file; printf @; done > $@

fuzz-triangle: $(SEEDS_triangle)

$(FUZZ_PARSERS:%=fuzz-%): fuzz-%: $(BUILD)/fuzz/%
	@mkdir -p $<.corpus
	cp $(SEEDS_$*) $<.corpus
	$< -max_total_time=$(FUZZ_SECONDS) -timeout=5 -artifact_prefix=$<- $<.corpus
