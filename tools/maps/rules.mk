# The map readers' test and their fuzzers.
$(BUILD)/tests/test_tool_maps: tests/test_tool_maps.c tests/check.h tools/maps/fuzz/readers.h \
		$(call tool_objects,maps util) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE) $(filter %.c %.o,$^) $(LDFLAGS) $(LDLIBS) -o $@

FUZZ_MAPS := geojson shapefile text_map grid vtu
MAP_SEEDS_geojson := tests/data/maps/*.geojson
MAP_SEEDS_shapefile := $(BUILD)/fuzz/shapefile.seed
MAP_SEEDS_text_map := tests/data/maps/*.gmt tests/data/*.csv
MAP_SEEDS_grid := tests/cases/*.asc
MAP_SEEDS_vtu := tests/data/maps/*.vtu

$(FUZZ_MAPS:%=$(BUILD)/fuzz/%): $(BUILD)/fuzz/%: tools/maps/fuzz/maps.c tools/maps/fuzz/readers.h \
		$(FUZZ_OBJECTS)
	$(FUZZ_CC) -std=c99 $(FUZZ_FLAGS) -I. -DTARGET=try_$* $(filter %.c %.o,$^) $(LDLIBS) -o $@

$(MAP_SEEDS_shapefile): $(addprefix tests/data/maps/lines.,shp dbf prj)
	@mkdir -p $(@D)
	cat $^ > $@

fuzz-shapefile: $(MAP_SEEDS_shapefile)

.PHONY: $(FUZZ_MAPS:%=fuzz-%)
fuzz: $(FUZZ_MAPS:%=fuzz-%)
$(FUZZ_MAPS:%=fuzz-%): fuzz-%: $(BUILD)/fuzz/%
	@mkdir -p $<.corpus
	cp $(MAP_SEEDS_$*) $<.corpus
	$< -max_total_time=$(FUZZ_SECONDS) -timeout=5 -artifact_prefix=$<- $<.corpus
